"""What changed from one frame's targets to the next: who came and went, in view and in each zone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeVar

from gnomp_radar.results import Event, Target
from gnomp_radar.tracking._tripwires import Direction, Ends, Tripwires
from gnomp_radar.tracking._zones import HYSTERESIS_M, Polygon, contains

T = TypeVar("T")


class Occupancy:
    """The targets that one sensor last reported, the members of each zone, and each tripwire's counts."""

    def __init__(self) -> None:
        self.members: dict[str, list[int]] = {}
        self.crossings: dict[str, dict[str, int]] = {}  # by tripwire and direction. Replaced, never changed
        self._ids: set[int] = set()
        self._zones: Mapping[str, Polygon] = {}
        self._tripwires, self._wires = Tripwires(), dict[str, Ends]()

    def update(
        self,
        targets: Sequence[Target],
        zones: Mapping[str, Polygon],
        time: float,
        sensor: str,
        tripwires: Mapping[str, Ends] | None = None,
        *,
        origins: Mapping[int, complex] | None = None,
    ) -> list[Event]:
        """The events in an order that can be replayed: cross, leave, vanish, appear, enter.

        Left out, the `tripwires` are those of the last call. `origins` has, by id, the x + jy from which a
        new target came before it was shown. A tripwire on that way counts too.
        """
        wires = self._wires if tripwires is None else tripwires
        arrivals = {id_: place for id_, place in (origins or {}).items() if id_ not in self._ids}
        ids, before = {target.id for target in targets}, _renamed(self.members, self._zones, zones)
        members = {
            name: [t.id for t in targets if contains(zone, t, HYSTERESIS_M * (t.id in before.get(name, ())))]
            for name, zone in zones.items()
        }
        events = [
            *(
                Event(time, sensor, "cross", id_, name, direction)
                for name, id_, direction in self._cross(targets, wires, arrivals)
            ),
            *(Event(time, sensor, "leave", id_, name) for name, id_ in _only_in(before, members)),
            *(Event(time, sensor, "vanish", id_) for id_ in sorted(self._ids - ids)),
            *(Event(time, sensor, "appear", id_) for id_ in sorted(ids - self._ids)),
            *(Event(time, sensor, "enter", id_, name) for name, id_ in _only_in(members, before)),
        ]
        self._ids, self.members, self._zones = ids, members, zones
        return events

    def _cross(
        self, targets: Sequence[Target], wires: Mapping[str, Ends], origins: Mapping[int, complex]
    ) -> list[tuple[str, int, Direction]]:
        if not wires and not self._wires:
            return []
        before = _renamed(self.crossings, self._wires, wires)
        found, self._wires = self._tripwires.update(targets, wires, origins), dict(wires)
        self.crossings = {name: dict(before.get(name, {"in": 0, "out": 0})) for name in wires}
        for name, _, direction in found:
            self.crossings[name][direction] += 1
        return found


def _renamed(values: Mapping[str, T], old: Mapping[str, object], new: Mapping[str, object]) -> dict[str, T]:
    """The `values` of the `old` shapes by name. One that has only changed its name keeps its value."""
    values = dict(values)
    for gone in [name for name in values if name not in new]:
        same = (name for name, shape in new.items() if name not in values and shape == old[gone])
        if (name := next(same, None)) is not None:
            values[name] = values.pop(gone)
    return values


def _only_in(these: Mapping[str, list[int]], those: Mapping[str, list[int]]) -> list[tuple[str, int]]:
    return [(name, id_) for name, ids in these.items() for id_ in ids if id_ not in those.get(name, ())]
