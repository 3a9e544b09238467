"""A vector of 16 floats as a numba value, so that a loop over time keeps its state in registers.

An oscillator is sequential in time, so the lanes run across oscillators. Written as loops over
arrays, every step would go through memory; as an LLVM vector it compiles to the machine's own SIMD
instructions, whatever their width. `+ - * /` and `abs` work on lanes, and a float on either side
fills every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba.extending
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16  # four AVX2 registers: enough independent work to hide the latency of a multiply-add

intrinsic: Callable[[Any], Any] = numba.extending.intrinsic
Lanes = Any  # for annotations; the value exists only inside compiled code
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_TWO_VECTORS = ir.VectorType(ir.DoubleType(), 2 * WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each scalar repeated in every lane."""
    result = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _LANES:
            scalar = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
        result.append(value)
    return result


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, values)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _arithmetic(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def _(context: Any) -> Any:
        return lambda a, b: _LANES if _LANES in (a, b) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _vectors(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *pair)(emit)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")


@type_callable(abs)
def _type_abs(context: Any) -> Any:
    return lambda a: _LANES if a == _LANES else None


@lower_builtin(abs, _LanesType)
def _emit_abs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _llvm(builder, "fabs", *values)


def _elementwise(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(
        builder, *_vectors(context, builder, signature, values)
    )


@intrinsic
def _fill(_: Any, value: Any) -> Any:
    return _LANES(value), _elementwise(lambda builder, a: a)


@intrinsic
def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    return _LANES(a, b, c), _elementwise(lambda builder, *abc: _llvm(builder, "fmuladd", *abc))


@intrinsic
def _choose(_: Any, a: Any, b: Any, x: Any, y: Any) -> Any:
    emit = _elementwise(
        lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered(">", a, b), x, y)
    )
    return _LANES(a, b, x, y), emit


@intrinsic
def _larger(_: Any, a: Any, b: Any) -> Any:
    return _LANES(a, b), _elementwise(
        lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
    )


@intrinsic
def _smaller(_: Any, a: Any, b: Any) -> Any:
    return _LANES(a, b), _elementwise(
        lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
    )


@intrinsic
def _above(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(
            builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(WIDTH)), ir.IntType(64)
        )

    return types.int64(a, b), _elementwise(emit)


@intrinsic
def _largest(_: Any, a: Any) -> Any:
    def emit(builder: Any, a: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [_VECTOR])
        name = f"llvm.vector.reduce.fmax.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])

    return types.float64(a), _elementwise(emit)


@intrinsic
def _lowest_bit(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda c, builder, s, values: builder.cttz(
        values[0], ir.IntType(1)(0)
    )


def _positions(lanes: list[int]) -> Any:
    return ir.VectorType(ir.IntType(32), len(lanes))(lanes)


def _contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values)
        return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)

    return (_LANES(array, index), emit) if _contiguous(array) else None


@intrinsic
def _every_other(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values)
        both = builder.load(builder.bitcast(pointer, _TWO_VECTORS.as_pointer()), align=8)
        return builder.shuffle_vector(both, both, _positions(list(range(0, 2 * WIDTH, 2))))

    return (_LANES(array, index), emit) if _contiguous(array) else None


@intrinsic
def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return (types.void(array, index, _LANES), emit) if _contiguous(array) else None


@intrinsic
def _store_alternating(_: Any, array: Any, index: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values)
        order = [lane + half for lane in range(WIDTH) for half in (0, WIDTH)]
        both = builder.shuffle_vector(values[2], values[3], _positions(order))
        builder.store(both, builder.bitcast(pointer, _TWO_VECTORS.as_pointer()), align=8)
        return context.get_dummy_value()

    return (types.void(array, index, _LANES, _LANES), emit) if _contiguous(array) else None


@intrinsic
def _item(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values))

    return (types.float64(array, index), emit) if _contiguous(array) else None


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(_pointer(context, builder, signature, values), cgutils.voidptr_t)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(function, [pointer, flag(0), flag(3), flag(1)])  # to read, soon, as data
        return context.get_dummy_value()

    return (types.void(array, index), emit) if _contiguous(array) else None


# Indices are tuples, one entry an axis. They are neither checked nor wrapped.
fill: Callable[[float], Lanes] = _fill  # the value in every lane
fma: Callable[[Lanes, Lanes, Lanes], Lanes] = _fma  # a * b + c
choose: Callable[[Lanes, Lanes, Lanes, Lanes], Lanes] = _choose  # x where a > b, else y
larger: Callable[[Lanes, Lanes], Lanes] = _larger  # the second where either is NaN
smaller: Callable[[Lanes, Lanes], Lanes] = _smaller  # the second where either is NaN
largest: Callable[[Lanes], float] = _largest  # of the lanes
above: Callable[[Lanes, Lanes], int] = _above  # bit i is set where a > b in lane i
lowest_bit: Callable[[int], int] = _lowest_bit  # the position of the lowest set bit
load: Callable[[Any, tuple[int, ...]], Lanes] = _load  # WIDTH values along the last axis
every_other: Callable[[Any, tuple[int, ...]], Lanes] = _every_other  # of twice as many
store: Callable[[Any, tuple[int, ...], Lanes], None] = _store
store_alternating: Callable[[Any, tuple[int, ...], Lanes, Lanes], None] = _store_alternating
item: Callable[[Any, tuple[int, ...]], float] = _item  # one value
prefetch: Callable[[Any, tuple[int, ...]], None] = _prefetch  # start to bring it into the cache
