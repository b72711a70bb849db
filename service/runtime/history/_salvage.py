"""Copies what can still be read of a damaged history into a sound one."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from service.runtime.history._schema import TABLES

_SINGLE_STEPS = 2000  # rows after a bad one that are tried one by one. A page holds about a hundred
_LONGEST_STEP = 2**40


def salvage(damaged: Path, sound: sqlite3.Connection) -> int:
    """Returns how many events were saved."""
    with contextlib.suppress(sqlite3.DatabaseError), contextlib.closing(sqlite3.connect(damaged)) as source:
        source.text_factory = lambda raw: raw.decode(errors="replace")
        source.execute("PRAGMA writable_schema = ON")  # reads a file that is shorter than its header says
        for table in TABLES:
            with contextlib.suppress(sqlite3.DatabaseError), sound:
                has, wanted = (_columns(each, table) for each in (source, sound))
                if columns := [name for name in wanted if name in has]:
                    names, marks = ", ".join(columns), ", ".join("?" * len(columns))
                    insert = f"INSERT OR IGNORE INTO {table} ({names}) VALUES ({marks})"
                    sound.executemany(insert, _readable(source, table, names))
    return int(sound.execute("SELECT count(*) FROM events").fetchone()[0])


def _columns(connection: sqlite3.Connection, table: str) -> list[str]:
    return [name for _, name, *_ in connection.execute(f"PRAGMA table_info({table})")]


def _readable(source: sqlite3.Connection, table: str, names: str) -> Iterator[list[Any]]:
    """A scan ends at a bad page. It goes on from ever later rows, until one lies in a good page."""
    last, failures = 0, 0
    while (step := 2 ** max(failures - _SINGLE_STEPS, 0)) < _LONGEST_STEP:
        # Python reads a row ahead, so the last one before a bad page is asked for by itself.
        try:
            limit = 1 if failures else -1
            found = source.execute(
                f"SELECT rowid, {names} FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT ?", (last, limit)
            )
            start = last
            for number, *row in found:
                last = max(last, number)
                yield row
            if not failures or last == start:
                return
            failures = 0
        except sqlite3.DatabaseError:
            last, failures = last + step * bool(failures), failures + 1
