"""Margins that proofs need, in the dense LP and the dosing error. A looser one can make a claim false."""

# A bound from multipliers is rounded down by this for each term of its sums: twice the error of one operation.
ROUNDING = 2.0**-52
OTHER_ROUNDINGS = 8  # beside those terms: scaling a row, its product with a multiplier, and the last few steps
HUGE_MULTIPLIERS = 1e200  # past this their sums could overflow, so nothing is claimed

# A bound may use any dosing error that is admissible: no longer than the radius and, if dosed, summing to 0.
CLEAR_OF_MEAN = 1e4  # a squared slope within this factor of what its mean left behind is rounding, and sums to anything
LEAST_SQUARE = 1e-200  # near underflow a length has too few digits to scale an error to the radius

# The check of a recipe needs the very worst error, to far more digits than the 1e-7 that results promise.
DIAGONAL_ENOUGH = 1e-26  # the squares off the diagonal, as a share of those on it
NO_ROTATION = 1e-32  # likewise for one entry, which is then below the rounding of the diagonal
MOST_SWEEPS = 40  # Jacobi's method converges quadratically, so this only ends it on input that is not finite
ON_THE_SPHERE = 1e-11  # the share by which the error's squared length may exceed the radius's before it is scaled back
MOST_SHIFTS = 60  # steps of Newton's method, which rises to the root from a close bound
