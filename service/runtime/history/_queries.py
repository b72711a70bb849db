"""Pages of the history. Each continues from the last row of the one before, so a late page costs no more."""

from __future__ import annotations

import math
import sqlite3
from dataclasses import dataclass
from typing import Any, NamedTuple

from gnomp_radar.results import Event
from service.runtime.history._paths import PathPoint

MAX_PATH_POINTS = 1000  # in an answer; a longer path is thinned evenly


class Span(NamedTuple):
    """Both ends belong to it."""

    since: float = -math.inf
    until: float = math.inf


class Cursor(NamedTuple):
    """The last row of a page."""

    time: float
    row: int


@dataclass(frozen=True, slots=True)
class Track:
    """A target from when it appeared until it was last seen."""

    sensor: str
    target: int
    start: float
    end: float
    path: list[PathPoint]
    id: int | None = None  # unlike `target`, it does not come again in a later run


@dataclass(frozen=True, slots=True)
class StoredEvent(Event):
    """An event of the history."""

    track: int | None = None  # the id of its target's track


class Count(NamedTuple):
    sensor: str
    tripwire: str
    start: float | None  # of its interval
    inward: int
    outward: int


def find_events(
    connection: sqlite3.Connection,
    span: Span,
    sensor: str | None,
    zone: str | None,
    limit: int,
    after: Cursor | None = None,
    newest_first: bool = False,
    as_stored: bool = False,
    with_tracks: bool = False,
) -> tuple[list[Event], Cursor | None]:
    """A page, and the cursor of the next if there is one. They are in order of time, or else `as_stored`."""
    since, until = span
    if after is not None and not as_stored:  # narrows the range that is searched in the index
        since, until = (since, min(until, after.time)) if newest_first else (max(since, after.time), until)
    # The plus keeps SQLite from an index by time, after which it would have to sort every row.
    time = "+time" if as_stored else "time"
    conditions = {f"{time} >= ?": since, f"{time} <= ?": until, "sensor = ?": sensor, "zone = ?": zone}
    columns = "time, id, sensor, kind, target, zone, direction, track"
    rows, following = _page(
        connection,
        f"{columns} FROM events",
        None if as_stored else "time",
        conditions,
        limit,
        after,
        newest_first,
    )
    return [
        StoredEvent(time, *rest) if with_tracks else Event(time, *rest[:-1]) for time, _, *rest in rows
    ], following


def count_crossings(
    connection: sqlite3.Connection, span: Span, sensor: str | None, interval_s: float | None, limit: int
) -> list[Count]:
    """Intervals begin at `span.since`, or else at multiples of their length. Empty ones are left out."""
    origin = span.since if math.isfinite(span.since) else 0.0
    rows = connection.execute(
        """SELECT sensor, zone, :origin + :interval * CAST((time - :origin) / :interval AS INTEGER) AS start,
            sum(direction = 'in'), sum(direction = 'out')
        FROM events INDEXED BY crossings_by_time
        WHERE kind = 'cross' AND time BETWEEN :since AND :until AND (:sensor IS NULL OR sensor = :sensor)
        GROUP BY start, sensor, zone ORDER BY start, sensor, zone LIMIT :limit""",
        span._asdict() | {"sensor": sensor, "interval": interval_s, "origin": origin, "limit": limit},
    )
    return [Count(*row) for row in rows]


def find_tracks(
    connection: sqlite3.Connection,
    span: Span,
    sensor: str | None,
    target: int | None,
    limit: int,
    after: Cursor | None = None,
    newest_first: bool = False,
    as_stored: bool = False,
    track: int | None = None,
) -> tuple[list[Track], Cursor | None]:
    """The tracks that overlap the span, each with the part of its path that lies in it."""
    conditions = {
        "end >= ?": span.since,
        "start <= ?": span.until,
        "sensor = ?": sensor,
        "target = ?": target,
        "id = ?": track,
    }
    columns = "start, id, end, sensor, target"
    rows, following = _page(
        connection,
        f"{columns} FROM tracks",
        None if as_stored else "start",
        conditions,
        limit,
        after,
        newest_first,
    )
    tracks = [
        Track(name, number, start, end, _path(connection, row, span), row)
        for start, row, end, name, number in rows
    ]
    return tracks, following


def _page(
    connection: sqlite3.Connection,
    selection: str,
    time: str | None,
    conditions: dict[str, Any],
    limit: int,
    after: Cursor | None,
    newest_first: bool,
) -> tuple[list[Any], Cursor | None]:
    """Fetch one page. `selection` must begin with the time column and `id`.

    Rows are ordered by the column that `time` names and then by `id`, or by `id` alone if it names none.

    A condition whose value is None is left out.
    """
    clauses = [clause for clause, value in conditions.items() if value is not None]
    values = [conditions[clause] for clause in clauses]
    beyond, order = ("<", "DESC") if newest_first else (">", "ASC")
    if after is not None:
        clauses.append(f"({time}, id) {beyond} (?, ?)" if time else f"id {beyond} ?")
        values += after if time else [after.row]
    keys = f"{time} {order}, id {order}" if time else f"id {order}"
    rows = connection.execute(
        f"SELECT {selection} WHERE {' AND '.join(clauses)} ORDER BY {keys} LIMIT ?",
        [*values, limit + 1],
    ).fetchall()
    return rows[:limit], Cursor(*rows[limit - 1][:2]) if len(rows) > limit else None


def _path(connection: sqlite3.Connection, track: int, span: Span) -> list[PathPoint]:
    within, values = "FROM points WHERE track = ? AND time BETWEEN ? AND ?", (track, *span)
    (count,) = connection.execute(f"SELECT count(*) {within}", values).fetchone()
    stride = max(1, math.ceil((count - 1) / (MAX_PATH_POINTS - 1)))
    rows = connection.execute(f"SELECT time, x_m, y_m, z_m, range_m {within} ORDER BY time", values)
    return [PathPoint(*row) for index, row in enumerate(rows) if index % stride == 0 or index == count - 1]
