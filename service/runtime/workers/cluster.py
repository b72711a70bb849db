"""The same jobs on a Dask cluster. Dask reruns the work of a worker that dies."""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import logging
import math
import threading
import time
import uuid
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from distributed import Client, WorkerPlugin

from service.runtime.workers.dask_memory import keep_no_messages, trim_scheduler
from service.runtime.workers.pool import Pool, Prepare, WorkerLost

log = logging.getLogger(__name__)
T = TypeVar("T")

CONNECT_TIMEOUT_S = 10
POLL_S = 0.5
CLOSE_TIMEOUT_S = 0.5
TRIM_S = 10.0
CALLS_PER_THREAD = 2  # one frame travels while another is processed


class _PrepareWorker(WorkerPlugin):
    """Runs on each worker, present or future, before it takes a frame."""

    name = "gnomp-radar"

    def __init__(self, prepare: Prepare) -> None:
        self._prepare = prepare

    async def setup(self, worker: object) -> None:
        # In a thread, so that the worker's heartbeat goes on meanwhile.
        await asyncio.to_thread(self._prepare, True)


class ClusterPool(Pool):
    """A thread keeps the connection, and follows the cluster's size."""

    def __init__(self, address: str, prepare: Prepare) -> None:
        # Dask gives its log a handler of its own, which would bypass the service's format.
        dask_log = logging.getLogger("distributed")
        dask_log.handlers, dask_log.propagate = [], True
        dask_log.setLevel(logging.WARNING)
        logging.getLogger("distributed.client").addFilter(_is_not_about_closing)
        keep_no_messages()
        self._address, self._prepare = address, prepare
        self._client: Any = None  # while connected
        self._threads = 0
        self._pending: set[Future[Any]] = set()
        self._lock = threading.Lock()  # of the client and the pending calls
        self._group, self._numbers = f"gnomp-radar-{uuid.uuid4().hex}", itertools.count()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._stay_connected, name="cluster", daemon=True)
        self._thread.start()

    @property
    def slots(self) -> int:  # type: ignore[override]
        """Asks the client, which knows of a lost scheduler before the calls that it cancels fail."""
        client = self._client
        return CALLS_PER_THREAD * self._threads if client is not None and client.status == "running" else 0

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        try:
            with self._lock:
                if self._client is None:
                    raise ConnectionError("not connected")
                task = self._client.submit(fn, *args, key=self._key(), **kwargs)
                future = asyncio.run_coroutine_threadsafe(_outcome(task), self._client.loop.asyncio_loop)
                self._pending.add(future)
        except Exception as error:
            future = Future()
            future.set_exception(WorkerLost(f"the Dask scheduler is out of reach ({error})"))
        future.add_done_callback(self._pending.discard)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._closed.set()
        self._thread.join(CLOSE_TIMEOUT_S)

    def _key(self) -> tuple[str, int]:
        """The scheduler keeps a record of every group of tasks for ever, so all of ours are one group."""
        return self._group, next(self._numbers)

    def _stay_connected(self) -> None:
        while not self._closed.is_set():
            client = None
            try:
                client = Client(self._address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
                self._follow(client)
            except Exception as error:
                problem = f"The Dask cluster at {self._address} cannot be used: {str(error).rstrip('.')}."
                if not self.started:
                    self.failure = f"{problem} Is its scheduler running, and gnomp-radar on its workers?"
                    return
                self.outage = self.outage or (time.monotonic(), f"{problem} Is its scheduler running?")
                log.warning("%s Trying again.", problem)
            finally:
                self._abandon_calls()
                if (
                    client is not None
                ):  # the next is a new one, since a restarted scheduler has lost the plugin
                    with contextlib.suppress(Exception):
                        client.close(timeout=CLOSE_TIMEOUT_S)
            self._closed.wait(POLL_S)

    def _follow(self, client: Client) -> None:
        self.outage = None
        client.register_plugin(_PrepareWorker(self._prepare))
        # Dask closes a task group with its last task, and would start a new one for the next. This task keeps
        # the group open.
        anchor = client.submit(int, key=self._key())
        self._client, threads, trimmed = client, None, -math.inf
        failure: str | None = None
        while not self._closed.is_set():
            # A cancelled anchor means that the scheduler went away and has already come back.
            if client.status != "running" or anchor.cancelled():
                raise ConnectionError("its scheduler has gone")
            before, threads = threads, _count_threads(client)
            if threads == 0 and before != 0:
                log.warning("The Dask cluster has no worker. Start one: dask worker %s", self._address)
            self._threads, self.started = threads, True
            if time.monotonic() - trimmed > TRIM_S:
                trimmed = time.monotonic()
                failure, known = trim_scheduler(client, CONNECT_TIMEOUT_S), failure
                if failure is not None and known is None:
                    log.warning("The Dask scheduler cannot be trimmed, so its memory may grow: %s", failure)
            self._closed.wait(POLL_S)

    def _abandon_calls(self) -> None:
        """Dask would leave them waiting for a scheduler that may never come back."""
        with self._lock:
            self._threads, self._client = 0, None
        for future in self._pending.copy():
            future.cancel()


def _is_not_about_closing(record: logging.LogRecord) -> bool:
    """A client that is closed while it tries to reconnect logs a traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


async def _outcome(task: Awaitable[T]) -> T:
    return await task


def _count_threads(client: Any) -> int:
    """With a time limit: a scheduler whose machine has lost power closes no connection."""
    try:
        return sum(client.sync(client.scheduler.ncores, callback_timeout=CONNECT_TIMEOUT_S).values())
    except TimeoutError:
        raise ConnectionError("its scheduler does not answer") from None
