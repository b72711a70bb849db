"""Each sensor's status and counts as retained MQTT messages. Only the present matters, so none is queued."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping

from service.runtime.outputs.topics import Topics

Counts = dict[str, int]  # by zone
Subject = tuple[str, str | None]  # a zone and None, or a tripwire and a direction


class RetainedCounts:
    """Safe to share between threads. `retain` takes a topic and a payload, and must not block.

    A sensor is `online` only while its counts are true: that is sent after them, and `offline` before zeros.
    """

    def __init__(self, topics: Topics, retain: Callable[[str, str], object]) -> None:
        self._topics, self._retain = topics, retain
        self._present: dict[str, dict[Subject, int]] = {}  # by sensor
        self._live: set[str] = set()
        self._inherited: dict[str, list[Subject]] = {}  # of sensors not yet heard in this run
        self._connected = False
        self._lock = threading.Lock()

    def update(
        self, sensor: str, counts: Counts, crossings: Mapping[str, Counts] | None = None, is_live: bool = True
    ) -> None:
        now: dict[Subject, int] = {(zone, None): count for zone, count in counts.items()}
        now |= {(wire, way): count for wire, ways in (crossings or {}).items() for way, count in ways.items()}
        with self._lock:
            before, self._present[sensor] = self._present.get(sensor, {}), now
            if self._connected:
                self._publish(sensor, now, before)
                for subject in {*before, *self._inherited.pop(sensor, [])} - now.keys():
                    self._remove(sensor, subject)
            self._set_status(sensor, is_live)

    def fell_silent(self, sensor: str) -> None:
        with self._lock:
            self._set_status(sensor, False)

    def connection_changed(self, connected: bool) -> None:
        """A broker that restarts may have forgotten everything."""
        with self._lock:
            self._connected, self._inherited = connected, {}
            for sensor, counts in self._present.items() if connected else ():
                if sensor not in self._live:
                    self._retain(self._topics.sensor_status(sensor), "offline")
                self._publish(sensor, counts, {})
                if sensor in self._live:
                    self._retain(self._topics.sensor_status(sensor), "online")

    def found_retained(self, topic: str, payload: bytes | bytearray) -> None:
        """The broker still holds this, perhaps from a run that was killed with someone in the zone."""
        sensor, kind, *names = self._topics.levels(topic)
        subject = (names[0], names[1] if kind == "tripwires" else None) if names else None
        with self._lock:
            if sensor in self._present:
                if subject and subject not in self._present[sensor]:
                    self._remove(sensor, subject)
                return
            if sensor not in self._inherited:
                self._retain(self._topics.sensor_status(sensor), "offline")
            self._inherited.setdefault(sensor, []).extend(filter(None, [subject]))
            if kind == "zones" and payload != b"0":
                self._retain(topic, "0")

    def _set_status(self, sensor: str, is_live: bool) -> None:
        if is_live != (sensor in self._live):
            self._live ^= {sensor}
            if self._connected:
                self._retain(self._topics.sensor_status(sensor), "online" if is_live else "offline")

    def _publish(self, sensor: str, counts: dict[Subject, int], before: dict[Subject, int]) -> None:
        for subject, count in counts.items():
            if subject not in before:
                for topic, payload in self._topics.discovery(sensor, *subject).items():
                    self._retain(topic, payload)
            if count != before.get(subject):
                self._retain(self._topics.count(sensor, *subject), str(count))

    def _remove(self, sensor: str, subject: Subject) -> None:
        """An empty payload deletes a retained message, and Home Assistant's entity with it."""
        for topic in (*self._topics.discovery(sensor, *subject), self._topics.count(sensor, *subject)):
            self._retain(topic, "")
