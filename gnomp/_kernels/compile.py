"""How kernels are compiled and cached."""

import ctypes
import hashlib
import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

from gnomp._kernels import internals

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Complex = NDArray[np.complex128]
Integers = NDArray[np.int64]
f32: Any = np.float32  # a bare Python constant would widen a whole loop to float64
flag: Any = np.bool_  # a bare True or False would have the callee compiled once for each
index: Any = np.uint64  # a signed index is checked for wrapping at every use

# fastmath lets sums be reordered into vector lanes.
_OPTIONS = {"fastmath": True, "error_model": "numpy", "nogil": True, **internals.LEAN}
_FILES = sorted(Path(__file__).parent.rglob("*.py"))
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, _FILES))).digest()
_LONG_LOOPS = internals.pipeline(vectorise=True)
_SHORT_LOOPS = internals.pipeline(vectorise=False)  # those over a few lines gain nothing from the set-up


def inline(function: Function) -> Function:
    """Scalar code that becomes part of its caller's vector loop."""
    return numba.njit(function, forceinline=True, **internals.NOT_FROM_PYTHON, **_LONG_LOOPS, **_OPTIONS)


def part(function: Function) -> Function:
    """A step that is pasted into its caller: a kernel of its own would be optimised twice."""
    return numba.njit(function, inline="always", **_OPTIONS)


def kernel(function: Function, loops: dict[str, type] = _LONG_LOOPS) -> Function:
    """Code that only other kernels call."""
    return numba.njit(function, forceinline=False, **internals.NOT_FROM_PYTHON, **loops, **_OPTIONS)


def entry(function: Function, loops: dict[str, type] = _LONG_LOOPS) -> Function:
    """Code that Python calls. It is cached on disk, if there is anywhere to write."""
    with suppress(RuntimeError):
        compiled = numba.njit(function, cache=True, **loops, **_OPTIONS)
        if internals.guard_cache(compiled, _SOURCES):
            return compiled
    return numba.njit(function, **loops, **_OPTIONS)


def scalar_kernel(function: Function) -> Function:
    return kernel(function, _SHORT_LOOPS)


def scalar_entry(function: Function) -> Function:
    return entry(function, _SHORT_LOOPS)


def aligned(*shape: int) -> Floats:
    """An empty float32 array that starts on a cache line, so that no vector load straddles two."""
    memory = np.empty(4 * math.prod(shape) + 64, np.uint8)
    return np.ndarray(
        shape, np.float32, memory, -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % 64
    )
