"""What stands in which MQTT topic, and how Home Assistant learns of it."""

from __future__ import annotations

import hashlib
import json
import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

DEFAULT_PREFIX = "gnomp-radar"
DISCOVERY_PREFIX = "homeassistant"
# Home Assistant's component: the ending of the entity's name, and what sets it apart.
ENTITIES = {
    "binary_sensor": (
        "occupancy",
        {"device_class": "occupancy", "value_template": "{{ 'ON' if value | int(0) > 0 else 'OFF' }}"},
    ),
    "sensor": ("count", {"state_class": "measurement", "icon": "mdi:radar"}),
}
# Home Assistant takes a fall of such a total for a restart, and goes on adding.
CROSSINGS = {"state_class": "total_increasing", "icon": "mdi:walk"}


@dataclass(frozen=True)
class Topics:
    prefix: str = DEFAULT_PREFIX

    @property
    def status(self) -> str:
        return f"{self.prefix}/status"

    @property
    def all_counts(self) -> str:
        return f"{self.prefix}/+/zones/+"

    @property
    def all_crossings(self) -> str:
        return f"{self.prefix}/+/tripwires/+/+"

    @property
    def all_statuses(self) -> str:
        return f"{self.prefix}/+/status"

    def sensor_status(self, sensor: str) -> str:
        return f"{self.prefix}/{level(sensor)}/status"

    def events(self, sensor: str) -> str:
        return f"{self.prefix}/{level(sensor)}/events"

    def vitals(self, sensor: str) -> str:
        return f"{self.prefix}/{level(sensor)}/vitals"

    def count(self, sensor: str, zone: str, direction: str | None = None) -> str:
        """With a direction, `zone` names a tripwire."""
        ending = f"zones/{level(zone)}" if direction is None else f"tripwires/{level(zone)}/{direction}"
        return f"{self.prefix}/{level(sensor)}/{ending}"

    def levels(self, topic: str) -> list[str]:
        """Those after the prefix: the sensor's name comes first."""
        return [unquote(each) for each in topic.removeprefix(f"{self.prefix}/").split("/")]

    def sensor_and_zone(self, count_topic: str) -> tuple[str, str]:
        sensor, _, zone, *_ = self.levels(count_topic)
        return sensor, zone

    def discovery(self, sensor: str, zone: str, direction: str | None = None) -> dict[str, str]:
        """Topics and payloads: the radar is a device. A zone is two entities, as is a tripwire."""
        device, entity = _identifier(self.prefix, sensor), _identifier(zone, *filter(None, [direction]))
        entities = ENTITIES if direction is None else {"sensor": (direction, CROSSINGS)}
        return {
            f"{DISCOVERY_PREFIX}/{component}/{device}/{entity}/config": json.dumps(
                {
                    "name": f"{zone} {ending}",
                    "unique_id": f"{device}_{entity}_{ending}",
                    "state_topic": self.count(sensor, zone, direction),
                    "availability": [{"topic": self.status}, {"topic": self.sensor_status(sensor)}],
                    "availability_mode": "all",
                    "device": {"identifiers": [device], "name": f"Radar {sensor}", "model": "gnomp-radar"},
                    **specifics,
                }
            )
            for component, (ending, specifics) in entities.items()
        }


def level(name: str) -> str:
    """One level of a topic. What MQTT would read as a separator or a wildcard, or refuse, is %-encoded."""
    return "".join(
        quote(each, safe="", errors="surrogatepass") if each in "/+#%" or not each.isprintable() else each
        for each in name
    )


def _identifier(*names: str) -> str:
    """Discovery allows only ASCII letters, digits, '_' and '-'. The digest keeps similar names apart."""
    digest = hashlib.sha256(json.dumps(names).encode()).hexdigest()[:8]
    return re.sub(r"[^A-Za-z0-9-]+", "_", "_".join([*names, digest]))
