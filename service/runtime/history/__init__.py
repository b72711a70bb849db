"""What happened earlier: events and the targets' paths, in SQLite."""

from service.runtime.history._database import Database
from service.runtime.history._paths import PathPoint
from service.runtime.history._queries import (
    Cursor,
    Span,
    StoredEvent,
    Track,
    count_crossings,
    find_events,
    find_tracks,
)
from service.runtime.history._writer import History

__all__ = [
    "Cursor",
    "Database",
    "History",
    "PathPoint",
    "Span",
    "StoredEvent",
    "Track",
    "count_crossings",
    "find_events",
    "find_tracks",
]
