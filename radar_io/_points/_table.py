"""A CSV of points, however it was saved, as columns of numbers."""

from __future__ import annotations

import csv
import itertools
import logging
import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from radar_io.errors import InputError, quote
from radar_io.text import encoding_of, read_text

log = logging.getLogger(__name__)

Columns = dict[str, NDArray[np.float64]]  # an empty cell is NaN
Row = tuple[int, list[str]]  # its line, and its cells

MAX_BYTES = 512 * 2**20
MAX_TITLE_LINES = 100
REQUIRED = ("frame", "x_m", "y_m", "velocity_mps")
OPTIONAL = ("time", "z_m", "snr_db", "range_m", "azimuth_deg", "elevation_deg", "sensor")

_DELIMITERS = ",;\t| "
_LINE = re.compile(r".*\n|.+")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
# Headings are compared by their letters alone, so that "X (m)" is x_m.
_NAMES = {name.replace("_", ""): name for name in (*REQUIRED, *OPTIONAL)}
_NAMES |= {"times": "time", "velocityms": "velocity_mps"}
# What other loggers write. Of the headings that a file has for one column, the earliest here counts.
_OTHER_NAMES = {
    "frame": ("framenumber", "framenum", "frameno", "frameid", "frameindex", "frameidx"),
    "time": ("timestamp", "timestamps", "timesec"),
    "x_m": ("x",),
    "y_m": ("y",),
    "z_m": ("z",),
    "velocity_mps": ("dopplerms", "dopplermps", "vms", "vmps", "radialvelocity", "velocity", "v", "doppler"),
    "snr_db": ("snr", "snr01db"),
}
# The first word of a row that a spreadsheet adds.
_TOTAL = re.compile(r"\W*((grand ?|sub)?totals?|sum|summe|gesamt|average|mean)\b", re.I)
_SUMMARY = re.compile(rf"{_TOTAL.pattern}|\W*(avg|median|mittelwert|m(in|ax)(imum)?|count|std|stdev)\b", re.I)
_EMPTY = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}
_PLAIN = str.maketrans("−–", "--", " \t\xa0\u202f\u2009\u200b'’")  # spaces and apostrophes group digits
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d[T ]")
_TIME_OF_DAY = re.compile(r"\s*(\d+):(\d\d):(\d\d(?:[.,]\d*)?)\s*")
LATEST_S = 1e11  # the year 5138. A later Unix time counts milli-, micro- or nanoseconds
_MAY_BE_LARGE = ("frame", "time")  # elsewhere 1,234 is not a thousand


def read_table(path: Path) -> tuple[Columns, list[str]]:
    text = read_text(path, lossy=True, max_bytes=MAX_BYTES)
    lines = (found[0] for found in _LINE.finditer(text))
    table = Table.find(itertools.islice(lines, MAX_TITLE_LINES), path.name)
    columns, sensors = table.columns(table.rows(lines))
    if not sensors:
        log.warning("%s has no rows below its header.", path.name)
    return columns, sensors


def has_header(head: bytes) -> bool:
    """Whether the whole lines at the start of a file hold the header of a CSV of points."""
    lines = head.decode(encoding_of(head), errors="replace").replace("\r", "\n").split("\n")[:-1]
    try:
        Table.find(lines[: 2 * MAX_TITLE_LINES], "")
    except InputError as error:
        return "twice" in str(error)
    return True


@dataclass(frozen=True, slots=True)
class Table:
    """What a header says of the rows below it."""

    source: str
    header_line: int
    delimiter: str
    names: list[str | None]  # of each cell

    @classmethod
    def find(cls, lines: Iterable[str], source: str) -> Table:
        """From the first line with every required column. No later line is taken from `lines`."""
        best: tuple[int, list[str]] = 0, list(REQUIRED)
        for number, line in enumerate(lines, 1):
            line = line[: csv.field_size_limit()].replace("\0", " ").removeprefix("# ")  # as NumPy writes it
            for delimiter in _DELIMITERS:
                names = _names(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
                missing = [name for name in REQUIRED if name not in names]
                if len(missing) < len(best[1]):
                    best = number, missing
                if missing:
                    continue
                for name in filter(None, dict.fromkeys(names)):
                    if names.count(name) > 1:
                        raise InputError(
                            f"{source}, line {number}, names the column {name} twice. Remove one."
                        )
                return cls(source, number, delimiter, names)
        number, missing = best
        found = f", line {number}, has no column {', '.join(missing)}" if number else " has no header"
        raise InputError(
            f"{source}{found}. A CSV of points needs {', '.join(REQUIRED)}, and time or a profile; "
            "z_m and snr_db are optional."
        )

    def rows(self, lines: Iterable[str]) -> Iterator[Row]:
        """Of the lines below the header. Only those with a point count: no comment, unit or header."""
        names = self.names
        needed, x_m = max(map(names.index, REQUIRED)) + 1, names.index("x_m")
        measured = [place for place, name in enumerate(names) if name in (*REQUIRED[1:], "range_m")]
        uncommented = ("\n" if self._is_comment(line) else line for line in lines)
        reader = csv.reader(uncommented, delimiter=self.delimiter, skipinitialspace=True, strict=False)
        line = self.header_line + 1
        try:
            for cells in reader:
                first = next((place for place, cell in enumerate(cells) if cell.strip()), None)
                if first is not None and not self._is_summary(cells, first):
                    if len(cells) < needed or "".join(cells[len(names) :]).strip():
                        has_commas = self.delimiter == "," and len(cells) > needed
                        raise InputError(
                            f"{self.source}, line {line}, has {len(cells)} cells, its header {len(names)}."
                            + " With decimal commas, save it with semicolons." * has_commas
                        )
                    is_units = line == self.header_line + 1 and not re.search(r"\d", "".join(cells))
                    cells += [""] * (len(names) - len(cells))
                    has_point = any(cells[place].strip().casefold() not in _EMPTY for place in measured)
                    if has_point and not is_units and _letters(cells[x_m]) not in ("xm", "m", "x"):
                        yield line, cells
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            problem = f"{self.source}, line {line}, cannot be read: {error}"
            raise InputError(f"{problem}. Is a quote left open?") from None

    def columns(self, rows: Iterable[Row]) -> tuple[Columns, list[str]]:
        """The columns that the file has, with each row's `line`; and the names that `sensor` counts in."""
        numeric = [(name, place) for place, name in enumerate(self.names) if name and name != "sensor"]
        ahead, rows = itertools.tee(rows)
        small = (cells[place] for _, cells in ahead for name, place in numeric if name not in _MAY_BE_LARGE)
        grouping = "." if _decimal_mark(small) == "," else ","
        del ahead, small  # or tee would keep every row
        columns = {name: array("d") for name in (*dict(numeric), "line", "sensor")}
        sensors: dict[str, int] = {}
        for row in self._without_summaries(rows):
            line, cells = row
            for name, place in numeric:
                try:
                    columns[name].append(_value(name, cells[place], grouping))
                except ValueError:
                    raise InputError(
                        f"{self.source}, line {line}: {name} is {quote(cells[place])}, which is not a number."
                    ) from None
            columns["sensor"].append(sensors.setdefault(self.sensor(row), len(sensors)))
            columns["line"].append(line)
        return {name: np.array(values) for name, values in columns.items()}, list(sensors)

    def cell(self, row: Row, name: str) -> str:
        return row[1][self.names.index(name)].strip() if name in self.names else ""

    def sensor(self, row: Row) -> str:
        # `process` puts an apostrophe before a name that a spreadsheet would take for something else.
        return self.cell(row, "sensor").removeprefix("'") or "default"

    def _is_comment(self, line: str) -> bool:
        """Whether the line is a comment. A complete row whose sensor has a name such as #1 is not."""
        if not line.lstrip().startswith("#"):
            return False
        cells = [cell for cell in line.split(self.delimiter) if cell or self.delimiter != " "]
        is_complete = self.names[0] == "sensor" and len(cells) >= len(self.names)
        return not (is_complete and re.fullmatch(r"[\W\d]*\d\W*", cells[self.names.index("frame")]))

    def _is_summary(self, cells: Sequence[str], first: int) -> bool:
        """By its `first` cell with any text. In a column of notes, "max" alone marks no summary."""
        name = self.names[first] if first < len(self.names) else None
        has_frame = "".join(cells[self.names.index("frame") :][:1]).strip()
        words = _TOTAL if name is None and has_frame else _SUMMARY
        return name != "sensor" and bool(words.match(cells[first]))

    def _without_summaries(self, rows: Iterable[Row]) -> Iterator[Row]:
        """A spreadsheet's "Total" in the column of sensors is no sensor, unless a second row has it too."""
        first: dict[str, Row | None] = {}
        for row in rows:
            name = self.sensor(row)
            if not (_TOTAL.match(name) or _SUMMARY.fullmatch(name)):
                yield row
            elif name not in first:
                first[name] = row
            else:
                yield from filter(None, (first[name], row))
                first[name] = None


def _letters(cell: str) -> str:
    return _NOT_ALPHANUMERIC.sub("", cell.casefold())


def _names(cells: list[str]) -> list[str | None]:
    headings = [_letters(cell) for cell in cells]
    names = [_NAMES.get(heading) for heading in headings]
    for name, others in _OTHER_NAMES.items():
        if name not in names and (found := next((each for each in others if each in headings), None)):
            names = [
                name if heading == found else known for heading, known in zip(headings, names, strict=True)
            ]
    return names


def _value(name: str, cell: str, grouping: str) -> float:
    if name == "time" and _DATE.match(cell):
        moment = datetime.fromisoformat(cell.strip())
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if name == "time" and (found := _TIME_OF_DAY.fullmatch(cell)):
        return int(found[1]) * 3600 + int(found[2]) * 60 + _number(found[3], None)
    value = _number(cell, grouping if name in _MAY_BE_LARGE else None)
    if name == "time" and value > LATEST_S:
        return next((value / unit for unit in (1e3, 1e6, 1e9) if value / unit <= LATEST_S), value)
    return value


def _decimal_mark(cells: Iterable[str]) -> str:
    return next((mark for cell in cells for mark in ".," if mark in cell), ".")


def _number(cell: str, grouping: str | None) -> float:
    """Parse a number with either decimal mark. If it has both a comma and a point, the last is decimal.

    Otherwise `grouping` is taken as the thousands separator wherever the digits fit that pattern.
    """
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
