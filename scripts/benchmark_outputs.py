"""What rounding, the explanations and the files under --out add to a whole warm `biblend solve`. Prints Markdown."""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 15
CONFIGS = Path(__file__).parent.parent / "configs"
# Loads, solves and prints, with none of the three.
BARE = "import sys, biblend; print(biblend.solve(sys.argv[1]).to_json())"


def seconds(arguments: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    print("| problem | `biblend.solve` in a script, s | `biblend solve`, s | with `--out`, s |")
    print("|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("three-materials", "two-products"):
            path = str(CONFIGS / f"{name}.toml")
            solve = ["-m", "biblend", "solve", path]
            commands = [["-c", BARE, path], solve, [*solve, "--out", scratch]]
            # Taking turns spreads the machine's noise evenly. The first round only warms the caches.
            rounds = [list(map(seconds, commands)) for _ in range(ROUNDS + 1)][1:]
            medians = (f"{statistics.median(column):.3f}" for column in zip(*rounds, strict=True))
            print(f"| {name} | {' | '.join(medians)} |")


if __name__ == "__main__":
    main()
