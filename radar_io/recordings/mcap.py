"""Writes our own recordings: MCAP files with each sensor's frames, results and point clouds.

A frame's message is the three parts of the wire format, with a line feed after the name and after the
header. It ends a chunk, which goes to the operating system at once, so a crash costs no earlier frame.
"""

from __future__ import annotations

import contextlib
import json
import logging
import os
import struct
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from mcap.writer import CompressionType, Writer

from radar_io import wire
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.recordings import _foxglove

log = logging.getLogger(__name__)

VERSION = 1
METADATA = "gnomp-radar"  # the name of the record that holds the version
FRAME_ENCODING = "gnomp-radar.frame"


class _Kind(NamedTuple):
    """One of a sensor's topics."""

    topic: str
    encoding: str
    schema_name: str | None = None
    schema: dict[str, Any] | None = None


_FRAMES = _Kind("frames", FRAME_ENCODING)
_POINTS = _Kind("points", "json", "foxglove.PointCloud", _foxglove.CLOUD_SCHEMA)
_RESULTS = _Kind("results", "json", "gnomp_radar.Result", _foxglove.RESULT_SCHEMA)


class Recorder:
    """Safe to share between threads. If the disk fails it logs why, sets `error` and records no more."""

    def __init__(self, path: str | Path, overwrite: bool = False) -> None:
        self.path = Path(path)
        self.error: str | None = None
        try:
            self._file = self.path.open("wb" if overwrite else "xb")
        except FileExistsError:
            raise InputError(f"{path} already exists. Record to another name, or add --overwrite.") from None
        self._lock = threading.Lock()
        self._channels: dict[tuple[str, str], int] = {}
        # Noise-like samples hardly compress, and a live stream has no time to spare for trying.
        self._writer = Writer(self._file, compression=CompressionType.NONE)
        with self._writing():
            self._writer.start(library="gnomp-radar")
            self._writer.add_metadata(METADATA, {"version": str(VERSION)})
            self._writer.flush()

    def write_frame(self, frame: Frame) -> None:
        message = b"\n".join(wire.encode(frame))
        with self._writing() as is_open:
            if is_open:
                self._add(_FRAMES, frame.sensor, frame.number, frame.time, message)
                self._writer.flush()

    def write_result(self, result: Mapping[str, Any]) -> None:
        """Also writes its detections as a point cloud. Both reach the disk with the next frame."""
        messages = ((_RESULTS, json.dumps(result)), (_POINTS, json.dumps(_foxglove.point_cloud(result))))
        with self._writing() as is_open:
            if is_open:
                for kind, text in messages:
                    self._add(kind, result["sensor"], result["frame"], result["time"], text.encode())

    def close(self) -> None:
        with self._writing() as is_open:
            if is_open:
                self._writer.finish()
                self._file.flush()
                if self.path.is_file():  # a device cannot be synced
                    os.fsync(self._file.fileno())
                self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[bool]:
        """Holds the lock, and says whether the file is still open."""
        with self._lock:
            try:
                yield not self._file.closed
            except (OSError, struct.error) as error:  # the latter: MCAP's 65535 channels are used up
                self.error = getattr(error, "strerror", None) or str(error)
                log.error(
                    "Recording to %s has stopped: %s. Its whole frames are kept.", self.path, self.error
                )
                with contextlib.suppress(OSError):
                    self._file.close()

    def _add(self, kind: _Kind, sensor: str, number: int, stamp: float, data: bytes) -> None:
        if (sensor, kind.topic) not in self._channels:
            schema = 0  # none
            if kind.schema_name:
                schema = self._writer.register_schema(
                    kind.schema_name, "jsonschema", json.dumps(kind.schema).encode()
                )
            self._channels[sensor, kind.topic] = self._writer.register_channel(
                f"/{sensor}/{kind.topic}", kind.encoding, schema
            )
        self._writer.add_message(
            self._channels[sensor, kind.topic],
            log_time=time.time_ns(),  # one clock for all sensors, whatever theirs say
            publish_time=_foxglove.nanoseconds(stamp),
            sequence=number % 2**32,
            data=data,
        )
