"""Which targets cross which lines, and in which direction."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from gnomp_radar.results import Target
from gnomp_radar.tracking._zones import HYSTERESIS_M

Ends = Sequence[tuple[float, float]]
Direction = Literal["in", "out"]


@dataclass(slots=True)
class _Passage:
    """A place is along the wire + j · to its left, in metres from its first end."""

    place: complex  # where the target was last seen
    was_left: bool  # the side on which it was last clear of the wire
    went_through: bool = False  # its last change of side was between the ends


class Tripwires:
    """A crossing counts once the target is clear of the wire, so one who lingers on it is counted once.

    Predicted places do not count: a hidden target may have turned back.
    """

    def __init__(self) -> None:
        self._passages: dict[tuple[complex, complex], dict[int, _Passage]] = {}  # by the ends, and by id

    def update(
        self, targets: Sequence[Target], wires: Mapping[str, Ends], origins: Mapping[int, complex]
    ) -> list[tuple[str, int, Direction]]:
        """The wire, the target and the direction of each crossing. A new target starts at its origin."""
        lines = {name: (complex(*first), complex(*second)) for name, (first, second) in wires.items()}
        before, self._passages = self._passages, {}
        found = {
            ends: list(self._cross(ends, before.get(ends, {}), targets, origins))
            for ends in set(lines.values())
        }
        return [(name, *crossing) for name, ends in lines.items() for crossing in found[ends]]

    def _cross(
        self,
        ends: tuple[complex, complex],
        before: dict[int, _Passage],
        targets: Sequence[Target],
        origins: Mapping[int, complex],
    ) -> Iterator[tuple[int, Direction]]:
        first, length_m = ends[0], abs(ends[1] - ends[0])
        turn = length_m / (ends[1] - first)
        passages = self._passages[ends] = {}
        for target in targets:
            passage = before.pop(target.id, None)
            if target.state != "coasting" and target.x_m is not None and target.y_m is not None:
                place = (complex(target.x_m, target.y_m) - first) * turn
                if passage is None:
                    start = (origins[target.id] - first) * turn if target.id in origins else place
                    passage = _Passage(start, start.imag > 0)
                last, passage.place = passage.place, place
                if (last.imag > 0) != (place.imag > 0):
                    along_m = last.real - last.imag * (place - last).real / (place - last).imag
                    passage.went_through = 0 <= along_m <= length_m
                if abs(place.imag) >= HYSTERESIS_M:
                    yield from _settle(target.id, passage)
            if passage:
                passages[target.id] = passage
        for number, passage in before.items():  # it has vanished just beyond the wire, as behind a door
            yield from _settle(number, passage)


def _settle(number: int, passage: _Passage) -> Iterator[tuple[int, Direction]]:
    was_left, passage.was_left = passage.was_left, passage.place.imag > 0
    if was_left != passage.was_left and passage.went_through:
        yield number, "in" if passage.was_left else "out"
