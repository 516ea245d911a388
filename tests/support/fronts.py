"""Comparing the results of two searches."""

import math


def assert_same_front(result, other):
    """Both are proved, and neither's bound at any count is above the other's cost."""
    assert result.status == other.status and result.status in ("optimal", "infeasible")
    for first, second in ((result, other), (other, result)):
        for point in first.front:
            bound = second.bounds[point.materials - 1]
            assert (math.inf if bound is None else bound) <= point.cost + 1e-6 * abs(point.cost)
