"""A CSV of points, however it was saved, as columns of numbers."""

from __future__ import annotations

import csv
import itertools
import math
import re
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from radar_io.errors import InputError, quote
from radar_io.text import read_text

Columns = dict[str, NDArray[np.float64]]  # an empty cell is NaN

MAX_BYTES = 512 * 2**20
MAX_TITLE_LINES = 100
REQUIRED = ("frame", "time", "x_m", "y_m", "velocity_mps")
OPTIONAL = ("z_m", "snr_db", "range_m", "azimuth_deg", "elevation_deg")

_DELIMITERS = ",;\t| "
_LINE = re.compile(r".*\n|.+")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
# Headings are compared by their letters alone, so that "X (m)" is x_m.
_NAMES = {name.replace("_", ""): name for name in (*REQUIRED, *OPTIONAL, "sensor")}
_NAMES |= {"times": "time", "velocityms": "velocity_mps"}
_EMPTY = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}
_PLAIN = str.maketrans("−–", "--", " \t\xa0\u202f\u2009\u200b'’")  # spaces and apostrophes group digits
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_MAY_BE_LARGE = ("frame", "time")  # elsewhere 1,234 is not a thousand


def read_table(path: Path) -> tuple[Columns, list[str]]:
    """The columns that the file has, with each row's `line`; and the names that `sensor` counts in."""
    text = read_text(path, lossy=True, max_bytes=MAX_BYTES)
    header_line, delimiter, names = _header(text, path.name)
    numeric = [(name, place) for place, name in enumerate(names) if name and name != "sensor"]

    def rows() -> Iterator[tuple[int, list[str]]]:
        return _rows(text, header_line, delimiter, names, path.name)

    small = (cells[place] for _, cells in rows() for name, place in numeric if name not in _MAY_BE_LARGE)
    grouping = "." if _decimal_mark(small) == "," else ","
    columns = {name: array("d") for name in (*dict(numeric), "line", "sensor")}
    sensors: dict[str, int] = {}
    sensor_place = names.index("sensor") if "sensor" in names else None
    for line, cells in rows():
        for name, place in numeric:
            try:
                columns[name].append(_number(cells[place], grouping if name in _MAY_BE_LARGE else None))
            except ValueError:
                raise InputError(
                    f"{path.name}, line {line}: {name} is {quote(cells[place])}, which is not a number."
                ) from None
        # `process` puts an apostrophe before a name that a spreadsheet would take for something else.
        sensor = "" if sensor_place is None else cells[sensor_place].strip().removeprefix("'")
        columns["sensor"].append(sensors.setdefault(sensor or "default", len(sensors)))
        columns["line"].append(line)
    return {name: np.array(values) for name, values in columns.items()}, list(sensors)


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in _LINE.finditer(text))


def _letters(cell: str) -> str:
    return _NOT_ALPHANUMERIC.sub("", cell.casefold())


def _header(text: str, source: str) -> tuple[int, str, list[str | None]]:
    """The first line with every required column: its number, its delimiter, and what each cell names."""
    best: tuple[int, list[str]] = 0, list(REQUIRED)
    for number, line in enumerate(itertools.islice(_lines(text), MAX_TITLE_LINES), 1):
        for delimiter in _DELIMITERS:
            cells = csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True)
            names = [_NAMES.get(_letters(cell)) for cell in next(cells)]
            missing = [name for name in REQUIRED if name not in names]
            if len(missing) < len(best[1]):
                best = number, missing
            if missing:
                continue
            for name in filter(None, dict.fromkeys(names)):
                if names.count(name) > 1:
                    raise InputError(f"{source}, line {number}, names the column {name} twice. Remove one.")
            return number, delimiter, names
    number, missing = best
    found = (
        f"{source}, line {number}, has no column {', '.join(missing)}"
        if number
        else f"{source} has no header"
    )
    raise InputError(f"{found}. A CSV of points needs {', '.join(REQUIRED)}; z_m and snr_db are optional.")


def _rows(
    text: str, header_line: int, delimiter: str, names: list[str | None], source: str
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and cells. Empty rows, comments, units and repeats of the header are passed over."""
    lines = itertools.islice(_lines(text), header_line, None)
    uncommented = ("\n" if line.lstrip().startswith("#") else line for line in lines)
    reader = csv.reader(uncommented, delimiter=delimiter, skipinitialspace=True, strict=False)
    needed, x_m = max(map(names.index, REQUIRED)) + 1, names.index("x_m")
    line = header_line + 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                if len(cells) < needed or "".join(cells[len(names) :]).strip():
                    hint = " With decimal commas, save it with semicolons." * (
                        delimiter == "," and len(cells) > needed
                    )
                    raise InputError(
                        f"{source}, line {line}, has {len(cells)} cells, its header {len(names)}.{hint}"
                    )
                if _letters(cells[x_m]) not in ("xm", "m"):
                    yield line, cells + [""] * (len(names) - len(cells))
            line = header_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}, cannot be read: {error}. Is a quote left open?") from None


def _decimal_mark(cells: Iterable[str]) -> str:
    return next((mark for cell in cells for mark in ".," if mark in cell), ".")


def _number(cell: str, grouping: str | None) -> float:
    """With both marks the last is the decimal one. Alone, `grouping` parts thousands where it can."""
    if grouping is None or grouping not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    cell = cell.translate(_PLAIN).strip()
    if cell.casefold() in _EMPTY:
        return math.nan
    if "," in cell and "." in cell:
        grouping = "," if cell.rindex(",") < cell.rindex(".") else "."
    if grouping and _GROUPED[grouping].fullmatch(cell.partition("." if grouping == "," else ",")[0]):
        cell = cell.replace(grouping, "")
    return float(cell.replace(",", "."))
