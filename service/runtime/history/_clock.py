"""The clock by which the history expires. No step of the machine's own moves it."""

from __future__ import annotations

import sqlite3
import time

LONGEST_PAUSE_S = 3600  # that counts between two runs. A longer one cannot be told from a step of the clock
SAVE_S = 60


class AgeClock:
    """It starts from Unix time, and then counts the seconds for which the service runs."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        latest = " UNION ALL ".join(
            f"SELECT max(stored) AS stored FROM {table}" for table in ("clock", "events", "tracks")
        )
        (saved,) = connection.execute(f"SELECT max(stored) FROM ({latest})").fetchone()
        start = time.time() if saved is None else saved + min(max(time.time() - saved, 0), LONGEST_PAUSE_S)
        self._offset_s, self._saved = start - time.monotonic(), start

    def now(self) -> float:
        return time.monotonic() + self._offset_s

    def save(self, connection: sqlite3.Connection) -> None:
        """Now and then, so that time without any event counts too."""
        if self.now() - self._saved >= SAVE_S:
            self._saved = self.now()
            connection.execute("DELETE FROM clock")
            connection.execute("INSERT INTO clock VALUES (?)", [int(self._saved)])
