"""Frames from a script into a running service."""

from __future__ import annotations

import time
import weakref
from dataclasses import replace
from pathlib import Path
from typing import Self

from gnomp_radar.frames import Numbering, checked
from radar_io import wire
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.sender import FrameSocket


class Sender:
    """Sends frames to a service's ingest address, connecting and reconnecting by itself.

    `sensor` replaces each frame's own name. Frames made with no number or time are counted and stamped here.
    A frame that the link has not taken after a second is dropped, unless the sender is `lossless` and waits.
    The keys are the files of `gnomp-radar keys`.

    >>> frame = gr.open("walker.bin", "walker.profile.json")[0]
    >>> with gr.Sender(INGEST, sensor="door") as sender:  # such as "tcp://127.0.0.1:5555"
    ...     sender.send(gr.quantize(frame, bits=2))
    True
    """

    def __init__(
        self,
        address: str = "tcp://127.0.0.1:5555",
        sensor: str | None = None,
        *,
        server_key: str | Path | None = None,
        client_key: str | Path | None = None,
        lossless: bool = False,
    ) -> None:
        if sensor is not None:
            wire.encode_name(sensor)
        self.sensor = sensor
        self._numbering = Numbering()
        self._link = FrameSocket(address, server_key=server_key, client_key=client_key, lossless=lossless)
        # A script that never closes its sender still gets its last frames out.
        self._finish = weakref.finalize(self, self._link.close)

    @property
    def sent(self) -> int:
        return self._link.sent

    @property
    def dropped(self) -> int:
        return self._link.dropped

    def send(self, frame: Frame) -> bool:
        """Queue the frame. False if it was dropped."""
        if not self._finish.alive:
            raise InputError("This sender is closed. Make a new one.")
        named = frame if self.sensor is None else replace(checked(frame), sensor=self.sensor)
        return self._link.send(self._numbering(named, earliest=time.time()))

    def close(self) -> None:
        """Let the queued frames leave, and disconnect."""
        self._finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._finish.detach():
            self._link.__exit__(kind)

    def __repr__(self) -> str:
        return f"<Sender to {self._link.address}: {self.sent} sent, {self.dropped} dropped>"
