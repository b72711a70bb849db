"""Vectors of floats, for the loops that the compiler does not vectorise well: shuffles and table look-ups.

`array[span(start, stop)]` reads or writes a vector of a contiguous 1-D array. Lanes from `stop` on read as
zero and are not written. Arithmetic is by lane, and a number stands for a vector that is full of it.
These are LLVM's own vectors, which it maps to any instruction set, through numba's extension interface.
"""

import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gnomp._kernels.compile import inline

Vector = Any  # exists only in compiled code

_FEATURES = binding.get_host_cpu_features().flatten() if numba.config.CPU_NAME is None else ""
LANES = 16 if "+avx512f" in (numba.config.CPU_FEATURES or _FEATURES) else 8
WIDE = 4 * LANES  # several registers, for a loop that would otherwise wait on its own last result

_FLOAT, _INT, _INDEX = ir.FloatType(), ir.IntType(32), ir.IntType(64)
_FAST = ("fast",)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"{type(self).__name__}({lanes})")


class _Vector(_Lanes):
    element = _FLOAT


class _Mask(_Lanes):
    element = ir.IntType(1)


class _Span(_Lanes):
    """Its start, and how many elements are left from there."""


@register_model(_Vector)
@register_model(_Mask)
@register_model(_Span)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        pair = ir.LiteralStructType([_INDEX, _INDEX])
        held = pair if isinstance(kind, _Span) else ir.VectorType(kind.element, kind.lanes)
        super().__init__(manager, kind, held)


def _shuffle(builder: Any, one: Any, other: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_INT, len(order)), list(order)))


def _repeat(builder: Any, value: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, lanes), None), value, _INT(0))
    return _shuffle(builder, first, first, [0] * lanes)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    known = builder.module.globals.get(name)
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(known or ir.Function(builder.module, signature, name), arguments)


def _vectors(context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any], lanes: int) -> Any:
    """Numbers become vectors."""
    return [
        value
        if isinstance(kind, _Lanes)
        else _repeat(builder, context.cast(builder, value, kind, types.float32), lanes)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _by_lane(function: Any, build: Callable[..., Any], result: type[_Lanes] = _Vector) -> None:
    """Teach numba a function of two vectors, of which either may be a number."""

    def typer(one: Any, other: Any) -> Any:
        lanes = {kind.lanes for kind in (one, other) if isinstance(kind, _Vector)}
        return result(*lanes) if len(lanes) == 1 else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(
            builder, *_vectors(context, builder, signature.args, values, signature.return_type.lanes)
        )

    type_callable(function)(lambda _: typer)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(lower)


def maximum(one: Vector, other: Vector) -> Vector:
    """By lane."""


def minimum(one: Vector, other: Vector) -> Vector:
    """By lane."""


_by_lane(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FAST))
_by_lane(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FAST))
_by_lane(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FAST))
_by_lane(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), _Mask)
_by_lane(maximum, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_by_lane(minimum, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


def _spanner(lanes: int) -> Any:
    @intrinsic
    def span(_: Any, start: Any, stop: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pair = ir.Constant(context.get_value_type(signature.return_type), None)
            pair = builder.insert_value(pair, values[0], 0)
            return builder.insert_value(pair, builder.sub(values[1], values[0]), 1)

        return _Span(lanes)(types.int64, types.int64), lower

    return span


span, wide_span = _spanner(LANES), _spanner(WIDE)
type_callable(operator.add)(lambda _: lambda at, shift: at if isinstance(at, _Span) else None)


@lower_builtin(operator.add, _Span, types.Integer)
def _shift(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """As many lanes, further on."""
    return builder.insert_value(values[0], builder.add(builder.extract_value(values[0], 0), values[1]), 0)


def _is_spanned(array: Any, at: Any) -> bool:
    flat = isinstance(array, types.Array) and array.ndim == 1 and array.layout == "C"
    return flat and array.dtype == types.float32 and isinstance(at, _Span)


type_callable(operator.getitem)(
    lambda _: lambda array, at: _Vector(at.lanes) if _is_spanned(array, at) else None
)
type_callable(operator.setitem)(
    lambda _: lambda array, at, vector: types.none if _is_spanned(array, at) else None
)


@lower_builtin(operator.getitem, types.Array, _Span)
@lower_builtin(operator.setitem, types.Array, _Span, _Vector)
def _access(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A mask is slow on many processors, so only the last vector of an array has one."""
    lanes, stored = signature.args[1].lanes, values[2:]
    kind, (start, left) = ir.VectorType(_FLOAT, lanes), (builder.extract_value(values[1], i) for i in (0, 1))
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    address = builder.bitcast(builder.gep(data, [start], inbounds=True), kind.as_pointer())
    with builder.if_else(builder.icmp_signed(">=", left, _INDEX(lanes)), likely=True) as (whole, ragged):
        with whole:
            plain = builder.store(*stored, address, align=4) if stored else builder.load(address, align=4)
        with ragged:
            order = ir.Constant(ir.VectorType(_INT, lanes), list(range(lanes)))
            mask = builder.icmp_signed("<", order, _repeat(builder, builder.trunc(left, _INT), lanes))
            name, place = (
                f"llvm.masked.{'store' if stored else 'load'}.v{lanes}f32.p0",
                (address, _INT(4), mask),
            )
            if stored:
                _call(builder, name, ir.VoidType(), *stored, *place)
            else:
                masked = _call(builder, name, kind, *place, ir.Constant(kind, None))
    if stored:
        return context.get_dummy_value()
    vector = builder.phi(kind)
    vector.add_incoming(plain, plain.parent)
    vector.add_incoming(masked, masked.parent)
    return vector


@intrinsic
def zeros(_: Any) -> Any:
    return _Vector(LANES)(), lambda *_: ir.Constant(ir.VectorType(_FLOAT, LANES), None)


@intrinsic
def where(_: Any, mask: Any, one: Any, other: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_vectors(context, builder, signature.args, values, mask.lanes))

    return _Vector(mask.lanes)(mask, one, other), lower


@intrinsic
def nearest(_: Any, vector: Any) -> Any:
    """The nearest whole numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, f"llvm.rint.v{vector.lanes}f32", values[0].type, *values)

    return vector(vector), lower


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (sums,) = values
        while half := sums.type.count // 2:
            low, high = (_shuffle(builder, sums, sums, range(first, first + half)) for first in (0, half))
            sums = builder.fadd(low, high)
        return builder.extract_element(sums, _INT(0))

    return types.float32(vector), lower


@intrinsic
def swap(_: Any, vector: Any) -> Any:
    """Exchange the two lanes of each pair, such as I and Q."""
    order = [lane ^ 1 for lane in range(vector.lanes)]
    return vector(vector), lambda context, builder, _, values: _shuffle(builder, values[0], values[0], order)


@intrinsic
def pairs(_: Any, first: Any, second: Any, like: Any) -> Any:
    """Two numbers in turn, in as many lanes as `like` has."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one, other = _vectors(context, builder, signature.args[:2], values[:2], 1)
        return _shuffle(builder, one, other, [0, 1] * (like.lanes // 2))

    return _Vector(like.lanes)(first, second, like), lower


@inline
def turned(vector: Vector, real: float, imag: float) -> Vector:
    """Pairs of I and Q, times real + j·imag."""
    return vector * real + swap(vector) * pairs(-imag, imag, vector)


@intrinsic(prefer_literal=True)
def interleave(_: Any, vectors: Any, run: Any, array: Any, start: Any) -> Any:
    """Write runs of so many lanes from each of four vectors in turn, from `start` on."""
    lanes, size = vectors.dtype.lanes, run.literal_value

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = builder.gep(context.make_array(array)(context, builder, values[2]).data, [values[3]])
        for lane, first in itertools.product(range(0, lanes, size), (0, 2)):
            one, other = (builder.extract_value(values[0], first + k) for k in (0, 1))
            runs = _shuffle(builder, one, other, [lane + k + i for k in (0, lanes) for i in range(size)])
            address = builder.gep(data, [_INDEX(4 * lane + first * size)])
            builder.store(runs, builder.bitcast(address, runs.type.as_pointer()), align=4)

    return types.none(vectors, run, array, types.int64), lower


@intrinsic
def take_rows(_: Any, table: Any, rows: Any) -> Any:
    """The columns at `rows` of a 1-D `table` that holds rows of four. A row that it lacks reads as its last.

    Each row is one load, and shuffles transpose them. That is faster than four gathers.
    """
    lanes = rows.lanes

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(table)(context, builder, values[0])
        last = builder.trunc(builder.sub(builder.lshr(array.nitems, _INDEX(2)), _INDEX(1)), _INT)
        indices, last = builder.fptosi(values[1], ir.VectorType(_INT, lanes)), _repeat(builder, last, lanes)
        indices = builder.select(builder.icmp_unsigned("<", indices, last), indices, last)
        indices = builder.bitcast(
            builder.shl(indices, _repeat(builder, _INT(2), lanes)), ir.VectorType(_INDEX, lanes // 2)
        )
        parts = []
        for lane in range(lanes):
            two = builder.extract_element(indices, _INT(lane // 2))
            index = builder.lshr(two, _INDEX(32)) if lane % 2 else builder.and_(two, _INDEX(2**32 - 1))
            address = builder.gep(array.data, [index], inbounds=True)
            parts.append(
                builder.load(builder.bitcast(address, ir.VectorType(_FLOAT, 4).as_pointer()), align=4)
            )
        while len(parts) > 4:  # until vector k holds the rows k, k + 4, and so on
            joined = range(2 * parts[0].type.count)
            parts = [
                _shuffle(builder, parts[i], parts[i + 4], joined) for i in range(len(parts)) if not i & 4
            ]

        def mix(one: Any, other: Any, *order: int) -> Any:
            groups = range(0, lanes, 4)
            return _shuffle(
                builder, one, other, [at + k % 4 + k // 4 * lanes for at in groups for k in order]
            )

        low, high = ([mix(*parts[i : i + 2], k, k + 4, k + 1, k + 5) for i in (0, 2)] for k in (0, 2))
        columns = [mix(*half, k, k + 1, k + 4, k + 5) for half in (low, high) for k in (0, 2)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(rows, 4)(table, rows), lower
