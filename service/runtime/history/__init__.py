"""What happened earlier: events and the targets' paths, in SQLite."""

from service.runtime.history._database import Database
from service.runtime.history._paths import PathPoint
from service.runtime.history._queries import (
    Cursor,
    Span,
    Track,
    find_events,
    find_tracks,
)
from service.runtime.history._queries import StoredEvent as StoredEvent
from service.runtime.history._queries import count_crossings as count_crossings
from service.runtime.history._writer import History

__all__ = [
    "Cursor",
    "Database",
    "History",
    "PathPoint",
    "Span",
    "Track",
    "find_events",
    "find_tracks",
]
