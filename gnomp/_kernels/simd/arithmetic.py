"""Operations on vectors: by lane, across lanes, and on pairs of I and Q."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

from gnomp._kernels.compile import inline
from gnomp._kernels.simd.lanes import (
    FLOAT,
    INT,
    LANES,
    MaskType,
    Vector,
    VectorType,
    as_vectors,
    call,
    shuffle,
)

_FAST = ("fast",)


def _by_lane(function: Any, build: Callable[..., Any], result: Any = VectorType) -> None:
    """Teach numba a function of two vectors, of which either may be a number."""

    def typer(one: Any, other: Any) -> Any:
        lanes = {kind.lanes for kind in (one, other) if isinstance(kind, VectorType)}
        return result(*lanes) if len(lanes) == 1 else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(
            builder, *as_vectors(context, builder, signature.args, values, signature.return_type.lanes)
        )

    type_callable(function)(lambda _: typer)
    for kinds in ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)):
        lower_builtin(function, *kinds)(lower)


def maximum(one: Vector, other: Vector) -> Vector:
    """By lane."""


def minimum(one: Vector, other: Vector) -> Vector:
    """By lane."""


def _sum(builder: Any, one: Any, other: Any) -> Any:
    return builder.fadd(one, other, flags=_FAST)


def _greater(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


_by_lane(operator.add, _sum)
_by_lane(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FAST))
_by_lane(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FAST))
_by_lane(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), MaskType)
_by_lane(maximum, _greater)
_by_lane(minimum, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def zeros(_: Any) -> Any:
    return VectorType(LANES)(), lambda *_: ir.Constant(ir.VectorType(FLOAT, LANES), None)


@intrinsic
def where(_: Any, mask: Any, one: Any, other: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*as_vectors(context, builder, signature.args, values, mask.lanes))

    return VectorType(mask.lanes)(mask, one, other), lower


@intrinsic
def nearest(_: Any, vector: Any) -> Any:
    """The nearest whole numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call(builder, f"llvm.rint.v{vector.lanes}f32", values[0].type, *values)

    return vector(vector), lower


def _across_lanes(build: Callable[..., Any]) -> Any:
    @intrinsic
    def reduce(_: Any, vector: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (left,) = values
            while half := left.type.count // 2:
                left = build(builder, *(shuffle(builder, left, left, range(i, i + half)) for i in (0, half)))
            return builder.extract_element(left, INT(0))

        return types.float32(vector), lower

    return reduce


total, largest = _across_lanes(_sum), _across_lanes(_greater)


@intrinsic
def swap(_: Any, vector: Any) -> Any:
    """Exchange the two lanes of each pair, such as I and Q."""
    order = [lane ^ 1 for lane in range(vector.lanes)]
    return vector(vector), lambda context, builder, _, values: shuffle(builder, values[0], values[0], order)


@intrinsic
def pairs(_: Any, first: Any, second: Any, like: Any) -> Any:
    """Two numbers in turn, in as many lanes as `like` has."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one, other = as_vectors(context, builder, signature.args[:2], values[:2], 1)
        return shuffle(builder, one, other, [0, 1] * (like.lanes // 2))

    return VectorType(like.lanes)(first, second, like), lower


@inline
def turned(vector: Vector, real: float, imag: float) -> Vector:
    """Pairs of I and Q, times real + j·imag."""
    return vector * real + swap(vector) * pairs(-imag, imag, vector)
