"""Load the build of the steps that suits this processor, and call it."""

from __future__ import annotations

import ctypes
import functools
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from gnomp._native.signature import Signature

Step = TypeVar("Step", bound=Callable[..., Any])

NUMPY = "numpy"  # the twins, which need no library
_BUILDS = "plain", "avx2", "avx512"  # each needs all that the one before needs
_FOLDER = Path(os.environ.get("GNOMP_STEPS_DIR") or Path(__file__).with_name("lib"))
_LONGEST_SIGNAL, _LARGEST_RADIX = 2**14, 2**11
_chosen: ContextVar[str | None] = ContextVar("steps", default=None)

STEPS: dict[str, Callable[..., Any]] = {}  # all that have been imported, by name


@functools.cache
def _load(name: str) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(_FOLDER / f"{name}.so"))
    except OSError as error:
        raise ImportError(
            f"The estimator's compiled steps cannot be loaded: {error}. "
            "Install the package with pip, or in a checkout run `make setup`."
        ) from None


@functools.cache
def available() -> tuple[str, ...]:
    """What the steps can run on here, fastest last."""
    level = _load(_BUILDS[0]).instruction_set
    level.restype = ctypes.c_double
    return NUMPY, *_BUILDS[: int(level()) + 1]


@functools.cache
def _default() -> str:
    # glibc hands freed blocks back to the system until it has seen a larger one go, and a frame's arrays
    # would be paged in anew each time.
    np.empty(30 * 2**20, dtype=np.uint8)
    name = os.environ.get("GNOMP_STEPS")
    if name and name != NUMPY and name not in available():
        raise ValueError(f"GNOMP_STEPS is {name!r}, but this machine can run {', '.join(available())}")
    return name or available()[-1]


def current() -> str:
    return _chosen.get() or _default()


@contextmanager
def running_on(name: str) -> Iterator[None]:
    """Within the block, this thread's steps run on one of `available`."""
    token = _chosen.set(name)
    try:
        yield
    finally:
        _chosen.reset(token)


@functools.lru_cache(maxsize=64)
def suits_lanes(samples: int) -> bool:
    """Whether signals of this length are better solved side by side, in a vector's lanes, than in NumPy.

    A long one would take the memory of a whole vector of them, and our FFT is slow at large prime factors.
    """
    rest = samples
    for factor in range(2, _LARGEST_RADIX):
        while not rest % factor:
            rest //= factor
    return rest == 1 and samples <= _LONGEST_SIGNAL


def step(twin: Step) -> Step:
    """Run the C++ function of this name in place of `twin`. Its arguments are positional."""
    signature = Signature(twin)

    @functools.cache
    def compiled(name: str) -> Any:
        function = getattr(_load(name), twin.__name__)
        function.argtypes, function.restype = signature.c_types, ctypes.c_double
        return function

    @functools.wraps(twin)
    def run(*arguments: Any) -> Any:
        converted, name = signature.convert(arguments), current()
        return twin(*arguments) if name == NUMPY else compiled(name)(*converted)

    STEPS[twin.__name__] = run
    return cast(Step, run)
