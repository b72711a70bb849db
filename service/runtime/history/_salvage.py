"""Copies what can still be read of a damaged history into a sound one."""

from __future__ import annotations

import contextlib
import re
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from service.runtime.history._leaves import Value, leaf_rows
from service.runtime.history._schema import TABLES

# A leaf page does not name its table, but its rows' types do: n is a number, t is text and - is null.
_TYPES = {
    "events": re.compile("-nttn[t-]n([t-][n-])?"),
    "tracks": re.compile("-tnnnn"),
    "points": re.compile("nn[n-]{4}n"),
}

Row = tuple[str, int, Sequence[Value]]  # the table, the rowid and the values


def salvage(damaged: Path, sound: sqlite3.Connection) -> int:
    """Returns how many events were saved. If `sound` cannot take them all, it takes none and this raises."""
    columns = {
        table: [name for _, name, *_ in sound.execute(f"PRAGMA table_info({table})")] for table in TABLES
    }
    with sound:
        for table, rowid, values in _readable(damaged):
            # Later versions only add columns at the end.
            row = dict(zip(columns[table], values, strict=False)) | {
                "id" if "id" in columns[table] else "rowid": rowid
            }
            marks = ", ".join("?" * len(row))
            sound.execute(
                f"INSERT OR IGNORE INTO {table} ({', '.join(row)}) VALUES ({marks})", [*row.values()]
            )
    return int(sound.execute("SELECT count(*) FROM events").fetchone()[0])


def _readable(damaged: Path) -> Iterator[Row]:
    """What SQLite reads, and then the leaf pages of each table that it could not read to its end."""
    unfinished = dict(_TYPES)
    with contextlib.suppress(sqlite3.DatabaseError), contextlib.closing(sqlite3.connect(damaged)) as source:
        source.text_factory = lambda raw: raw.decode(errors="replace")
        source.execute("PRAGMA writable_schema = ON")  # reads a file that is shorter than its header says
        for table in TABLES:
            with contextlib.suppress(sqlite3.DatabaseError):
                for rowid, *values in source.execute(f"SELECT rowid, * FROM {table}"):
                    yield table, rowid, values
                unfinished.pop(table, None)
    with contextlib.suppress(OSError):
        for rowid, found in leaf_rows(damaged) if unfinished else ():
            types = "".join("-" if each is None else "t" if isinstance(each, str) else "n" for each in found)
            yield from ((table, rowid, found) for table, each in unfinished.items() if each.fullmatch(types))
