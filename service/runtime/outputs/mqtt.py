"""The connection to an MQTT broker. An event is held until the broker has acknowledged it."""

from __future__ import annotations

import contextlib
import functools
import logging
import math
import secrets
import ssl
import sys
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode
from pydantic_core import to_json

from gnomp_radar.results import Event, Result
from radar_io.errors import InputError
from radar_io.text import read_text
from service.runtime.network.addresses import Destination
from service.runtime.outputs.counts import RetainedCounts
from service.runtime.outputs.output import Output
from service.runtime.outputs.topics import DEFAULT_PREFIX, Topics, level

log = logging.getLogger(__name__)

BACKLOG = 10_000  # events
PORTS = {"mqtt": 1883, "mqtts": 8883}
KEEPALIVE_S = 10  # after one and a half of these in silence, the broker publishes the last will
MAX_RECONNECT_S = 4
RESUBSCRIBE_S = 3.0  # a broker that was away has lost its subscribers too: the backlog waits for them
POLL_S = 0.01
GOODBYE_S = 0.5
VITALS_S = 1.0
VITALS = "displacement_mm", "breathing_per_min", "heart_per_min"


class Mqtt(Output[Event]):
    batch = 16  # paho sends up to 20 messages without waiting for an acknowledgement

    def __init__(self, url: str, ca_file: Path | None = None) -> None:
        self._broker = broker = Destination.parse(url, PORTS, "--mqtt")
        super().__init__("mqtt", f"MQTT ({broker})", BACKLOG)
        prefix = "/".join(level(unquote(part)) for part in broker.path.split("/") if part)
        self._topics = Topics(prefix or DEFAULT_PREFIX)
        self._send_from = math.inf  # while there is no connection
        self._acknowledged: set[int] = set()  # message ids
        self._leaving = False
        self._vitals_sent: dict[str, float] = {}  # when, for each sensor that has a target at rest
        self._last_subscription: int | None = None

        self._client = client = Client(CallbackAPIVersion.VERSION2, f"gnomp-radar-{secrets.token_hex(5)}")
        self._counts = RetainedCounts(self._topics, functools.partial(client.publish, retain=True))
        if broker.scheme == "mqtts":
            client.tls_set_context(_tls(ca_file))
        elif ca_file is not None:
            raise InputError("--mqtt-ca is for an encrypted connection. Write the broker as mqtts://HOST.")
        if broker.user is not None:
            client.username_pw_set(broker.user, broker.password)
        client.will_set(self._topics.status, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, MAX_RECONNECT_S)
        client.on_connect = lambda _client, _data, _flags, reason, _properties: self._on_connect(reason)
        client.on_connect_fail = lambda *_: self._report(f"it cannot be reached ({sys.exception()})")
        client.on_disconnect = lambda *_: self._on_disconnect()
        client.on_message = lambda _client, _data, message: self._on_message(message)
        client.on_subscribe = lambda _client, _data, number, *_: self._on_subscribe(number)
        client.on_publish = lambda _client, _data, number, *_: self._acknowledged.add(number)

    def start(self) -> None:
        self._client.connect_async(self._broker.host, self._broker.port, KEEPALIVE_S)
        self._client.loop_start()
        super().start()

    def add_result(self, result: Result, is_live: bool = True) -> None:
        for event in result.events:
            self._put(event)
        counts = {zone: len(ids) for zone, ids in result.zones.items()}
        self._counts.update(result.sensor, counts, result.tripwires, is_live)
        self._send_vitals(result, is_live)

    def _send_vitals(self, result: Result, is_live: bool) -> None:
        """An old rate would be a wrong one, so none is retained or held back. An empty list ends them."""
        sent, now = self._vitals_sent.get(result.sensor), time.monotonic()
        targets = [
            {"id": each.id} | {name: getattr(each, name) for name in VITALS}
            for each in result.targets
            if is_live and any(getattr(each, name) is not None for name in VITALS)
        ]
        if (sent is None) == (not targets) and (sent is None or now - sent < VITALS_S):
            return
        self._vitals_sent[result.sensor] = now
        if not targets:
            del self._vitals_sent[result.sensor]
        message = {"sensor": result.sensor, "time": result.time, "targets": targets}
        self._client.publish(self._topics.vitals(result.sensor), to_json(message))

    def add_absence(self, sensor: str) -> None:
        """The sensor has fallen silent. A result that is not live may follow, to end its targets."""
        self._counts.fell_silent(sensor)

    def _deliver(self, items: list[Event]) -> None:
        self._wait_until(lambda: time.monotonic() >= self._send_from)
        self._acknowledged.clear()
        numbers = {self._client.publish(self._topics.events(e.sensor), to_json(e), qos=1).mid for e in items}
        self._wait_until(lambda: numbers <= self._acknowledged)  # paho repeats them on a new connection

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        while not condition() and not self._out_of_time.wait(POLL_S):
            continue

    def _finish(self) -> None:
        """After an orderly goodbye the broker discards the last will."""
        self._leaving = True
        with contextlib.suppress(RuntimeError):  # not connected
            self._client.publish(self._topics.status, "offline", qos=1, retain=True).wait_for_publish(
                GOODBYE_S
            )
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            return self._report(f"the broker says {str(reason)!r}. Check the user and the password")
        self._send_from = 0.0 if self.problem is None else time.monotonic() + RESUBSCRIBE_S
        if self.problem is None:
            log.info("%s is connected.", self.title)
        self._report(None)
        self._counts.connection_changed(True)
        # The broker answers in order. So by the second answer, what an earlier run left has come and been
        # corrected, and only then is the service `online`.
        topics = self._topics
        self._client.subscribe(
            [(each, 0) for each in (topics.all_statuses, topics.all_counts, topics.all_crossings)]
        )
        _, self._last_subscription = self._client.subscribe(topics.status)

    def _on_subscribe(self, number: int) -> None:
        if number == self._last_subscription and not self._leaving:
            self._announce()

    def _on_disconnect(self) -> None:
        self._send_from = math.inf
        self._counts.connection_changed(False)
        if not self._leaving:
            self._report(self.problem or "the connection was lost")

    def _on_message(self, message: MQTTMessage) -> None:
        if message.topic != self._topics.status:
            if message.retain:
                self._counts.found_retained(message.topic, message.payload)
        elif message.payload == b"offline" and not message.retain and not self._leaving:
            self._announce()  # the will of a run that lost power can come after the next run's start

    def _announce(self) -> None:
        self._client.publish(self._topics.status, "online", qos=1, retain=True)


def _tls(ca_file: Path | None) -> ssl.SSLContext:
    if ca_file is None:
        return ssl.create_default_context()
    # OpenSSL reads only ASCII, whatever an editor has made of the file.
    if certificates := read_text(ca_file, lossy=True).encode("ascii", "ignore").decode():
        with contextlib.suppress(ssl.SSLError, ValueError):
            return ssl.create_default_context(cadata=certificates)
    raise InputError(f"{ca_file} holds no certificate. Give --mqtt-ca a file in the PEM format.")
