"""Margins that the promise of a cover needs. A looser one can lose a recipe, or take a bad one for good."""

# A cell is dropped only for a side or a fraction that is broken by more. Sides are scaled to coefficients under 1, so
# this exceeds the tolerance with which any recipe is accepted, and all rounding in the tests of a cell.
SIDE = 4e-7
ACCEPTED = 1e-12  # a vertex that breaks a limit by more is not taken for a recipe, which would lower the best cost
GRID = 2.0**40  # midpoints are moved to this grid, by so little that `SIDE` covers the sliver between two halves
SPREAD = 1e-12  # of a term that is subtracted from a squared distance, as the two may nearly cancel
LEAST_RADIUS = 1e-9  # spheres are weighted by 1 / radius, and a smaller one would swamp the others' digits
