"""Frames and results from our MCAP files, and a word on each frame that damage has cost."""

from __future__ import annotations

import itertools
import json
import logging
from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mcap.records import Channel, Message, Metadata, Statistics

from radar_io import wire
from radar_io.errors import InputError, argument, quote
from radar_io.frame import DetectedPoints, Frame
from radar_io.profile import Profile
from radar_io.recordings._mcap.folder import recordings_in
from radar_io.recordings._mcap.losses import Losses
from radar_io.recordings._mcap.scan import Fault, scan, summary
from radar_io.recordings._mcap.writer import FRAME_ENCODING, MAGIC, NAME, VERSION
from radar_io.recordings._recording import Index, Recording, Warn, warn_once

log = logging.getLogger(__name__)

_FILE_STRIDE = 2**44  # a frame's place is its file's number times this, plus where its chunk starts


def open_mcap(path: Path, profile: Profile | None) -> Recording:
    """A given profile, such as a calibrated one, replaces that of every frame with its shape."""
    name, files = path.name or str(path), _files_of(path)
    warn, given = warn_once(log), () if profile is None else profile.folded().sub_frames

    def placed(start: int = len(MAGIC)) -> Iterator[tuple[int, Frame]]:
        first, position = divmod(start, _FILE_STRIDE)
        for number in range(first, len(files)):
            for offset, item in _contents(files[number], warn, position):
                if isinstance(item, Frame):
                    yield number * _FILE_STRIDE + offset, with_profile(item)
            position = len(MAGIC)

    def with_profile(frame: Frame) -> Frame:
        turn = frame.number % max(len(given), 1)  # among sub-frames of one shape, the number decides
        if given and isinstance(frame.data, DetectedPoints) and frame.data.profile_assumed:
            return replace(frame, profile=given[turn], data=DetectedPoints(frame.data.values))
        for each in given[turn:] + given[:turn]:
            if each.shape == frame.profile.folded().shape:
                return replace(frame, profile=each)
        if given:
            warn("%s: frames of another shape than that of %s keep their own.", name, argument("profile"))
        return frame

    def make_index() -> Index:
        places = array("q", (place for place, _ in placed()))

        def read_from(start: int) -> Iterator[Frame]:
            earlier_in_chunk = start - bisect_left(places, places[start])
            return (frame for _, frame in itertools.islice(placed(places[start]), earlier_in_chunk, None))

        return Index(len(places), read_from)

    def count_by_sensor() -> dict[str, int]:
        total: Counter[str] = Counter()
        for file, counts in zip(files, stated, strict=True):
            frames = (item for _, item in _contents(file, warn) if isinstance(item, Frame))
            total.update(counts if counts is not None else (frame.sensor for frame in frames))
        return dict(total)

    def read_with_results() -> Iterator[Frame | dict[str, Any]]:
        for file in files:
            for _, item in _contents(file, warn):
                if isinstance(item, Frame):
                    yield with_profile(item)
                elif (result := _as_result(item)) is not None:
                    yield result

    if (first := next(placed(), None)) is None:
        raise InputError(f"{name} holds no whole radar frame. Was it recorded while frames came?")
    stated = [_stated_counts(file) for file in files]
    count = None if None in stated else sum(sum(counts.values()) for counts in stated if counts) or None
    return Recording(
        first[1].profile,
        count,
        lambda: (frame for _, frame in placed()),
        make_index,
        count_by_sensor,
        read_with_results,
        tuple(files),
    )


def _files_of(path: Path) -> list[Path]:
    if not (files := recordings_in(path) if path.is_dir() else [path]):
        raise InputError(f"{path} is a folder with no .mcap file. Give a recording, or a folder of them.")
    return files


def _contents(path: Path, warn: Warn, position: int = len(MAGIC)) -> Iterator[tuple[int, Frame | bytes]]:
    """Each frame, and the JSON of each result or point cloud, with where its chunk starts."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        warn("%s was removed before it could be read.", path.name)
        return
    foreign_channels = set()  # a frame says all about itself, so it is read even if its channel was lost
    losses = Losses(path.name, warn)
    with file:
        for offset, record in scan(file, position):
            match record:
                case Fault.DAMAGE:
                    losses.begin()
                case Fault.CUT:
                    warn("%s was cut off, as by a crash. Every whole frame in it is read.", path.name)
                case Metadata() if record.name == NAME:
                    _check_version(record.metadata.get("version"), path)
                case Channel() if record.message_encoding == FRAME_ENCODING:
                    _check_version(record.metadata.get("version", VERSION), path)
                case Channel() if record.message_encoding != "json":
                    foreign_channels.add(record.id)
                case Message() if record.channel_id in foreign_channels:
                    pass
                case Message() if (
                    record.data.startswith(b'{"')
                    and record.data.endswith(b"}")
                    and (b"\n" not in record.data)
                ):
                    yield offset, record.data
                case Message():
                    try:
                        frame = wire.decode(record.data.split(b"\n", 2))
                    except InputError:
                        warn("%s holds messages that are not readable frames; they are left out.", path.name)
                    else:
                        losses.see(frame)
                        yield offset, frame
    losses.end()


def _as_result(text: bytes) -> dict[str, Any] | None:
    """None for a point cloud, or for another program's JSON."""
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return found if found.keys() >= {"sensor", "frame", "time", "detections"} else None


def _check_version(version: str | None, path: Path) -> None:
    if version != VERSION:
        raise InputError(
            f"{path.name} is in version {quote(version)} of the recording format, "
            f"and this release reads version {VERSION}. Upgrade gnomp-radar."
        )


def _stated_counts(path: Path) -> dict[str, int] | None:
    """Each sensor's frames by the summary, which only a closed recording has."""
    sensors = {}
    try:
        with path.open("rb") as file:
            for record in summary(file):
                if isinstance(record, Channel) and record.message_encoding == FRAME_ENCODING:
                    sensors[record.id] = record.topic.removeprefix("/").removesuffix("/frames")
                elif isinstance(record, Statistics) and sensors:
                    return {name: record.channel_message_counts.get(key, 0) for key, name in sensors.items()}
    except FileNotFoundError:
        return {}
    return None
