"""The infeasibility spheres. A cell is its first `size` corners, and `squares` holds its squared edges."""

from __future__ import annotations

from biblend.base.aliases import Floats
from biblend.covering.kernels import margins
from biblend.covering.kernels.needs import Numbers
from biblend.numerics.jit import inner


@inner
def in_one_sphere(radius: Floats, corners: Numbers, size: int, squares: Floats) -> bool:
    for a in range(size):
        reach = radius[corners[a]]
        if reach > 0.0:
            farthest = 0.0
            for b in range(size):
                farthest = max(farthest, squares[a, b])
            if farthest < reach * reach:
                return True
    return False


@inner
def in_all_spheres(radius: Floats, corners: Numbers, size: int, squares: Floats, weight: Floats) -> bool:
    """Whether the vertices' mean, weighted by 1 / radius, lies in every vertex's sphere. They then cover the cell."""
    total = 0.0
    for a in range(size):
        if radius[corners[a]] < margins.LEAST_RADIUS:
            return False
        weight[a] = 1.0 / radius[corners[a]]
        total += weight[a]
    # The squared distance from vertex a to the mean is the weighted mean of its squared edges, less this spread.
    spread = 0.0
    for a in range(size):
        for b in range(a):
            spread += weight[a] * weight[b] * squares[a, b]
    spread /= total
    for a in range(size):
        edges = 0.0
        for b in range(size):
            edges += weight[b] * squares[a, b]
        if edges - (1.0 - margins.SPREAD) * spread >= total * radius[corners[a]] ** 2:
            return False
    return True
