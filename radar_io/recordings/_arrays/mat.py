"""MATLAB's files before version 7.3. Later ones are HDF5."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radar_io.errors import InputError
from radar_io.recordings._arrays.store import NOTE, NUMBERS, Array, Contents, Listed, stacked

MAX_MAT_BYTES = 2**31  # MATLAB's own limit for a variable before version 7.3, whose files are read whole


def list_mat(path: Path) -> Contents:
    from scipy.io import loadmat, whosmat

    def load(name: str, shape: tuple[int, ...], kind: str) -> NDArray[Any]:
        item_bytes = np.dtype(kind).itemsize if _holds_numbers(kind) else 8
        if max(math.prod(shape) * item_bytes, path.stat().st_size) > MAX_MAT_BYTES:
            raise InputError(
                f"{path.name} is over the {MAX_MAT_BYTES >> 30} GiB that a .mat file before version 7.3 may "
                "hold, since it is read whole. Save it with `save -v7.3`."
            )
        return loadmat(path, variable_names=[name])[name]

    def fields(name: str, value: NDArray[Any]) -> Iterator[Listed]:
        if value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                yield from fields(f"{name}.{field}", np.asarray(value[field].item()))
        elif value.dtype.kind == "O":
            cells = [each for cell in value.ravel("F") for each in fields(name, np.asarray(cell))]
            yield from stacked(name, cells) if len(cells) == value.size else ()
        elif value.dtype.kind in NUMBERS:
            yield Listed(name, value.shape, lambda: _in_memory(value))

    def open_variable(name: str, shape: tuple[int, ...], kind: str) -> Array:
        return _in_memory(load(name, shape, kind))._replace(narrowed="int" not in kind)

    found, note = list[Listed](), None
    for name, shape, kind in whosmat(path):
        if name == NOTE:
            note = str(load(name, shape, kind).item())
        elif kind in ("struct", "cell"):
            found += fields(name, load(name, shape, kind))
        elif _holds_numbers(kind):
            found.append(Listed(name, shape, functools.partial(open_variable, name, shape, kind)))
    return found, note


def _holds_numbers(kind: str) -> bool:
    return kind in ("double", "single") or "int" in kind


def _in_memory(values: NDArray[Any]) -> Array:
    return Array(
        values.dtype, lambda axis, start, stop: values[(slice(None),) * axis + (slice(start, stop),)]
    )
