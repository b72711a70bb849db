"""Results as rows and columns."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields
from types import GeneratorType
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.results import Detection, Result
from radar_io.errors import InputError, quote

T = TypeVar("T")
Rows = Literal["detections", "targets", "events"]

_OF_FRAME = ("sensor", "frame", "time", "bits", "complete")
# Programs read the CSV by position, so a new column goes at the end.
COLUMNS = {
    "detections": (*_OF_FRAME, *(field.name for field in fields(Detection))),
    "targets": (
        *_OF_FRAME,
        *("id", "x_m", "y_m", "vx_mps", "vy_mps", "range_m", "velocity_mps", "azimuth_deg"),
        *("zones", "z_m", "state", "size_m", "snr_db", "sensors"),
        *("displacement_mm", "breathing_per_min", "heart_per_min"),
    ),
    "events": ("sensor", "frame", "time", "kind", "target", "zone", "direction"),
}
# All others are float64.
_TYPES = (
    dict.fromkeys(("frame", "bits", "id", "target"), np.dtype(np.int64))
    | dict.fromkeys(("complete", "static"), np.dtype(np.bool_))
    | dict.fromkeys(("sensor", "zones", "state", "kind", "zone", "sensors", "direction"), np.dtype(object))
)


def table(results: Iterable[Result] | Result, rows: Rows = "detections") -> dict[str, NDArray[Any]]:
    """The "detections", "targets" or "events" of results as a dict of arrays, as pandas.DataFrame takes it.

    The columns are those of `gnomp-radar process --format csv`. A number that was not measured is NaN here,
    which is how NumPy and pandas spell null.

    >>> results = gr.process(gr.open("walker.bin", "walker.profile.json"), bits=2)
    >>> columns = gr.table(results, "targets")
    >>> np.unique(columns["id"]).size
    1
    >>> print(f"frame {columns['frame'][-1]}: {columns['range_m'][-1]:.1f} m")
    frame 24: 3.9 m
    """
    if rows not in COLUMNS:
        raise InputError(f"A table lists {', '.join(COLUMNS)}, not {quote(rows)}.")
    columns: dict[str, list[Any]] = {name: [] for name in COLUMNS[rows]}
    for result in [results] if isinstance(results, Result) else unused(results):
        if not isinstance(result, Result):
            raise InputError(f"A table is made of results, not of {type(result).__name__}. See process().")
        for row in rows_of(result.as_dict(), rows):
            for name, values in columns.items():
                values.append(row[name])
    # A detection may belong to no target, and its id is then None.
    types = _TYPES | {"target": np.dtype(object)} if rows == "detections" else _TYPES
    return {name: _array(values, types.get(name, np.dtype(float))) for name, values in columns.items()}


def unused(things: Iterable[T]) -> Iterable[T]:
    """Refuse a generator that has run to its end, which would pass for a recording without a target."""
    if isinstance(things, GeneratorType) and inspect.getgeneratorstate(things) == inspect.GEN_CLOSED:
        raise InputError(
            "This generator is used up: it gives its results only once. Keep them with list(process(...))."
        )
    return things


def rows_of(
    result: Mapping[str, Any], rows: Rows, escape: Callable[[str], str] = str
) -> Iterator[dict[str, Any]]:
    """The rows of one result's JSON. `escape` is applied to each name that a user chose."""
    frame = {column: result[column] for column in _OF_FRAME}
    for item in result[rows]:
        row = frame | item | {"sensor": escape(result["sensor"])}
        if rows == "targets":
            row["zones"] = "; ".join(
                escape(name) for name, ids in result["zones"].items() if row["id"] in ids
            )
            row["sensors"] = "; ".join(map(escape, row.get("sensors") or ()))
        elif row.get("zone") is not None:
            row["zone"] = escape(row["zone"])
        yield row


def _array(values: list[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    # As a truth value, None would read as False.
    return np.array(values, dtype=object if dtype.kind == "b" and None in values else dtype)
