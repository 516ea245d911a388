"""The worst dosing error for one quadratic model among any number of materials, without compiled code."""

from __future__ import annotations

import math

import numpy as np

from biblend.base.aliases import Floats, Ints
from biblend.problem.kinds.pairs import Pairs
from biblend.problem.kinds.polynomial import Bend

_MOST_SHIFTS = 100
_ON_THE_SPHERE = 1e-12
_LEAST_SHIFT = 1e-100  # only keeps a divisor from 0


def worst_error(pairs: Pairs, slope: Floats, radius: float, face: Ints | None) -> Floats:
    """The r of length up to `radius` with the greatest slope'r + r'Ar. On a `face`, it stays there and sums to 0."""
    error = np.zeros(len(slope))
    if not radius or (face is not None and len(face) < 2):
        return error
    if face is not None:
        level = np.linalg.qr(np.eye(len(face))[:, 1:] - 1 / len(face))[0]
        curvature, axes = np.linalg.eigh(level.T @ pairs.among(face) @ level)
        error[face] = level @ axes @ _step(curvature, slope[face] @ level @ axes / 2, radius)
        return error
    # The materials in no pair move together, along their own slope.
    error += slope
    error[pairs.curved] = 0.0
    curvature, axes = np.linalg.eigh(pairs.matrix)
    pull = slope[pairs.curved] @ axes / 2
    if rest := float(np.linalg.norm(error)):
        curvature, pull = np.append(curvature, 0.0), np.append(pull, rest / 2)
    step = _step(curvature, pull, radius)
    error *= step[-1] / rest if rest else 0.0
    error[pairs.curved] = axes @ step[: len(axes)]
    return error


def worst_error_in_forms(bend: Bend, slope: Floats, radius: float, face: Ints | None) -> Floats:
    """Likewise. Only the directions of the forms and of the slope matter."""
    error, moved = np.zeros(len(slope)), np.arange(len(slope)) if face is None else face
    directions = np.vstack((bend.basis, slope))[:, moved].T
    # Beside a first column of ones, the others sum to 0.
    level = np.linalg.qr(directions if face is None else np.column_stack((np.ones(len(moved)), directions)))[0]
    level = level[:, face is not None :]
    if radius and level.size:
        forms = bend.basis[:, moved] @ level
        curvature, axes = np.linalg.eigh(forms.T @ bend.matrix @ forms)
        error[moved] = level @ axes @ _step(curvature, slope[moved] @ level @ axes / 2, radius)
    return error


def _step(curvature: Floats, pull: Floats, radius: float) -> Floats:
    """Along the axes it is pull / (distance + shift). Newton's method on 1 / length rises to the shift from below."""
    top = int(curvature.argmax())
    distance = max(curvature[top], 0.0) - curvature
    shift = max(float((abs(pull) / radius - distance).max()), _LEAST_SHIFT)
    for _ in range(_MOST_SHIFTS):
        step = pull / (distance + shift)
        if (length := float(np.linalg.norm(step))) <= radius * (1 + _ON_THE_SPHERE):
            break
        shift += (length / radius - 1) * length**2 / float(step**2 @ (1 / (distance + shift)))
    if length < radius and curvature[top] > 0:  # the hard case: the rest goes along the top axis
        step[top] = math.copysign(math.sqrt(radius**2 - length**2 + step[top] ** 2), pull[top])
    return step * min(radius / length, 1.0) if length else step
