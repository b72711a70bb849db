"""Frames from a pipe as they come, whether it carries the board's packets or the rows of a CSV."""

from __future__ import annotations

import codecs
import io
import itertools
import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

from radar_io._points._board import BoardStream
from radar_io._points._clouds import CloudReader, PointCloud, empty_frames
from radar_io._points._packets import MAGIC
from radar_io._points._stand_in import GrowingStandIn
from radar_io._points._table import MAX_TITLE_LINES, Row, Table, has_header
from radar_io.errors import InputError
from radar_io.frame import DetectedPoints, Frame
from radar_io.profile import Profile
from radar_io.text import encoding_of

log = logging.getLogger(__name__)

SOURCE = "Standard input"
_MAX_HEAD_BYTES = 2**20  # within which a header or a packet begins


def piped_frames(pieces: Iterable[bytes], profile: Profile | None) -> Iterator[Frame]:
    """`pieces` are what each read gave. A CSV's frame ends when its sensor's next one begins."""
    head, rest = b"", iter(pieces)
    for piece in rest:
        head += piece
        if MAGIC in head or has_header(head) or len(head) > _MAX_HEAD_BYTES:
            break
    whole = itertools.chain([head], rest)
    return _from_packets(whole, profile) if MAGIC in head else _from_rows(_lines(whole, head), profile)


def _from_packets(pieces: Iterable[bytes], profile: Profile | None) -> Iterator[Frame]:
    stream = BoardStream(profile)
    for piece in pieces:
        yield from stream.feed(piece)
    yield from stream.end()
    if not stream.counts.packets:
        raise InputError(f"{SOURCE} {stream.why_no_frames()}.")
    log.info("%s had %s.", SOURCE, stream.counts)


def _lines(pieces: Iterable[bytes], head: bytes) -> Iterator[str]:
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding_of(head))("replace"), True)
    held = ""
    for piece in pieces:
        *whole, held = (held + decoder.decode(piece).replace("\ufeff", "")).split("\n")
        yield from (line + "\n" for line in whole)
        if len(held) > _MAX_HEAD_BYTES:
            raise InputError(f"{SOURCE} is neither the lines of a CSV nor the packets of a board.")
    yield held


def _from_rows(lines: Iterator[str], profile: Profile | None) -> Iterator[Frame]:
    table = Table.find(itertools.islice(lines, MAX_TITLE_LINES), SOURCE)
    reader, sensors = CloudReader(SOURCE, profile), dict[str, _Sensor]()
    for rows in _by_frame(table, table.rows(lines)):
        for cloud in reader.clouds(*table.columns(rows)):
            yield from sensors.setdefault(cloud.sensor, _Sensor(profile)).frames(cloud)
    for sensor in sensors.values():
        yield from sensor.held


def _by_frame(table: Table, rows: Iterable[Row]) -> Iterator[list[Row]]:
    begun: dict[str, list[Row]] = {}
    for row in rows:
        frame = begun.setdefault(table.sensor(row), [])
        if frame and table.cell(row, "frame") != table.cell(frame[0], "frame"):
            yield frame.copy()
            frame.clear()
        frame.append(row)
    yield from begun.values()


class _Sensor:
    """Without a profile, the first frame is held until the second tells the frame period."""

    def __init__(self, profile: Profile | None) -> None:
        self.held: list[Frame] = []
        self._profile = profile
        self._stand_in: GrowingStandIn | None = None
        self._last: tuple[int, float] | None = None

    def frames(self, cloud: PointCloud) -> Iterator[Frame]:
        for number, time, points in cloud:
            last, self._last = self._last, (number, time)
            if last and not self._profile and not self._stand_in:
                period_s = (time - last[1]) / max(number - last[0], 1)
                self._stand_in = GrowingStandIn(period_s if period_s > 0 else None)
            profile = self._profile or (self._stand_in or GrowingStandIn(None)).holding(points)
            frame = Frame(profile, DetectedPoints(points, not self._profile), number, time, cloud.sensor)
            if not last and not self._profile:
                self.held = [frame]
                continue
            held, self.held = self.held, []
            yield from (replace(each, profile=profile) for each in held)
            nothing = DetectedPoints(points[:0], not self._profile)
            for empty, moment in empty_frames(last or self._last, self._last):
                yield Frame(profile, nothing, empty, moment, cloud.sensor)
            yield frame
