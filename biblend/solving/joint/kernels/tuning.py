"""Tuning of the joint LP. A poor value costs time, or leaves a gap open, but no bound or recipe rests on one."""

# The simplex. A product's cost and the terms of a row are about 1.
FEASIBLE = 1e-10  # times a fraction's scale
LEAST_PIVOT = 1e-9
LEAST_SHAKEN, SCATTER = 0.01, 0.6180339887498949  # a cost of 0 is shaken like this much; any irrational will do
TIE = 1e-12  # the reduced cost that the ratio test may give up for a larger pivot
WRONG_WAY = 1e-8  # a variable goes to its other limit only for a reduced cost above this, times its scale
NEGLIGIBLE = 1e-13  # an entry that is taken for rounding
SINGULAR, BALANCED = 1e-12, 1e-15  # across the links: the least pivot, and the least step
PIVOTS, PIVOTS_PER_ROW = 200, 30  # after which it gives up
NOISE = 1e-13  # of a fraction's unit; any less is taken for 0
SHRINK = 1.0 - 1e-11  # leaves a used material's reduced cost just above 0, where its range does not multiply errors
PAST_CUTOFF = 1e-8  # of the cutoff, so that the proved bound passes it too

# Cuts.
MOST_CUTTING_ROUNDS = 20_000
WORTH_A_CUT = 0.05  # a cut must remove this share of what the relaxation hides of a side's excess
OUT_OF_RANGE = 1e-8  # a form, whose largest coefficient is about 1, gets a row if it is this far out
FREED = 0.5  # a cut with this much slack is replaced before a new line is opened
ERROR_STEPS, ERROR_SETTLED = 300, 1e-13  # the search for the worst dosing error, and its last squared step
OFF_CENTRE = 1e-9  # of the radius: where that search starts, so that it leaves a saddle
TINY = 1e-100  # only keeps a divisor from 0

# Splitting one product.
ROUGH = 0.01  # a point that breaks a side by more is no guide to which doses matter
TOWARD_MIDDLE = 0.15  # a range is split near the point, but never into a sliver
NARROWEST = 1e-10
MOST_ROUNDINGS = 400  # per product, in looking for a recipe

# The cost model, in about nanoseconds.
PIVOT, PER_ENTRY, PER_COLUMN, LOOK = 150.0, 0.25, 1.5, 200.0
TERMS_PER_TRIPLE = 8
