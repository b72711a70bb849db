"""Reads the PULL socket as fast as messages come, so that the pipeline alone decides what to drop."""

from __future__ import annotations

import dataclasses
import itertools
import logging
import threading
import time
from collections.abc import Callable

import zmq
from zmq.utils.monitor import recv_monitor_message

from radar_io import wire
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.profile import Profile
from service.runtime.metrics import Metrics
from service.runtime.network.sockets import Sockets, bind
from service.runtime.pipeline import Pipeline, TooManySensors

log = logging.getLogger(__name__)

BACKLOG = 4  # messages that ZeroMQ holds for each sender
POLL_MS = 100
_HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)


class Ingest:
    def __init__(
        self, sockets: Sockets, address: str, profile: Profile | None, pipeline: Pipeline, metrics: Metrics
    ) -> None:
        self.listeners: list[Callable[[Frame], None]] = []  # see every frame, dropped or not; never block
        self._sockets, self._profile, self._pipeline, self._metrics = sockets, profile, pipeline, metrics
        self._socket = sockets.open(zmq.PULL, {zmq.RCVHWM: BACKLOG, zmq.MAXMSGSIZE: wire.MAX_MESSAGE_BYTES})
        self._monitor = self._socket.get_monitor_socket(
            _HANDSHAKE_FAILED | zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED
        )
        self._unheard: set[int] = set()  # the connections since whose start no message has come
        self.address = bind(self._socket, address, "--ingest")
        self._bare_numbers = itertools.count()
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="ingest", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closed = True
        if self._thread.is_alive():
            self._thread.join()
        self._socket.disable_monitor()

    def _run(self) -> None:
        poller = zmq.Poller()
        poller.register(self._monitor, zmq.POLLIN)
        poller.register(self._socket, zmq.POLLIN)
        while not self._closed:
            for socket, _ in poller.poll(POLL_MS):
                try:
                    self._receive() if socket is self._socket else self._note_connection()
                except Exception:  # one message must never deafen the service
                    self._metrics.refused("internal_error")
                    log.exception("A message could not be handled.")

    def _receive(self) -> None:
        message = self._socket.recv_multipart(copy=False)
        self._unheard.clear()
        if not self._sockets.admits(message[0]):
            self._metrics.refused("deleted_key")
            return log.warning("Refused a message: its sender's key has been deleted.")
        parts = [part.buffer for part in message]
        try:
            frame = wire.decode(parts, self._profile)
            if len(parts) == 1:
                frame = dataclasses.replace(frame, number=next(self._bare_numbers), time=time.time())
            self._pipeline.offer(frame, sum(map(len, parts)), self.listeners)
        except wire.WireError as error:
            self._metrics.refused("bad_message")
            name = bytes(parts[0][: wire.MAX_NAME_BYTES]).decode(errors="replace")
            log.warning("Refused a message%s. %s", f" from {name!r}" if len(parts) == 3 else "", error)
        except InputError as error:
            self._metrics.refused("too_many_sensors" if isinstance(error, TooManySensors) else "bad_message")
            log.warning("Refused a frame. %s", error)

    def _note_connection(self) -> None:
        news = recv_monitor_message(self._monitor)
        event, connection = news["event"], news["value"]
        if event == zmq.EVENT_ACCEPTED:
            self._unheard.add(connection)
        elif event == zmq.EVENT_DISCONNECTED:
            self._metrics.disconnects.inc()
            # ZeroMQ cuts off an oversized message before it allocates for it, and reports only this.
            if connection in self._unheard and not self._socket.poll(0):
                log.info("A sender has left unheard. It sent nothing, or a message over the limit of 64 MiB.")
            else:
                log.info("A sender has left.")
            self._unheard.discard(connection)
        else:
            self._metrics.refused("handshake")
            log.warning("Refused a sender: it does not speak ZeroMQ, or its keys do not fit those of --keys.")
