"""Tripwires, and zones that change their names."""

import numpy as np
import pytest

from gnomp_radar.results import Target
from gnomp_radar.settings import Zone
from gnomp_radar.tracking import Occupancy
from gnomp_radar.tracking._zones import contains, within_any

DOOR = {"door": [(-1, 3), (1, 3)]}  # looking along +x, the left is +y


def at(x_m, y_m, state="moving", z_m=None):
    return Target(1, x_m, y_m, 0, 0, 1, 0, 0, z_m, state)


def directions(path, wires=DOOR):
    occupancy = Occupancy()
    events = [event for place in path for event in occupancy.update([at(*place)], {}, 0, "s", wires)]
    found = [event.direction for event in events + occupancy.update([], {}, 0, "s") if event.kind == "cross"]
    assert occupancy.crossings == {"door": {way: found.count(way) for way in ("in", "out")}}
    return found


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ([(0, 2), (0, 4), (0, 2)], ["in", "out"]),
        ([(0, 2), *[(0, 3.2), (0, 2.8)] * 20, (0, 4)], ["in"]),
        ([(0, 2), (0, 3.1), (0, 2)], []),
        ([(2, 2), (2, 4), (0, 4)], []),
        ([(0, 2), (0, 4), (2, 4), (2, 2), (0, 2), (0, 4)], ["in", "in"]),
        ([(0, 2), (0, 2.9), (0, 3.5, "coasting"), (0, 2.5)], []),
        ([(0, 2), (0, 3.5, "coasting"), (0, 9)], ["in"]),
        ([(0, 4), (0, 2.9)], ["out"]),
        ([(None, None)], []),
    ],
    ids=[
        "both ways",
        "lingers",
        "turns back",
        "beside",
        "round",
        "predicted",
        "hidden",
        "vanishes",
        "no azimuth",
    ],
)
def test_a_crossing_counts_once_and_in_its_direction(path, expected):
    assert directions(path) == expected
    swapped = {"in": "out", "out": "in"}
    assert directions(path, {"door": DOOR["door"][::-1]}) == [swapped[each] for each in expected]


def test_renaming_an_occupied_zone_gives_no_event():
    occupancy, square = Occupancy(), [(0, 0), (2, 0), (2, 2), (0, 2)]
    occupancy.update([at(1, 1)], {"old": square}, 0, "s")
    assert occupancy.update([at(1, 2.1)], {"new": square}, 1, "s") == []
    assert [(event.kind, event.zone) for event in occupancy.update([at(1, 5)], {"new": square}, 2, "s")] == [
        ("leave", "new")
    ]


def test_a_renamed_tripwire_keeps_its_counts():
    occupancy = Occupancy()
    for y_m, name in ((2, "door"), (4, "door"), (4, "gate"), (2, "gate")):
        occupancy.update([at(0, y_m)], {}, 0, "s", {name: DOOR["door"]})
    assert occupancy.crossings == {"gate": {"in": 1, "out": 1}}


def test_many_places_are_within_a_concave_zone_as_each_is():
    zone = Zone(corners=[(0, 0), (4, 0), (4, 4), (2, 1), (0, 4)], floor_m=1, ceiling_m=3)
    places = np.random.default_rng(0).uniform(-1, 5, (500, 3))
    assert within_any([zone], places).tolist() == [contains(zone, at(x, y, z_m=z)) for x, y, z in places]
