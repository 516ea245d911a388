"""Tuning of the kernels of `cover`. A poor value costs time or keeps more cells, but loses no recipe."""

SAME_LENGTH = 1e-9  # edges, and rises in cost, that differ by a smaller share are equal
PAST_THE_ROOM = 4096  # quanta; an LP that stops this far past a limit is still past it when rounded down
BLOCK = 256  # partners that are screened in one go
TINY = 1e-300  # only keeps a divisor from 0
