"""Faces: sets of materials, in kernels and in Python. Only this module knows that one is a 64-bit mask.

Faces are joined, met and inverted with `|`, `&` and `~`, compared with `==`, and false when empty. In a kernel each
function below is a few instructions written in place, so it costs no compile of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numba import types
from numba.extending import lower_builtin, type_callable

from biblend.base.aliases import Flags, Ints
from biblend.base.limits import FACE_MATERIALS

Face = int
FACE = np.dtype(np.int64)  # in records and arrays
NO_MATERIAL: Face = 0
EVERY_MATERIAL: Face = -1

if 8 * FACE.itemsize < FACE_MATERIALS:
    raise ImportError(f"a face cannot hold {FACE_MATERIALS} materials")


# In kernels and in Python.


def only(material: int) -> Face:
    return int(np.int64(1) << material)


def only_if(condition: bool, material: int) -> Face:
    """With no branch."""
    return only(material) if condition else NO_MATERIAL


def has(face: Face, material: int) -> bool:
    return bool(face & only(material))


def with_material(face: Face, material: int) -> Face:
    return face | only(material)


def without(face: Face, material: int) -> Face:
    return face & ~only(material)


def size_of(face: Face) -> int:
    return int(sizes_of(np.asarray(face)))


# In Python only.


def face_with(materials: Iterable[int]) -> Face:
    face = NO_MATERIAL
    for material in materials:
        face = with_material(face, material)
    return face


def face_of(amounts: np.ndarray) -> Face:
    """The materials whose entry is not 0."""
    return int(np.bitwise_or.reduce(np.int64(1) << np.flatnonzero(amounts)))


def members(faces: Ints, materials: int) -> Flags:
    """[face, material]: whether it is in."""
    return (faces[..., None] >> np.arange(materials)) & 1 == 1


def sizes_of(faces: Ints) -> Ints:
    return np.bitwise_count(faces.view(np.uint64))


def face_count(materials: int) -> int:
    """The length of a table with a row for each face. A face is its own row number, so the last has every material."""
    return 1 << materials


def _lower(function: Any, kinds: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(values, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, value, kind, types.int64) for value, kind in operands))

    # Numba reads the number of arguments off the function that gives the type.
    type_callable(function)(lambda _: (lambda first: result) if len(kinds) == 1 else (lambda first, second: result))
    lower_builtin(function, *kinds)(lowering)


def _only(builder: Any, material: Any) -> Any:
    return builder.shl(material.type(1), material)


def _has(builder: Any, face: Any, material: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.and_(builder.lshr(face, material), face.type(1)), face.type(0))


_ONE, _TWO = (types.Integer,), (types.Integer, types.Integer)
_lower(only, _ONE, types.int64, _only)
_lower(only_if, (types.Boolean, types.Integer), types.int64, lambda builder, flag, i: builder.shl(flag, i))
_lower(has, _TWO, types.boolean, _has)
_lower(with_material, _TWO, types.int64, lambda builder, face, i: builder.or_(face, _only(builder, i)))
_lower(without, _TWO, types.int64, lambda builder, face, i: builder.and_(face, builder.not_(_only(builder, i))))
_lower(size_of, _ONE, types.int64, lambda builder, face: builder.ctpop(face))
