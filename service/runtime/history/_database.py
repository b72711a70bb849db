"""The history's file: how it is opened, and what happens when it is damaged or deleted."""

from __future__ import annotations

import contextlib
import logging
import re
import sqlite3
import threading
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from service.runtime.history._salvage import salvage
from service.runtime.history._schema import VERSION, upgrade

log = logging.getLogger(__name__)

BUSY_S = 0.2  # how long to wait for another program that is writing to the file
MAX_LOG_BYTES = 8 * 2**20  # of the write-ahead log, which SQLite by itself keeps at half of that


class Database:
    """One connection, for any thread, opened when first needed. Without a path it is in memory."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._connection: sqlite3.Connection | None = None
        self._inode: int | None = None  # of the file that is open
        self._damaged: Path | None = None  # set aside, and not yet salvaged

    @contextlib.contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Raises sqlite3.Error. A file found damaged is set aside, so that the next attempt can succeed."""
        with self._lock:
            try:
                with self._connected() as connection:
                    yield connection
            except sqlite3.DatabaseError as error:
                if self.path is not None and _is_damage(error):
                    self._disconnect()
                    with contextlib.suppress(OSError):  # then the next attempt finds the damage again
                        self._damaged = _set_aside(self.path, error)
                raise

    def shrink_log(self) -> None:
        """While another program reads, the log can only grow. This does not wait for that program."""
        with contextlib.suppress(OSError):
            if self.path is not None and Path(f"{self.path}-wal").stat().st_size > MAX_LOG_BYTES:
                with self.transaction() as connection:
                    _, pages, copied = connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
                    if copied == pages:
                        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        with self._lock:
            self._disconnect()

    def _connected(self) -> sqlite3.Connection:
        if self._connection is not None and self.path is not None and _inode(self.path) != self._inode:
            if not self.path.exists():
                _write_again(self._connection, self.path)
            self._disconnect()
        if self._connection is None:
            self._connection, self._inode = _connect(self.path), _inode(self.path)
        if (damaged := self._damaged) is not None:
            saved = salvage(damaged, self._connection)  # on a full disk, the next transaction tries again
            self._damaged = None
            log.warning("Events saved from %s: %d.", damaged.name, saved)
        return self._connection

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None


def _inode(path: Path | None) -> int | None:
    with contextlib.suppress(OSError):
        return None if path is None else path.stat().st_ino
    return None


def _write_again(connection: sqlite3.Connection, path: Path) -> None:
    """A deleted file can be read for as long as it is open."""
    draft = path.with_suffix(".new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(draft)) as copy:
            connection.backup(copy)
        connection.close()
        for ending in ("-wal", "-shm"):
            Path(f"{path}{ending}").unlink(missing_ok=True)
        draft.rename(path)
    except OSError as error:
        raise sqlite3.OperationalError(error.strerror) from None
    log.warning("%s was deleted, and is written again. To clear the history, stop the service first.", path)


def _connect(path: Path | None) -> sqlite3.Connection:
    connection = sqlite3.connect(":memory:" if path is None else path, BUSY_S, check_same_thread=False)
    try:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if not 0 <= version <= VERSION:
            raise sqlite3.NotSupportedError(
                f"{path} has version {version}; this release reads {VERSION}. Move it, or upgrade."
            )
        # Other programs can read while the service writes, and a power cut takes nothing that was committed.
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        upgrade(connection, version)
    except BaseException:
        connection.close()
        raise
    return connection


def _is_damage(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    is_incomplete = code == sqlite3.SQLITE_ERROR and re.search("no such|has no column", str(error))
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or bool(is_incomplete)


def _set_aside(path: Path, damage: sqlite3.Error) -> Path:
    kept = path.with_stem(f"{path.stem}-damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}")
    for ending in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{ending}").rename(f"{kept}{ending}")
    log.error("%s is damaged: %s. It is kept as %s, and a new one takes what reads.", path, damage, kept.name)
    return kept
