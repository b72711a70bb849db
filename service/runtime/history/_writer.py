"""Stores events and paths from a thread of its own, and deletes those that have expired."""

from __future__ import annotations

import sqlite3
from pathlib import Path
from typing import NamedTuple

from gnomp_radar.results import Event, Result
from radar_io.errors import InputError
from service.runtime.history._clock import AgeClock
from service.runtime.history._database import Database
from service.runtime.history._paths import Paths, Step
from service.runtime.outputs.output import Output, Unavailable

FILE_NAME = "history.sqlite"
BACKLOG = 100_000  # events and points
DAY_S = 86_400
IN_MEMORY_S = 3600.0  # the retention where there is no file
EXPIRE_ROWS = 1000  # of each table at a time, so that no reader waits long
# A damaged file may have lost tracks that its events and points still name.
_LAST_TRACK = """SELECT coalesce(max(id), 0) FROM (
    SELECT max(id) AS id FROM tracks
    UNION SELECT max(track) FROM events
    UNION SELECT max(track) FROM points)"""


class _Happening(NamedTuple):
    event: Event
    track: int | None  # as in a `Step`


class History(Output[_Happening | Step]):
    batch = 1000

    def __init__(self, state_dir: Path | None, days: float) -> None:
        super().__init__("history", "The history", BACKLOG)
        self.database = Database(None if state_dir is None else state_dir / FILE_NAME)
        self._retention_s = days * DAY_S
        self._paths = Paths()
        self._taken_over: tuple[int, AgeClock] | None = None
        try:
            self._take_over()
        except sqlite3.NotSupportedError as error:
            raise InputError(str(error)) from None
        except sqlite3.Error as error:  # a service that cannot keep its history yet must still serve
            self._report(str(error))

    def _take_over(self) -> tuple[int, AgeClock]:
        """End what earlier runs left open, once. Returns the number of their last track, and the clock."""
        if self._taken_over is None:
            with self.database.transaction() as connection:
                (last_track,) = connection.execute(_LAST_TRACK).fetchone()
                clock = AgeClock(connection)
                for event, track in _unfinished(connection):
                    _store_event(connection, event, track, int(clock.now()))
            self._taken_over = int(last_track), clock
        return self._taken_over

    def add_result(self, result: Result) -> None:
        tracks = self._paths.tracks(result.sensor) if result.events else {}
        for step in self._paths.steps(result):
            self._put(step)
            tracks[step.target] = step.track
        for event in result.events:
            self._put(_Happening(event, tracks.get(event.target)))

    def _deliver(self, items: list[_Happening | Step]) -> None:
        try:
            last_track, clock = self._take_over()
            now = int(clock.now())
            with self.database.transaction() as connection:
                for item in items:
                    if isinstance(item, Step):
                        _store_step(connection, item._replace(track=last_track + item.track), now)
                    else:
                        _store_event(connection, item.event, item.track and last_track + item.track, now)
        except sqlite3.Error as error:
            raise Unavailable(str(error)) from None
        self._report(None)

    def _maintain(self) -> None:
        retention_s = self._retention_s if self.database.path else min(self._retention_s, IN_MEMORY_S)
        try:
            _, clock = self._take_over()
            with self.database.transaction() as connection:
                clock.save(connection)
                for table in ("events", "tracks", "points"):
                    expired = f"SELECT rowid FROM {table} WHERE stored < ? LIMIT {EXPIRE_ROWS}"
                    connection.execute(
                        f"DELETE FROM {table} WHERE rowid IN ({expired})", [clock.now() - retention_s]
                    )
            self.database.shrink_log()
        except sqlite3.Error as error:
            self._report(str(error))
        else:
            self._report(None)

    def _finish(self) -> None:
        self.database.close()


def _store_event(connection: sqlite3.Connection, event: Event, track: int | None, now: int) -> None:
    connection.execute(
        "INSERT INTO events (time, sensor, kind, target, zone, direction, track, stored)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (event.time, event.sensor, event.kind, event.target, event.zone, event.direction, track, now),
    )
    who = event.sensor, event.target
    if event.kind == "vanish":  # with the rows of zones that were renamed meanwhile
        connection.execute("DELETE FROM present WHERE sensor = ? AND target = ?", who)
    elif event.kind != "cross":
        connection.execute(
            "DELETE FROM present WHERE sensor = ? AND target = ? AND zone IS ?", (*who, event.zone)
        )
    if event.kind in ("appear", "enter"):
        connection.execute("INSERT INTO present VALUES (?, ?, ?, ?)", (*who, event.zone, event.time))


def _store_step(connection: sqlite3.Connection, step: Step, now: int) -> None:
    point = step.point
    connection.execute(
        "INSERT INTO tracks VALUES (?, ?, ?, ?, ?, ?)"
        " ON CONFLICT (id) DO UPDATE SET end = excluded.end, stored = excluded.stored",
        (step.track, step.sensor, step.target, point.time, point.time, now),
    )
    connection.execute(
        "INSERT INTO points VALUES (?, ?, ?, ?, ?, ?, ?)",
        (step.track, point.time, point.x_m, point.y_m, point.z_m, point.range_m, now),
    )


def _unfinished(connection: sqlite3.Connection) -> list[tuple[Event, int | None]]:
    """What a run that was killed still owes: its targets leave and vanish when they were last stored."""
    rows = connection.execute(
        """SELECT present.sensor, present.target, zone, tracks.id,
            max(max(time) OVER (PARTITION BY present.sensor, present.target), coalesce(end, 0))
        FROM present LEFT JOIN tracks ON tracks.id = (
            SELECT max(id) FROM tracks WHERE sensor = present.sensor AND target = present.target)
        ORDER BY zone IS NULL"""
    )
    return [
        (Event(last, sensor, "vanish" if zone is None else "leave", target, zone), track)
        for sensor, target, zone, track, last in rows
    ]
