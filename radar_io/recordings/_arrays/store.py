"""What the readers of NumPy, MATLAB and HDF5 files give: arrays that are read a slice at a time."""

from __future__ import annotations

import contextlib
import errno
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from radar_io.errors import InputError, quote

NOTE = "gnomp_radar"  # the variable or attribute in which `convert` leaves the profile and the axes, as JSON
NUMBERS = "iufc"


class Array(NamedTuple):
    dtype: np.dtype[Any]
    read: Callable[[int, int, int], NDArray[Any]]  # (axis, start, stop): that slice of the whole
    narrowed: bool = False  # the file calls these integers floats, as MATLAB does with whole values


class Listed(NamedTuple):
    """An array of which only the shape is known yet, since opening it may take a pass over the file."""

    name: str
    shape: tuple[int, ...]
    open: Callable[[], Array]


def stacked(name: str, cells: list[Listed]) -> list[Listed]:
    """A MATLAB cell array with an array for each frame, as one whose first axis is the frames. Or nothing."""
    if len({each.shape for each in cells}) != 1:
        return []
    shape = tuple(size for size in cells[0].shape if size > 1)

    def opener() -> Array:
        arrays = [each.open() for each in cells]

        def read(axis: int, start: int, stop: int) -> NDArray[Any]:
            chosen = arrays if axis else arrays[start:stop]
            values = np.array([each.read(0, 0, cells[0].shape[0]).reshape(shape) for each in chosen])
            return values.take(range(start, min(stop, values.shape[axis])), axis) if axis else values

        return Array(np.result_type(*(each.dtype for each in arrays)), read)

    return [Listed(name, (len(cells), *shape), opener)]


Contents = tuple[list[Listed], str | None]  # and the note


@contextlib.contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the three libraries and their decompressors share no narrower type
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # that: a seek astray
            raise
        raise InputError(
            f"{path.name} is cut off, damaged or holds Python objects ({quote(str(error))}). "
            "Save it again as an array of numbers."
        ) from None
