"""Routes that look up what happened earlier."""

import contextlib
import functools
import math
import re
import sqlite3
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Annotated, Literal, TypeVar

from fastapi import APIRouter, Depends, HTTPException, Query, Request

from radar_io.errors import quote
from service.api import models
from service.api._query import invalid
from service.runtime.history import Cursor, Database, Span, count_crossings, find_events, find_tracks

T = TypeVar("T")

MAX_EVENTS, MAX_TRACKS = 1000, 100  # on a page
MAX_COUNTS = 100_000
SHORTEST_INTERVAL_S = 0.001
MAX_ROW = 2**63 - 1  # SQLite's largest integer
TIME = "Unix seconds, or a date and time in ISO 8601 (in UTC, unless it has an offset)."


@dataclass
class Filter:
    """What all routes take. An empty value counts as left out."""

    since: Annotated[str, Query(description=TIME)] = ""
    until: Annotated[str, Query(description=TIME)] = ""
    sensor: Annotated[str, Query(description="Left out: every sensor and room.")] = ""

    @property
    def span(self) -> Span:
        return Span(_time(self.since, "since", -math.inf), _time(self.until, "until", math.inf))


@dataclass
class Search(Filter):
    """What the routes with pages take."""

    order: Annotated[
        Literal["oldest", "newest", "last_stored"],
        Query(description="Which come first: by their time, or those that were stored last."),
    ] = "oldest"
    cursor: Annotated[str, Query(description="`next` of the page before.")] = ""

    def run(
        self, database: Database, find: Callable[..., tuple[T, Cursor | None]], only: object, limit: int
    ) -> tuple[T, str | None]:
        order = _cursor(self.cursor), self.order != "oldest", self.order == "last_stored"
        page, last = _read(database, find, self.span, self.sensor or None, only, limit, *order)
        return page, None if last is None else f"{last.time!r}_{last.row}"


def _read(database: Database, find: Callable[..., T], *arguments: object) -> T:
    """The first attempt may find damage, and have it mended."""
    with contextlib.suppress(sqlite3.Error), database.transaction() as connection:
        return find(connection, *arguments)
    try:
        with database.transaction() as connection:
            return find(connection, *arguments)
    except sqlite3.Error as error:
        raise HTTPException(503, f"The history cannot be read: {error}.") from None


def history_routes(database: Database) -> APIRouter:
    router = APIRouter(tags=["history"], responses={503: models.problem("The history cannot be read")})

    @router.get("/events", dependencies=[Depends(_refuse_unknown(Search, "zone", "limit"))])
    def events(
        search: Annotated[Search, Depends()],
        zone: Annotated[
            str, Query(description="Only those who entered or left this zone, or crossed this tripwire.")
        ] = "",
        limit: Annotated[int, Query(ge=1, description=f"A page has {MAX_EVENTS} at most.")] = MAX_EVENTS,
    ) -> models.Events:
        """Who appeared, vanished, entered a zone or left one, or crossed a tripwire."""
        page, following = search.run(
            database, functools.partial(find_events, with_tracks=True), zone or None, min(limit, MAX_EVENTS)
        )
        return models.Events.model_validate({"events": page, "next": following})

    @router.get("/history", dependencies=[Depends(_refuse_unknown(Search, "target", "track", "limit"))])
    def history(
        search: Annotated[Search, Depends()],
        target: Annotated[int | None, Query(ge=0, le=MAX_ROW, description="Only this target's id.")] = None,
        track: Annotated[int | None, Query(ge=0, le=MAX_ROW, description="Only an event's `track`.")] = None,
        limit: Annotated[int, Query(ge=1, description=f"A page has {MAX_TRACKS} at most.")] = MAX_TRACKS,
    ) -> models.Tracks:
        """Each target that was in view between `since` and `until`, with its path in that time."""
        page, following = search.run(
            database, functools.partial(find_tracks, track=track), target, min(limit, MAX_TRACKS)
        )
        return models.Tracks(tracks=page, next=following)

    @router.get("/counts", dependencies=[Depends(_refuse_unknown(Filter, "interval_s"))])
    def counts(
        chosen: Annotated[Filter, Depends()],
        interval_s: Annotated[str, Query(description="Count in intervals of so many seconds.")] = "",
    ) -> models.Counts:
        """The crossings of each tripwire, by direction. What has none is left out."""
        arguments = chosen.span, chosen.sensor or None, _interval_s(interval_s), MAX_COUNTS + 1
        if len(found := _read(database, count_crossings, *arguments)) > MAX_COUNTS:
            raise invalid("interval_s", f"That gives over {MAX_COUNTS} counts. Ask for a shorter span")
        return models.Counts.model_validate({"counts": [each._asdict() for each in found]})

    return router


def _refuse_unknown(common: type[Filter], *own: str) -> Callable[[Request], Awaitable[None]]:
    """A filter that was silently ignored would pass the wrong rows off as the answer."""
    known = [*(field.name for field in fields(common)), *own]

    async def check(request: Request) -> None:
        for name in request.query_params:
            if name not in known:
                raise invalid(name, f"This route takes {', '.join(known)}, and not {quote(name)}")

    return check


def _time(text: str, name: str, default: float) -> float:
    if not text:
        return default
    with contextlib.suppress(ValueError):
        if math.isfinite(seconds := float(text)):
            return seconds
    try:
        moment = datetime.fromisoformat(re.sub(r"(T[\d:.]+) ", r"\1+", text))  # a URL turns + into a space
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        raise invalid(name, "Give Unix seconds, or a time like 2025-03-01T18:30:00Z") from None


def _interval_s(text: str) -> float | None:
    if not text:
        return None
    with contextlib.suppress(ValueError):
        if SHORTEST_INTERVAL_S <= float(text) < math.inf:
            return float(text)
    raise invalid("interval_s", f"Give a number of seconds, from {SHORTEST_INTERVAL_S}")


def _cursor(text: str) -> Cursor | None:
    if not text:
        return None
    time, _, row = text.partition("_")
    with contextlib.suppress(ValueError):
        if math.isfinite(float(time)) and 0 <= int(row) <= MAX_ROW:
            return Cursor(float(time), int(row))
    raise invalid("cursor", "Give `next` of the page before, as it is")
