"""The history's tables, and the steps from each earlier version to the next."""

from __future__ import annotations

import sqlite3

# `time` is the sensor's stamp, which in a replayed file may count from 0. Rows expire by `stored`, which is
# read from the history's own `clock`. `present` has a row for each target in view (zone NULL), and for each
# zone that it is in.
_VERSION_1 = """
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, sensor TEXT NOT NULL, kind TEXT NOT NULL,
    target INTEGER NOT NULL, zone TEXT, stored INTEGER NOT NULL);
CREATE INDEX events_by_time ON events (time);
CREATE INDEX events_by_sensor ON events (sensor, time);
CREATE INDEX events_by_zone ON events (zone, time) WHERE zone IS NOT NULL;
CREATE INDEX events_by_both ON events (sensor, zone, time) WHERE zone IS NOT NULL;
CREATE INDEX events_by_age ON events (stored);
CREATE TABLE tracks (
    id INTEGER PRIMARY KEY, sensor TEXT NOT NULL, target INTEGER NOT NULL,
    start REAL NOT NULL, end REAL NOT NULL, stored INTEGER NOT NULL);
CREATE INDEX tracks_by_time ON tracks (start, id, end, sensor);
CREATE INDEX tracks_by_target ON tracks (target, start);
CREATE INDEX tracks_by_age ON tracks (stored);
CREATE TABLE points (
    track INTEGER NOT NULL, time REAL NOT NULL, x_m REAL, y_m REAL, z_m REAL, range_m REAL,
    stored INTEGER NOT NULL);
CREATE INDEX points_by_track ON points (track, time);
CREATE INDEX points_by_age ON points (stored);
CREATE TABLE present (sensor TEXT NOT NULL, target INTEGER NOT NULL, zone TEXT, time REAL NOT NULL);
"""
# Ids and times repeat from run to run, so an event's track is the first that was stored no earlier than it.
_VERSION_2 = """
ALTER TABLE events ADD COLUMN direction TEXT;
ALTER TABLE events ADD COLUMN track INTEGER;
UPDATE events SET track = (
    SELECT min(id) FROM tracks INDEXED BY tracks_by_target
    WHERE target = events.target AND start <= events.time AND sensor = events.sensor
        AND stored >= events.stored - 1);
CREATE INDEX events_by_arrival ON events (sensor);
CREATE INDEX crossings_by_time ON events (time, sensor, zone, direction) WHERE kind = 'cross';
CREATE TABLE clock (stored INTEGER NOT NULL);
"""
STEPS = (_VERSION_1, _VERSION_2)
VERSION = len(STEPS)
TABLES = ("events", "tracks", "points", "present", "clock")


def upgrade(connection: sqlite3.Connection, version: int) -> None:
    """All steps or, after an error or a power cut, none."""
    if version < VERSION:
        connection.executescript(
            f"BEGIN; {''.join(STEPS[version:])} PRAGMA user_version = {VERSION}; COMMIT;"
        )
