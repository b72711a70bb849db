"""Who may ask: checks on the Host, the Origin, the token and the body's size, before any route runs."""

from __future__ import annotations

import ipaddress
import logging
import secrets
from collections.abc import Collection
from dataclasses import dataclass, field

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from radar_io.errors import quote
from service.runtime.metrics import Metrics

log = logging.getLogger(__name__)

MAX_BODY_BYTES = 256 * 2**10  # the most zones, with the most corners, take about 170 KiB
PROBES = ("/healthz", "/readyz")
# Statuses that mean "turned away", whether here or in a route, and the reason they are counted under.
REFUSALS = {401: "token", 403: "other_site", 413: "body_too_large", 429: "too_many_streams"}
RESPONSE_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",  # framed by another site, the page's controls could be clicked unawares
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_TOO_LARGE = f"The body is over the limit of {MAX_BODY_BYTES} bytes."


@dataclass(frozen=True)
class Access:
    token: str | None = field(default=None, repr=False)
    hosts: Collection[str] = ()  # names, in lower case, besides localhost and IP addresses


class Guard:
    def __init__(self, app: ASGIApp, access: Access, metrics: Metrics) -> None:
        self._app, self._access, self._metrics = app, access, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        body_bytes = 0

        async def receive_within_limit() -> Message:
            nonlocal body_bytes
            message = await receive()
            body_bytes += len(message.get("body", b""))
            if body_bytes > MAX_BODY_BYTES:  # a chunked body declares no length
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def send_and_count(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(RESPONSE_HEADERS)
                if (reason := REFUSALS.get(message["status"])) is not None:
                    self._metrics.refused(reason)
                    # Nothing that the client wrote is logged: it may hold a token.
                    log.warning("Refused a request from %s: %s.", (scope.get("client") or "?")[0], reason)
            await send(message)

        answer = self._refusal(scope["path"], Headers(scope=scope)) or self._app
        await answer(scope, receive_within_limit, send_and_count)

    def _refusal(self, path: str, headers: Headers) -> JSONResponse | None:
        if path in PROBES:
            return None
        host, origin = headers.get("host", "localhost").lower(), headers.get("origin")
        if not self._is_ours(_name(host)):
            detail = f"This service is not known as {quote(_name(host))}. Name it with --allow-host."
            return JSONResponse({"detail": detail}, 403)
        if origin is not None and origin.lower().partition("://")[2] != host:
            return JSONResponse({"detail": "Pages from other sites may not use this service."}, 403)
        if not (path == "/" or path.startswith("/static/") or self._has_token(headers)):
            detail = "Send the service's token in the header Authorization: Bearer TOKEN."
            return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
        if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
            return JSONResponse({"detail": _TOO_LARGE}, 413)
        return None

    def _is_ours(self, name: str) -> bool:
        """Another site can point its own name at this machine (DNS rebinding), but not an IP address."""
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name == "localhost" or name in self._access.hosts
        return True

    def _has_token(self, headers: Headers) -> bool:
        if self._access.token is None:
            return True
        scheme, _, given = headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and secrets.compare_digest(
            given.strip().encode("latin-1"), self._access.token.encode()
        )


def _name(host: str) -> str:
    """The Host header without its port."""
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
