"""For tests that must stop a search before it ends."""

from benchmarks.instances import generate

ENDLESS_GAP = 1e-8
ENDLESS_PROBLEM = generate("plant", 50, 1, products=24)
"""Both searches have recipes at once, and no front to ENDLESS_GAP after minutes. At the usual gap it may end.

If the search gets fast enough to finish it, these tests fail now and then: take a harder one.
"""
ENDLESS_SWEEP = f'problem = "endless.toml"\noptions.gap = {ENDLESS_GAP}\naxes.time_limit = [1e6, 2e6]'
"""Two runs of the file that the fixture `endless` writes."""
