"""A bounded queue and a thread, between the receiver and anything that can stall: a link or a disk."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from radar_io.frame import Frame


class Outlet:
    """Calls `consume` on frames in order. When it falls behind, the oldest are dropped and counted."""

    def __init__(
        self, consume: Callable[[Frame], object], max_bytes: int, max_wait_s: float = math.inf
    ) -> None:
        self.dropped = 0
        self._max_bytes = max_bytes
        self._max_wait_s = max_wait_s
        self._queue: deque[tuple[float, Frame]] = deque()
        self._changed = threading.Condition()
        self._closed = False
        self._running: Future[None] = Future()
        # A daemon, since a signal may come before anyone holds this outlet to close it.
        threading.Thread(target=self._run, args=(consume,), name="outlet", daemon=True).start()

    def put(self, frame: Frame) -> None:
        """Never blocks. Raises whatever `consume` raised."""
        if self._running.done():
            self._running.result()
        with self._changed:
            if len(self._queue) * frame.queued_bytes >= self._max_bytes:
                self._queue.popleft()
                self.dropped += 1
            self._queue.append((time.monotonic(), frame))
            self._changed.notify()

    def close(self) -> None:
        """Wait for the queue to empty."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._running.result()

    def _run(self, consume: Callable[[Frame], object]) -> None:
        try:
            self._drain(consume)
        except BaseException as error:
            self._running.set_exception(error)
        else:
            self._running.set_result(None)

    def _drain(self, consume: Callable[[Frame], object]) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closed)
                if not self._queue:
                    return
                queued_at, frame = self._queue.popleft()
                if time.monotonic() - queued_at > self._max_wait_s:
                    self.dropped += 1
                    continue
            consume(frame)
