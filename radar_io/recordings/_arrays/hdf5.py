"""HDF5 files, among them those of MATLAB 7.3."""

from __future__ import annotations

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radar_io.errors import InputError, quote
from radar_io.recordings._arrays.store import NOTE, NUMBERS, Array, Contents, Listed, stacked

_SMALL = 256  # values. An array of no more holds settings, not samples


def list_hdf5(path: Path) -> Contents:
    import h5py

    def open_dataset(name: str, dtype: np.dtype[Any], from_matlab: bool) -> Array:
        def read(axis: int, start: int, stop: int) -> NDArray[Any]:
            with h5py.File(path, "r") as file:
                dataset = file[name]
                axis = dataset.ndim - 1 - axis if from_matlab else axis
                values = dataset[(slice(None),) * axis + (slice(start, stop),)]
            if parts := _complex_parts(dtype):
                values = values[parts[0]] + np.complex64(1j) * values[parts[1]]
            return values.T if from_matlab else values

        return Array(np.dtype(complex) if dtype.names else dtype, read)

    def numbers(item: Any) -> list[Listed]:
        if not (isinstance(item, h5py.Dataset) and item.shape):
            return []
        name, dtype = item.name.lstrip("/"), item.dtype
        from_matlab = "MATLAB_class" in item.attrs  # which stores its axes reversed
        if dtype.kind not in NUMBERS and not _complex_parts(dtype):
            return []
        opener = functools.partial(open_dataset, name, dtype, from_matlab)
        return [Listed(name, item.shape[:: -1 if from_matlab else 1], opener)]

    def visit(name: str, item: Any) -> None:
        found.extend(numbers(item))
        if isinstance(item, h5py.Dataset) and item.shape:
            if item.attrs.get("MATLAB_class") == b"cell":
                cells = [each for cell in item[()].ravel() for each in numbers(file[cell])]
                found.extend(stacked(name, cells) if len(cells) == item.size else [])
            elif any(item.dtype[field].shape for field in item.dtype.names or ()):
                tables.append(
                    f"{quote(name)}, with the columns {', '.join(map(quote, item.dtype.names[:6]))}"
                )

    found: list[Listed] = []
    tables: list[str] = []
    with h5py.File(path, "r") as file:
        file.visititems(visit)
        if tables and not any(math.prod(each.shape) > _SMALL for each in found):
            raise InputError(
                f"{path.name} holds a table of packets or other records ({tables[0]}), and no array of "
                "samples. Join the packets' data in order, and save that as a .bin."
            )
        return found, str(file.attrs[NOTE]) if NOTE in file.attrs else None


def _complex_parts(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """HDF5 has long had no complex type, so programs store a pair of fields."""
    names = {name.lower(): name for name in dtype.names or ()}
    for real, imaginary in (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")):
        if names.keys() == {real, imaginary}:
            return names[real], names[imaginary]
    return None
