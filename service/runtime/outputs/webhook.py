"""Each event as an HTTP POST, in order."""

from __future__ import annotations

import base64
import functools
import logging
import re
import socket
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from string import punctuation
from urllib.parse import quote

from pydantic_core import to_json

from gnomp_radar.results import Event, Result
from service.runtime.network.addresses import Destination
from service.runtime.outputs.output import Output, Unavailable

log = logging.getLogger(__name__)

BACKLOG = 10_000  # events
TIMEOUT_S = 5.0  # to connect, and again for the whole request and its answer
LONGEST_PAUSE_S = 300.0  # that a receiver can ask for
ATTEMPTS = 6  # of an event that was sent and not accepted; it must not hold up the others for ever
PORTS = {"http": 80, "https": 443}
WORTH_REPEATING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS, *range(500, 600))


class Webhook(Output[Event]):
    def __init__(self, url: str, number: int = 1) -> None:
        to = Destination.parse(url, PORTS, "--webhook")
        super().__init__(f"webhook{number}", f"Webhook {number} ({to})", BACKLOG)
        self._connection = functools.partial(HTTPConnection, to.host, to.port, TIMEOUT_S)
        if to.scheme == "https":
            self._connection = functools.partial(
                HTTPSConnection, to.host, to.port, timeout=TIMEOUT_S, context=ssl.create_default_context()
            )
        self._path = quote(to.path or "/", safe=punctuation) + (
            to.query and f"?{quote(to.query, punctuation)}"
        )
        self._headers = {"Content-Type": "application/json", "User-Agent": "gnomp-radar"}
        if to.user is not None:
            credentials = base64.b64encode(f"{to.user}:{to.password or ''}".encode()).decode()
            self._headers["Authorization"] = f"Basic {credentials}"
        self._attempts = 0
        self._paused_until = 0.0

    def add_result(self, result: Result) -> None:
        for event in result.events:
            self._put(event)

    def _deliver(self, items: list[Event]) -> None:
        (event,) = items
        if self._out_of_time.wait(self._paused_until - time.monotonic()):
            raise Unavailable(self.problem or "the service is stopping")
        status, answer = self._post(to_json(event))
        self._attempts += 1
        if (status is None or status in WORTH_REPEATING) and self._attempts < ATTEMPTS:
            raise Unavailable(answer)
        self._attempts = 0
        if status is not None and status // 100 == 2:
            return self._report(None)
        self.problem = answer
        self._count_dropped(1)
        log.warning("%s did not accept an event, which is dropped: %s.", self.title, answer)

    def _post(self, body: bytes) -> tuple[int | None, str]:
        """The status, if one came, and the outcome in words. Redirects are not followed."""
        with closing(self._connection()) as connection:
            try:
                connection.connect()
            except OSError as error:  # nothing was sent, so this costs no attempt
                raise Unavailable(f"it cannot be reached ({error.strerror or error})") from None
            try:
                with _deadline(connection.sock):
                    connection.request("POST", self._path, body, self._headers)
                    with connection.getresponse() as response:
                        status, retry_after = response.status, response.getheader("Retry-After", "")
            except (OSError, HTTPException) as error:
                return None, f"it gave no answer within {TIMEOUT_S:g} s ({type(error).__name__})"
        if status in WORTH_REPEATING:
            self._paused_until = time.monotonic() + min(_pause_s(retry_after), LONGEST_PAUSE_S)
        return status, f"it answered {status}"


@contextmanager
def _deadline(connection: socket.socket) -> Iterator[None]:
    """A socket's own timeout begins anew with each byte, so a slow answer could last for ever."""

    def cut_off() -> None:
        with suppress(OSError):
            socket.socket.shutdown(connection, socket.SHUT_RDWR)  # beneath TLS, which another thread reads

    timer = threading.Timer(TIMEOUT_S, cut_off)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _pause_s(retry_after: str) -> float:
    """The header holds seconds or a date. Anything else asks for no pause."""
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", retry_after.strip()):
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        date = parsedate_to_datetime(retry_after)
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
    return 0.0
