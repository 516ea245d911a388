"""Margins that the proof needs. A looser one can make a bound false or let a bad recipe pass.

Sides, costs and amounts are scaled to about 1, and one operation rounds by 1.1e-16 of its result. The reasons below
count on sums of at most 64 materials or 500 products, so they need another look if those limits rise.
"""

# A cell must hold every recipe that is within its limits.
SUM = 1e-13  # more than rounding can add to a sum of fractions
DOSE = 16.0 * SUM  # of a fraction's cap: a cap of just one dose must do, however it was rounded

# A row must hold for every feasible recipe.
SIDE = 1e-11  # every side is loosened by this, far more than rounding can add to a scaled side
TERM = 2e-14  # beside traces, terms can be far above 1. This share of each is more than rounding can add
ROW_CONSTANT = 4.0 * TERM  # of a side's terms: a row's constant sums the value, the slope and the bend
STRETCH = 1.001  # on the weight that scaled columns can add, which is a rounded sum

# A dosing error must be admissible: no longer than the radius and, if dosed, summing to 0.
NO_DIRECTION = 1e-14  # of the mean that was taken off a slope; any less is rounding, and may sum to anything
LEAST_SLOPE = 1e-100  # the square of any less is near underflow, and gives a length with too few digits

# A tangent lies under a side only if that is convex.
CONVEX = SIDE / 8  # an eigenvalue may be this far below 0: recipes are at most 2 ** 0.5 apart, so `SIDE` covers it
OFF_PLANE = 32.0  # times the norm of A and how far the sum is from 1: sides are convex only where it is 1
SEPARABLE_SHARE, SEPARABLE_LOSS = 0.999, 1e-4  # what is kept of, and taken off, the eigenvalue behind a separable part
LEAST_SEPARABLE = 1e-2  # smaller scales would make the error of that eigenvalue more than `SEPARABLE_LOSS`

# Bounds are rounded down, by these shares of the summed sizes of their terms.
CELL_BOUND = 1e-13  # the costs of the LP's columns, and later sums that start from the bound
TANGENT_BOUND = 1e-14  # a sum over the materials; `SIDE` covers the terms of the sides
UNSCALED_BOUND = 1e-14  # costs that were drawn toward a level, and the way back
REPRICED_BOUND = 1e-14  # a sum over the scarce materials, when prices have moved
NODE_BOUND = 1e-13  # a sum over the products and the scarce materials
EMPTY_CELL = 1e-9  # a bound must be this far above the dearest material to prove that there is no recipe

STOCK = 1e-9  # relative; bounds and the master LP allow this much more, as sums of uses are rounded

# What is accepted as a recipe or a solution. Results promise 1e-7, and are checked by code that rounds differently.
SIDE_ACCEPTED = 2e-8  # of the size of a side's terms
STOCK_ACCEPTED = 2e-8  # relative
SUM_ACCEPTED = 1e-11  # how far the fractions may be from summing to 1
LIMIT_ACCEPTED = 1e-12  # stock or limits that leave just one dose or one recipe must do, however they were rounded
