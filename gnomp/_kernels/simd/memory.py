"""Vectors from arrays, and back."""

import itertools
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

from gnomp._kernels.simd.lanes import (
    FLOAT,
    INDEX,
    INT,
    LANES,
    WIDE,
    SpanType,
    VectorType,
    call,
    repeat,
    shuffle,
)


def _spanner(lanes: int) -> Any:
    @intrinsic
    def span(_: Any, start: Any, stop: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pair = ir.Constant(context.get_value_type(signature.return_type), None)
            pair = builder.insert_value(pair, values[0], 0)
            return builder.insert_value(pair, builder.sub(values[1], values[0]), 1)

        return SpanType(lanes)(types.int64, types.int64), lower

    return span


span, wide_span = _spanner(LANES), _spanner(WIDE)
type_callable(operator.add)(lambda _: lambda at, shift: at if isinstance(at, SpanType) else None)


@lower_builtin(operator.add, SpanType, types.Integer)
def _shift(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """As many lanes, further on."""
    return builder.insert_value(values[0], builder.add(builder.extract_value(values[0], 0), values[1]), 0)


def _is_spanned(array: Any, at: Any) -> bool:
    flat = isinstance(array, types.Array) and array.ndim == 1 and array.layout == "C"
    return flat and array.dtype == types.float32 and isinstance(at, SpanType)


type_callable(operator.getitem)(
    lambda _: lambda array, at: VectorType(at.lanes) if _is_spanned(array, at) else None
)
type_callable(operator.setitem)(
    lambda _: lambda array, at, vector: types.none if _is_spanned(array, at) else None
)


@lower_builtin(operator.getitem, types.Array, SpanType)
@lower_builtin(operator.setitem, types.Array, SpanType, VectorType)
def _access(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A mask is slow on many processors, so only the last vector of an array has one."""
    lanes, stored = signature.args[1].lanes, values[2:]
    kind, (start, left) = ir.VectorType(FLOAT, lanes), (builder.extract_value(values[1], i) for i in (0, 1))
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    address = builder.bitcast(builder.gep(data, [start], inbounds=True), kind.as_pointer())
    with builder.if_else(builder.icmp_signed(">=", left, INDEX(lanes)), likely=True) as (whole, ragged):
        with whole:
            plain = builder.store(*stored, address, align=4) if stored else builder.load(address, align=4)
        with ragged:
            order = ir.Constant(ir.VectorType(INT, lanes), list(range(lanes)))
            mask = builder.icmp_signed("<", order, repeat(builder, builder.trunc(left, INT), lanes))
            name = f"llvm.masked.{'store' if stored else 'load'}.v{lanes}f32.p0"
            place = address, INT(4), mask
            if stored:
                call(builder, name, ir.VoidType(), *stored, *place)
            else:
                masked = call(builder, name, kind, *place, ir.Constant(kind, None))
    if stored:
        return context.get_dummy_value()
    vector = builder.phi(kind)
    vector.add_incoming(plain, plain.parent)
    vector.add_incoming(masked, masked.parent)
    return vector


@intrinsic(prefer_literal=True)
def interleave(_: Any, vectors: Any, run: Any, array: Any, start: Any) -> Any:
    """Write runs of so many lanes from each of four vectors in turn, from `start` on."""
    lanes, size = vectors.dtype.lanes, run.literal_value

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = builder.gep(context.make_array(array)(context, builder, values[2]).data, [values[3]])
        for lane, first in itertools.product(range(0, lanes, size), (0, 2)):
            one, other = (builder.extract_value(values[0], first + k) for k in (0, 1))
            runs = shuffle(builder, one, other, [lane + k + i for k in (0, lanes) for i in range(size)])
            address = builder.gep(data, [INDEX(4 * lane + first * size)])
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
        last = builder.trunc(builder.sub(builder.lshr(array.nitems, INDEX(2)), INDEX(1)), INT)
        indices, last = builder.fptosi(values[1], ir.VectorType(INT, lanes)), repeat(builder, last, lanes)
        indices = builder.select(builder.icmp_unsigned("<", indices, last), indices, last)
        indices = builder.bitcast(
            builder.shl(indices, repeat(builder, INT(2), lanes)), ir.VectorType(INDEX, lanes // 2)
        )
        parts = []
        for lane in range(lanes):
            two = builder.extract_element(indices, INT(lane // 2))
            index = builder.lshr(two, INDEX(32)) if lane % 2 else builder.and_(two, INDEX(2**32 - 1))
            address = builder.gep(array.data, [index], inbounds=True)
            parts.append(
                builder.load(builder.bitcast(address, ir.VectorType(FLOAT, 4).as_pointer()), align=4)
            )
        while len(parts) > 4:  # until vector k holds the rows k, k + 4, and so on
            joined = range(2 * parts[0].type.count)
            parts = [shuffle(builder, parts[i], parts[i + 4], joined) for i in range(len(parts)) if not i & 4]

        def mix(one: Any, other: Any, *order: int) -> Any:
            groups = range(0, lanes, 4)
            return shuffle(builder, one, other, [at + k % 4 + k // 4 * lanes for at in groups for k in order])

        low, high = ([mix(*parts[i : i + 2], k, k + 4, k + 1, k + 5) for i in (0, 2)] for k in (0, 2))
        columns = [mix(*half, k, k + 1, k + 4, k + 5) for half in (low, high) for k in (0, 2)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(rows, 4)(table, rows), lower
