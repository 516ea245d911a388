"""Tuning of the dense LP and the dosing error. A poor value costs time or tightness, but no proof rests on one."""

# The simplex. Rows are scaled to a largest entry of 1.
FEASIBLE = 1e-10  # times a variable's `fineness`
LEAST_PIVOT = 1e-9  # likewise
FINEST = 1e-5  # any finer, and the pivots would chase rounding errors
WIDE = 64.0  # a row whose largest entry is this far above its size has columns that matter at small weights
FINE_TIE, COARSE_TIE = 1e-10, 1e-6  # the share of the cost that the ratio test may give up for a larger pivot
SLACK_ROW = 1e-6  # a row with more room than this does not bind
PIVOTS, PIVOTS_PER_LINE = 50, 10  # after which it gives up

# These only keep a divisor from 0.
LEAST_ENTRY = 1e-200
LEAST_NORM = 1e-13
LEAST_TIE = 1e-100
LEAST_SHIFT = 1e-100
