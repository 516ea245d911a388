"""Eight numbers at a time.

The kernels' rows hold 5 to 50 numbers, too few for the loops that LLVM vectorises by itself, which go by 32.
`Lanes` is an LLVM vector that any processor can run. Rows must be `padded`: loads and stores are checked only
under NUMBA_BOUNDSCHECK=1. Without the compiler, lanes are slices of numpy arrays.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from biblend.base.aliases import Floats

LANES = 8
Lanes = Any


def padded(*shape: int) -> Floats:
    """Zeros whose rows are at least as long as asked, hold whole lanes, and start on cache lines."""
    shape = (*shape[:-1], -(-shape[-1] // LANES) * LANES)
    size = math.prod(shape)
    block = np.zeros(size + LANES)
    start = -block.__array_interface__["data"][0] // 8 % LANES
    return block[start : start + size].reshape(shape)


def load(row: Floats, at: int) -> Lanes:
    return row[at : at + LANES].copy()


def store(row: Floats, at: int, values: Lanes) -> None:
    row[at : at + LANES] = values


def same(value: float) -> Lanes:
    return np.full(LANES, float(value))


def counting(first: int) -> Lanes:
    return np.arange(first, first + LANES, dtype=float)


def if_less(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(left < right, then, otherwise)


def total(values: Lanes) -> float:
    return values.sum()


def greatest(values: Lanes) -> float:
    return values.max()


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_TYPE = _LanesType()
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _as_operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """An array becomes its data pointer, and a number fills all lanes."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if kind == _TYPE:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _check_place(context: Any, builder: Any, kind: Any, row: Any, at: Any) -> None:
    last = builder.sub(builder.extract_value(context.make_array(kind)(context, builder, row).shape, 0), at.type(LANES))
    with builder.if_then(builder.or_(builder.icmp_signed("<", at, at.type(0)), builder.icmp_signed(">", at, last))):
        context.call_conv.return_user_exc(builder, IndexError, ("lanes are out of bounds",))


def _lower(function: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            context.cast(builder, value, kind, types.intp)
            if declared is types.Integer
            else _as_operand(context, builder, kind, value)
            for declared, kind, value in zip(kinds, signature.args, values, strict=True)
        ]
        if function in (load, store) and context.enable_boundscheck:
            _check_place(context, builder, signature.args[0], values[0], operands[1])
        result = emit(builder, *operands)
        return context.get_dummy_value() if signature.return_type == types.none else result

    lower_builtin(function, *kinds)(lowering)


def _address(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _fold(builder: Any, values: Any, combine: Callable[..., Any]) -> Any:
    for step in (4, 2, 1):
        swapped = builder.shuffle_vector(values, values, _INDICES([lane ^ step for lane in range(LANES)]))
        values = combine(builder, values, swapped)
    return builder.extract_element(values, ir.IntType(32)(0))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=("contract",))


def _counting(builder: Any, first: Any) -> Any:
    return builder.fadd(first, _VECTOR([float(lane) for lane in range(LANES)]))


def _is_row(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.ndim, kind.layout, kind.dtype) == (1, "C", types.float64)


type_callable(load)(lambda _: lambda row, at: _TYPE if _is_row(row) else None)
type_callable(store)(lambda _: lambda row, at, values: types.none if _is_row(row) else None)
type_callable(same)(lambda _: lambda value: _TYPE)
type_callable(counting)(lambda _: lambda first: _TYPE)
type_callable(if_less)(lambda _: lambda left, right, then, otherwise: _TYPE)
type_callable(total)(lambda _: lambda values: types.float64)
type_callable(greatest)(lambda _: lambda values: types.float64)

_lower(load, (types.Array, types.Integer), lambda builder, *place: builder.load(_address(builder, *place), align=8))
_lower(
    store,
    (types.Array, types.Integer, types.Any),
    lambda builder, data, at, values: builder.store(values, _address(builder, data, at), align=8),
)
_lower(same, (types.Any,), lambda _, value: value)
_lower(counting, (types.Any,), _counting)
_lower(
    if_less,
    (types.Any,) * 4,
    lambda builder, left, right, *choices: builder.select(builder.fcmp_ordered("<", left, right), *choices),
)
_lower(total, (_LanesType,), lambda builder, values: _fold(builder, values, _arithmetic("fadd")))
_lower(greatest, (_LanesType,), lambda builder, values: _fold(builder, values, _larger))

for _operators, _emit in (
    ((operator.add, operator.iadd), _arithmetic("fadd")),
    ((operator.sub, operator.isub), _arithmetic("fsub")),
    ((operator.mul,), _arithmetic("fmul")),
    ((operator.truediv,), _arithmetic("fdiv")),
):
    for _operator in _operators:
        type_callable(_operator)(lambda _: lambda left, right: _TYPE if _TYPE in (left, right) else None)
        for _kinds in ((_LanesType, _LanesType), (_LanesType, types.Float), (types.Float, _LanesType)):
            _lower(_operator, _kinds, _emit)
