"""Vectors of floats, for the loops that the compiler does not vectorise well: shuffles and table look-ups.

`array[span(start, stop)]` reads or writes a vector of a contiguous 1-D array. Lanes from `stop` on read as
zero and are not written. Arithmetic is by lane, and a number stands for a vector that is full of it.
These are LLVM's own vectors, which it maps to any instruction set, through numba's extension interface.
"""

from gnomp._kernels.simd.arithmetic import (
    largest,
    maximum,
    minimum,
    nearest,
    pairs,
    swap,
    total,
    turned,
    where,
    zeros,
)
from gnomp._kernels.simd.lanes import LANES, WIDE, Vector
from gnomp._kernels.simd.memory import interleave, span, take_rows, wide_span

__all__ = [
    "LANES",
    "WIDE",
    "Vector",
    "interleave",
    "largest",
    "maximum",
    "minimum",
    "nearest",
    "pairs",
    "span",
    "swap",
    "take_rows",
    "total",
    "turned",
    "where",
    "wide_span",
    "zeros",
]
