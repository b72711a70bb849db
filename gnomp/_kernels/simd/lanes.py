"""How many lanes a vector has, its types in numba, and the instructions that the operations share."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import models, register_model

Vector = Any  # exists only in compiled code


def _lanes() -> int:
    """Floats in a register of the processor that numba compiles for. Eight serve for shorter ones too."""
    features = numba.config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):
            features = binding.get_host_cpu_features().flatten()
    return 16 if "+avx512f" in (features or "") else 8


LANES = _lanes()
WIDE = 4 * LANES  # several registers, for a loop that would otherwise wait on its own last result

FLOAT, INT, INDEX = ir.FloatType(), ir.IntType(32), ir.IntType(64)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"{type(self).__name__}({lanes})")


class VectorType(_Lanes):
    element = FLOAT


class MaskType(_Lanes):
    element = ir.IntType(1)


class SpanType(_Lanes):
    """Its start, and how many elements are left from there."""


@register_model(VectorType)
@register_model(MaskType)
@register_model(SpanType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        pair = ir.LiteralStructType([INDEX, INDEX])
        held = pair if isinstance(kind, SpanType) else ir.VectorType(kind.element, kind.lanes)
        super().__init__(manager, kind, held)


def shuffle(builder: Any, one: Any, other: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(INT, len(order)), list(order)))


def repeat(builder: Any, value: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, lanes), None), value, INT(0))
    return shuffle(builder, first, first, [0] * lanes)


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    known = builder.module.globals.get(name)
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(known or ir.Function(builder.module, signature, name), arguments)


def as_vectors(context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any], lanes: int) -> Any:
    """Numbers become vectors."""
    return [
        value
        if isinstance(kind, _Lanes)
        else repeat(builder, context.cast(builder, value, kind, types.float32), lanes)
        for kind, value in zip(kinds, values, strict=True)
    ]
