"""Detections, targets or events as CSV, one row each."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

from gnomp_radar.tables import COLUMNS, Rows, rows_of
from radar_io.text import as_cell


def write_csv(results: Iterable[Mapping[str, Any]], rows: Rows, stream: TextIO) -> None:
    """Write a header, then each result's `rows` as it arrives. What was not measured is an empty cell."""
    writer = csv.DictWriter(stream, COLUMNS[rows], extrasaction="ignore")
    writer.writeheader()
    for result in results:
        writer.writerows(rows_of(result, rows, as_cell))
