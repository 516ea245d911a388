"""The relative gaps that a search may be asked for."""

DEFAULT_GAP = 1e-4
LEAST_GAP = 1e-8
