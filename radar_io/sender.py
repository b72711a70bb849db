"""The sensor's end of the link: a PUSH socket that never holds more than a few frames."""

from __future__ import annotations

import contextlib
import logging
import re
import time
from pathlib import Path
from typing import Self

import zmq

from radar_io import wire
from radar_io.errors import InputError, argument, quote
from radar_io.frame import Frame
from radar_io.pacing import paced as paced
from radar_io.text import read_text

QUEUE_FRAMES = 4  # what waits here while the link stalls is stale when it arrives
PATIENCE_S = 1.0  # longer than it takes to connect, or for a busy link to take a frame
IPC_HOLD_S = 0.5  # unlike over TCP, a busy receiver discards what it has not read when we hang up
KEEPALIVE_S = 10  # finds a service that vanished without closing the connection

_REFUSED = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL

# A key is 32 bytes in Z85.
_KEY_LINE = re.compile(
    r"""^\s*(public|secret)-key\s*=\s*["']?([][0-9a-zA-Z.:+=^!/*?&<>(){}@%$#-]{40})""", re.M
)

log = logging.getLogger(__name__)


class FrameSocket:
    """Sends frames to a service, connecting and reconnecting by itself. For one thread at a time.

    By default a frame that the link has not taken after a second is dropped and counted. A `lossless`
    sender waits instead, in `send` and in `close`, for as long as it takes.

    `server_key`, the service's public CURVE certificate, encrypts the link. `client_key` is this
    sensor's secret certificate, for a service that admits only sensors it knows.
    """

    def __init__(
        self,
        address: str,
        *,
        server_key: str | Path | None = None,
        client_key: str | Path | None = None,
        lossless: bool = False,
    ) -> None:
        self.address = address
        self.sent = 0
        self.dropped = 0
        self._lossless = lossless
        self._stalled = self._refused = False
        curve = _curve_options(server_key, client_key)
        # A context of its own, because only ending a context waits for queued messages to leave.
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUSH)
        options = {
            zmq.SNDHWM: QUEUE_FRAMES,
            zmq.IMMEDIATE: 1,  # queue nothing for a service that is not there
            zmq.IPV6: int("[" in address),
            zmq.TCP_KEEPALIVE: 1,
            zmq.TCP_KEEPALIVE_IDLE: KEEPALIVE_S,
            zmq.TCP_KEEPALIVE_INTVL: KEEPALIVE_S,
        }
        for option, value in (options | curve).items():
            self._socket.set(option, value)
        self._refusals = self._socket.get_monitor_socket(_REFUSED)
        try:
            self._socket.connect(address)
        except zmq.ZMQError as error:
            self._close(0)
            raise InputError(
                f"Cannot send to {quote(address)}: {zmq.strerror(error.errno or 0)}. "
                "Give the service's ingest address, such as tcp://127.0.0.1:5555."
            ) from None

    def send(self, frame: Frame) -> bool:
        """Queue the frame. False if it was dropped."""
        parts = wire.encode(frame)
        while not self._offer(parts):
            self._retry_if_refused()
            if not self._stalled:
                self._stalled = True
                log.warning(
                    "Nobody takes frames at %s; %s. Is `gnomp-radar serve` listening there, "
                    "with the same keys if it has any?",
                    self.address,
                    "waiting" if self._lossless else "dropping them meanwhile",
                )
            if not self._lossless:
                self.dropped += 1
                return False
        if self._stalled:
            self._stalled = self._refused = False
            log.info("Frames are getting through to %s.", self.address)
        self.sent += 1
        return True

    def close(self) -> None:
        """Let the queued frames leave, and disconnect."""
        if self._lossless and self.address.startswith("ipc://"):
            time.sleep(IPC_HOLD_S)
        self._close(None if self._lossless else PATIENCE_S)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.close()
        else:  # whoever pressed Ctrl-C does not want to wait for a stalled link
            self._close(PATIENCE_S)

    def _offer(self, parts: list[bytes]) -> bool:
        deadline = time.monotonic() + PATIENCE_S
        while (left := deadline - time.monotonic()) > 0 and self._socket.poll(int(left * 1000), zmq.POLLOUT):
            try:
                self._socket.send_multipart(parts, zmq.DONTWAIT, copy=False)
                return True
            except zmq.Again:
                continue  # the connection broke just now
        return False

    def _retry_if_refused(self) -> None:
        """libzmq connects again after any failure but a refused handshake. Keys get added, though."""
        if not self._refusals.poll(0):
            return
        while self._refusals.poll(0):
            self._refusals.recv_multipart()
        if not self._refused:
            self._refused = True
            log.warning(
                "The service at %s refuses this sender's key, or lack of one. Retrying.", self.address
            )
        with contextlib.suppress(zmq.ZMQError):  # it may have forgotten the address already
            self._socket.disconnect(self.address)
        self._socket.connect(self.address)

    def _close(self, linger_s: float | None) -> None:
        if not self._socket.closed:
            self._socket.disable_monitor()
        self._refusals.close(linger=0)
        self._socket.close(linger=-1 if linger_s is None else int(linger_s * 1000))
        self._context.term()


Sender = FrameSocket  # its released name. Scripts want `gnomp_radar.Sender`, which also numbers their frames


def _curve_options(server_key: str | Path | None, client_key: str | Path | None) -> dict[int, bytes]:
    if server_key is None:
        if client_key is not None:
            raise InputError(
                f"A client key needs the service's public key beside it ({argument('server_key')})."
            )
        return {}
    public, secret = zmq.curve_keypair() if client_key is None else read_certificate(client_key)
    if secret is None:
        raise InputError(f"{client_key} holds no secret key. Give the sensor's .key_secret file.")
    return {
        zmq.CURVE_SERVERKEY: read_certificate(server_key)[0],
        zmq.CURVE_PUBLICKEY: public,
        zmq.CURVE_SECRETKEY: secret,
    }


def read_certificate(path: str | Path) -> tuple[bytes, bytes | None]:
    """The public key in a certificate, and the secret one if it is there."""
    # pyzmq's own reader takes only ASCII, and these files get copied by hand between machines.
    keys = {kind: key.encode() for kind, key in _KEY_LINE.findall(read_text(path, lossy=True))}
    if "public" not in keys:
        raise InputError(f"{path} is not a CURVE certificate. Make one with `gnomp-radar keys`.")
    return keys["public"], keys.get("secret")
