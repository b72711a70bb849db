"""Check what a caller passes, and lay it out for the kernels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnomp._kernels.chirp.state import Observed
from gnomp._kernels.compile import Floats
from gnomp._kernels.likelihood import CELL, EXACT, SIGN, UNBOUNDED, UNEQUAL
from gnomp._quantizer import Quantizer

MIN_SAMPLES = 16  # the Rao test's χ² law is asymptotic
_LARGEST = 1e30  # float32 ends at 3e38, and sums need room
_ORDINARY_EXPONENT = 17  # of two; int16 samples are left as they are
NO_FLOATS = np.empty((0, 0, 0), dtype=np.float32)
NO_CODES = np.empty((0, 0, 0), dtype=np.uint8)
NO_SENSING = np.empty((0, 0), dtype=np.complex64)


def checked(data: ArrayLike, quantizer: Quantizer | None, axes: tuple[str, ...]) -> NDArray[Any]:
    """(*axes, 2N) with I and Q alternating: uint8 codes, or float32 samples if there is no quantizer."""
    array, names = np.asarray(data), ", ".join((*axes, "N"))
    if quantizer is None:
        if array.ndim != len(axes) + 1:
            raise ValueError(
                f"samples must have the shape ({names}), not {array.shape}. "
                "Codes need their quantizer, and many signals need estimate_batch"
            )
        return _pairs(array, "samples")
    if not isinstance(quantizer, Quantizer):
        raise TypeError(f"quantizer must be a Quantizer or None, not {type(quantizer).__name__}")
    if array.dtype.kind not in "iub":
        raise ValueError(f"codes must be integers, as from quantizer.quantize(samples), not {array.dtype}")
    if array.ndim != len(axes) + 2 or array.shape[-1] != 2:
        raise ValueError(f"codes must have the shape ({names}, 2), I then Q, not {array.shape}")
    if array.size and (array.max() >= quantizer.cells or (array.dtype.kind == "i" and array.min() < 0)):
        raise ValueError(
            f"codes are out of range: they run from {array.min()} to {array.max()}, "
            f"and this quantizer's from 0 to {quantizer.cells - 1}"
        )
    return np.require(array, np.uint8, ["C", "W"]).reshape(*array.shape[:-2], 2 * array.shape[-2])


def offset_pairs(offset: ArrayLike | None, shape: tuple[int, ...], compact: bool = False) -> Floats:
    """A known complex offset, spread over data of the complex `shape`; empty if it is absent or zero.

    With `compact`, a first axis along which it only repeats has the length 1.
    """
    if offset is None:
        return NO_FLOATS
    try:
        spread = np.broadcast_to(offset, shape)
    except ValueError:
        raise ValueError(f"offset has the shape {np.shape(offset)}, but the data has {shape}") from None
    pairs = _pairs(spread[:1] if compact and not spread.strides[0] else spread, "offset")
    return pairs if pairs.any() else NO_FLOATS


def unit_of(
    quantizers: Sequence[Quantizer | None], arrays: Sequence[Floats], noise_var: float | None
) -> float:
    """What to divide all values by, so that the largest is of a size that float32 can square. Mostly 1."""
    sizes = [math.sqrt(noise_var or 0.0)]
    sizes += [
        max(-quantizer.thresholds[0], quantizer.thresholds[-1]) for quantizer in quantizers if quantizer
    ]
    sizes += [max(array.max(), -array.min()) for array in arrays if array.size]
    exponent = math.frexp(max(sizes))[1]
    return 1.0 if abs(exponent) <= _ORDINARY_EXPONENT else 2.0**exponent


def in_units(values: Floats, unit: float) -> Floats:
    return values if unit == 1 else (values / np.float64(unit)).astype(np.float32)


def edges_of(quantizer: Quantizer, unit: float) -> Floats:
    """Cell k is [edges[k], edges[k + 1])."""
    return np.array([-UNBOUNDED, *(quantizer.thresholds / unit).tolist(), UNBOUNDED], dtype=np.float32)


def half_cell(edges: Floats) -> float:
    """Half the mean width of the cells between the thresholds, or 0 if there are none."""
    return float(edges[-2] - edges[1]) / (edges.size - 3) / 2 if edges.size > 3 else 0.0


def cell_width(quantizer: Quantizer | None, unit: float) -> float:
    """That of all finite cells, or UNEQUAL. 0 if there are none."""
    if quantizer is None or quantizer.cells == 2:
        return 0.0
    thresholds = quantizer.thresholds.tolist()
    width = (thresholds[-1] - thresholds[0]) / (len(thresholds) - 1)
    even = all(abs(each - thresholds[0] - k * width) < 1e-4 * width for k, each in enumerate(thresholds))
    return width / unit if even else UNEQUAL


def kind_of(quantizer: Quantizer | None) -> int:
    return EXACT if quantizer is None else SIGN if quantizer.cells == 2 else CELL


def observe(
    snapshots: Sequence[NDArray[Any]],
    quantizers: Sequence[Quantizer | None],
    offset: Floats,
    sensing: ArrayLike | None,
    noise_var: float | None,
) -> Observed:
    """Join `checked` arrays (row, 2N), one per snapshot."""
    if len({snapshot.shape for snapshot in snapshots}) != 1:
        raise ValueError(f"snapshots must have one length, not {[part.shape[-1] // 2 for part in snapshots]}")
    if noise_var is not None and not 0 < noise_var < math.inf:
        raise ValueError(f"noise_var must be positive and finite, not {noise_var}")
    unit = unit_of(quantizers, [offset, *(part for part in snapshots if part.dtype == np.float32)], noise_var)
    rows, width = snapshots[0].shape
    shape = rows, len(snapshots), width
    cells = [quantizer.cells if quantizer else 0 for quantizer in quantizers]
    edges = np.zeros((len(snapshots), max(cells) + 1), dtype=np.float32)
    codes = np.empty(shape, dtype=np.uint8) if any(cells) else NO_CODES
    values = NO_FLOATS if all(cells) else np.empty(shape, dtype=np.float32)
    for s, (snapshot, quantizer) in enumerate(zip(snapshots, quantizers, strict=True)):
        if quantizer:
            codes[:, s], edges[s, : quantizer.cells + 1] = snapshot, edges_of(quantizer, unit)
        else:
            values[:, s] = in_units(snapshot, unit)
    matrix = NO_SENSING if sensing is None else _sensing(sensing, width // 2)
    samples = width // 2 if sensing is None else matrix.shape[1]
    if samples < MIN_SAMPLES:
        raise ValueError(f"a signal needs at least {MIN_SAMPLES} samples, not {samples}")
    kinds = np.array([kind_of(quantizer) for quantizer in quantizers], dtype=np.int64)
    offset = in_units(offset, unit).reshape(shape) if offset.size else NO_FLOATS
    widths = np.array([cell_width(quantizer, unit) for quantizer in quantizers])
    return Observed(
        kinds,
        np.array(cells, dtype=np.int64),
        edges,
        widths,
        codes,
        values,
        offset,
        matrix,
        samples,
        width // 2,
        unit,
    )


def _sensing(sensing: ArrayLike, measurements: int) -> NDArray[np.complex64]:
    matrix = np.asarray(sensing)
    if matrix.ndim != 2 or matrix.shape[0] != measurements or not matrix.any():
        raise ValueError(
            f"sensing must be a non-zero matrix with a row for each of the {measurements} measurements; "
            f"it has the shape {matrix.shape}"
        )
    return _pairs(matrix, "sensing").view(np.complex64)


def _pairs(values: NDArray[np.generic], name: str) -> Floats:
    if values.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be numbers, not {values.dtype}")
    with np.errstate(over="ignore"):
        pairs = np.array(values, dtype=np.complex64, order="C").view(np.float32)
    if pairs.size and not max(pairs.max(), -pairs.min()) < _LARGEST:
        raise ValueError(f"{name} must be finite: found NaN, infinity or a value over {_LARGEST:g}")
    return pairs
