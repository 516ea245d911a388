"""The validated, immutable problem, its readers, and the evaluation of given recipes."""
