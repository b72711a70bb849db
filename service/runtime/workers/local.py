"""Local worker processes, each replaced when it dies or hangs.

The standard ProcessPoolExecutor will not do: one death breaks it whole, and a hang is never noticed.
"""

from __future__ import annotations

import functools
import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from service.runtime.workers.pool import Pool, Prepare
from service.runtime.workers.process import Worker

log = logging.getLogger(__name__)
T = TypeVar("T")

START_ATTEMPTS = 3
START_TIMEOUT_S = 120.0  # leaves a small, busy board time to import the estimator
CHECK_S = 0.1


class LocalPool(Pool):
    """One thread tends each process: starts it, feeds it calls, and starts another when it is lost."""

    def __init__(self, workers: int, prepare: Prepare, timeout_s: float) -> None:
        self._size, self._prepare, self._timeout_s = workers, prepare, timeout_s
        self._calls: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = queue.SimpleQueue()
        self._deadlines: dict[Worker, float] = {}  # every live worker; infinite while it is idle
        self._lock = threading.Lock()
        self._closed = threading.Event()
        tasks = [self._tend] * workers + [self._kill_hung]
        self._threads = [threading.Thread(target=task, name="pool", daemon=True) for task in tasks]
        for thread in self._threads:
            thread.start()

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        self._calls.put((future, functools.partial(fn, *args, **kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        with self._lock:
            self._closed.set()
            for worker in self._deadlines:
                worker.kill("was stopped")
        for thread in self._threads:
            thread.join()
        while not self._calls.empty():
            self._calls.get()[0].cancel()

    def _tend(self) -> None:
        failed_starts = 0
        while not self._closed.is_set():
            worker = None
            try:
                worker = self._launch()
                self._call(worker, START_TIMEOUT_S, self._prepare, True)
                # This worker has started, so losing it later must not count as a failed start.
                failed_starts = -1
                self._feed(worker)
            except Exception as error:
                if self._closed.is_set():
                    return
                failed_starts += 1
                if not self.started and failed_starts >= START_ATTEMPTS:
                    self.failure = f"The workers cannot start: {error}"
                    return
                if self.started:
                    log.warning("Starting a new worker, since %s.", error)
            finally:
                if worker is not None:
                    with self._lock:
                        del self._deadlines[worker]
                    worker.close()
            self._closed.wait(min(failed_starts, 10) / 2)

    def _launch(self) -> Worker:
        with self._lock:
            worker = Worker()
            self._deadlines[worker] = math.inf
            if self._closed.is_set():
                worker.kill("was stopped")
        return worker

    def _feed(self, worker: Worker) -> None:
        self._count(+1)
        try:
            while True:
                worker.check()
                try:
                    future, call = self._calls.get(timeout=CHECK_S)
                except queue.Empty:
                    continue
                if future.set_running_or_notify_cancel():
                    self._run(worker, future, call)
        finally:
            self._count(-1)

    def _run(self, worker: Worker, future: Future[Any], call: Callable[[], Any]) -> None:
        try:
            value = self._call(worker, self._timeout_s, call)
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(value)

    def _call(self, worker: Worker, timeout_s: float, function: Callable[..., T], *args: Any) -> T:
        self._deadlines[worker] = time.monotonic() + timeout_s
        try:
            return worker.call(function, *args)
        finally:
            self._deadlines[worker] = math.inf

    def _count(self, change: int) -> None:
        with self._lock:
            self.slots += change
            self.started |= self.slots == self._size

    def _kill_hung(self) -> None:
        while not self._closed.wait(CHECK_S):
            with self._lock:
                for worker, deadline in self._deadlines.items():
                    if time.monotonic() > deadline:
                        worker.kill("gave no answer in time")
