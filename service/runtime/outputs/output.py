"""What every output is made of: a bounded backlog, and a thread that works it off."""

from __future__ import annotations

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Collection
from typing import Any, Generic, TypeVar

log = logging.getLogger(__name__)
T = TypeVar("T")

FIRST_RETRY_S, LAST_RETRY_S = 0.25, 10.0  # the wait doubles from the one to the other
IDLE_S = 1.0
FLUSH_S, FINISH_S = 1.5, 0.7  # at exit, for the backlog and for closing: the service ends within 5 s


class Unavailable(Exception):
    """The destination cannot take anything at the moment. The same items are offered again."""


class Output(ABC, Generic[T]):
    """When the backlog is full the oldest item gives way, and is counted."""

    batch = 1  # the most items that are delivered together

    def __init__(self, name: str, title: str, capacity: float) -> None:
        self.name, self.title = name, title  # for the metrics; for the log
        self.dropped = 0
        self.problem: str | None = None
        self._space = capacity
        self._backlog: deque[tuple[T, int]] = deque()
        self._in_hand = self._overflowed = 0
        self._changed = threading.Condition()
        self._closing = False
        self._out_of_time = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @property
    def waiting(self) -> int:
        return len(self._backlog) + self._in_hand

    def start(self) -> None:
        self._thread.start()

    @abstractmethod
    def _deliver(self, items: list[T]) -> None:
        """May block, and raise Unavailable."""

    def _maintain(self) -> None:
        """Called between deliveries, and every second while there are none."""

    def _finish(self) -> None:
        """Called after the last delivery."""

    def _put(self, item: T, size: int = 1) -> None:
        with self._changed:
            while self._backlog and self._space < size:
                self._space += self._backlog.popleft()[1]
                self._count_dropped(1)
                self._overflowed += 1
                if self._overflowed.bit_count() == 1:  # ever more rarely
                    log.warning("%s is too far behind. Dropped so far: %d.", self.title, self.dropped)
            self._backlog.append((item, size))
            self._space -= size
            self._changed.notify()

    def _count_dropped(self, count: int) -> None:
        with self._changed:
            self.dropped += count

    def _report(self, problem: str | None) -> None:
        """One line when a problem begins, and one when it ends."""
        if problem is not None and problem != self.problem:
            log.warning("%s is failing: %s. It will be tried again.", self.title, problem.rstrip("."))
        elif problem is None and self.problem is not None:
            log.info("%s works again.", self.title)
        self.problem = problem

    def _run(self) -> None:
        while (items := self._take()) is not None:
            try:
                if items:
                    self._deliver_with_retries(items)
                if not self._out_of_time.is_set():
                    self._maintain()
            except Exception:  # one item must never end the output
                self._count_dropped(self._in_hand)
                log.exception("%s met an internal error.", self.title)
        self._finish()

    def _take(self) -> list[T] | None:
        with self._changed:
            self._in_hand = 0
            self._changed.wait_for(lambda: self._backlog or self._closing, IDLE_S)
            if self._out_of_time.is_set() or (self._closing and not self._backlog):
                return None
            taken = [self._backlog.popleft() for _ in range(min(self.batch, len(self._backlog)))]
            self._space += sum(size for _, size in taken)
            self._in_hand = len(taken)
        return [item for item, _ in taken]

    def _deliver_with_retries(self, items: list[T]) -> None:
        wait_s = FIRST_RETRY_S
        while True:
            try:
                self._deliver(items)
                self._in_hand = 0
                return
            except Unavailable as error:
                self._report(str(error))
            if self._out_of_time.wait(wait_s):
                return
            wait_s = min(2 * wait_s, LAST_RETRY_S)


def close_outputs(outputs: Collection[Output[Any]]) -> None:
    """All get the same moment to work off their backlogs, side by side."""
    for output in outputs:
        if output._thread.ident is None:  # the service failed to start, and this has a file to close
            output._thread.start()
        with output._changed:
            output._closing = True
            output._changed.notify()
    _join(outputs, FLUSH_S)
    for output in outputs:
        if output.waiting:
            log.warning("%s ends with %d undelivered.", output.title, output.waiting)
        output._out_of_time.set()
    _join(outputs, FINISH_S)


def _join(outputs: Collection[Output[Any]], timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    for output in outputs:
        output._thread.join(max(deadline - time.monotonic(), 0))
