"""The thread that reads the card's packets. It does nothing else, since a packet that waits may be lost."""

from __future__ import annotations

import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from radar_io.frame import Frame
from radar_io.live.assembler import Assembler

IDLE_S = 0.05  # without a packet, before overdue frames are looked for
_MAX_DATAGRAM = 9000  # a jumbo frame; the card's own have 1466 bytes


class Receiver:
    """Hands each frame to `deliver`, which must not block. It starts out discarding packets."""

    def __init__(self, data: socket.socket, assembler: Assembler, deliver: Callable[[Frame], None]) -> None:
        self.accepting = False
        self.heard = 0  # packets, accepted or not
        self.idle_polls = 0  # times that the socket was found empty for IDLE_S
        self._stop = threading.Event()
        self._thread = ThreadPoolExecutor(1, "receiver")
        self._running = self._thread.submit(self._run, data, assembler, deliver)

    def check(self) -> None:
        """Raise whatever ended the thread."""
        if self._running.done():
            self._running.result()

    def close(self) -> None:
        self._stop.set()
        self._thread.shutdown()

    def _run(self, data: socket.socket, assembler: Assembler, deliver: Callable[[Frame], None]) -> None:
        data.settimeout(IDLE_S)
        while not self._stop.is_set():
            try:
                datagram = data.recv(_MAX_DATAGRAM)
            except TimeoutError:
                frames = assembler.expire(time.time())
                self.idle_polls += 1
            else:
                self.heard += 1
                frames = assembler.add(datagram, time.time()) if self.accepting else []
            for frame in frames:
                deliver(frame)
