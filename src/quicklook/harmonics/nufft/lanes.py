# mypy: allow-untyped-defs, allow-untyped-decorators, allow-untyped-calls, allow-subclassing-any
"""Eight floating-point lanes as one value in numba kernels.

LLVM's own vectoriser gives up on loops as short as ours. These operations emit LLVM vector
instructions directly, which it lowers to whatever the processor has (AVX, SSE or NEON). Lanes take
``+ - * /`` with each other and with numbers. Arrays are contiguous and are indexed as if flat, and
indices are not checked: `padded` and `roomy` make arrays whose last values can be reached.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

from quicklook.arrays import Floats

LANES = 8


def roomy(*shape: int, dtype: DTypeLike = float) -> Floats:
    """An empty array, with room for a load or a store to run over its end."""
    size = math.prod(shape)
    memory = np.empty(size + LANES, dtype)
    memory[size:] = 0
    return memory[:size].reshape(shape)


def padded(values: Floats) -> Floats:
    """A `roomy` copy."""
    copy = roomy(*np.shape(values))
    copy[...] = values
    return copy


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(_Lanes(array_type.dtype))
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """``array[index : index + 8]``."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index : index + 8] = value``."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, value), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Have ``array[index]`` brought into the cache, without waiting for it."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, to_keep, is_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [address, to_read, to_keep, is_data])
        return context.get_dummy_value()

    return types.void(array, types.intp), emit


@intrinsic
def splat(_: Any, like: Any, scalar: Any) -> Any:
    """`scalar` in every lane, at the precision of the array `like`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[1], like.dtype, signature.return_type)

    return _Lanes(like.dtype)(like, like.dtype), emit


@intrinsic
def summed(_: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        total, places = arguments[0], ir.VectorType(ir.IntType(32), LANES)
        for step in (4, 2, 1):
            swap = ir.Constant(places, [lane ^ step for lane in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, swap))
        return builder.extract_element(total, ir.IntType(32)(0))

    return lanes.dtype(lanes), emit


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Any) -> Any:
    if kind == lanes:
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    scalar = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    return builder.shuffle_vector(first, empty, zeros)


def _define(instruction: str, *operators: Any) -> None:
    def result(a: Any, b: Any) -> Any:
        lanes, other = (a, b) if isinstance(a, _Lanes) else (b, a)
        fits = other == lanes or isinstance(other, types.Float | types.Integer)
        return lanes if isinstance(lanes, _Lanes) and fits else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        a, b = (_as_lanes(context, builder, *pair, signature.return_type) for pair in pairs)
        return getattr(builder, instruction)(a, b, flags=("contract",))

    for one in operators:
        type_callable(one)(lambda _: result)
        for kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(one, *kinds)(emit)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
