"""The validated, immutable problem, and the evaluation of recipes."""
