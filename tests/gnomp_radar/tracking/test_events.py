import numpy as np

from gnomp_radar.results import Target
from gnomp_radar.tracking import Occupancy

DOOR = {"door": [(0, 1), (2, 1), (2, 3), (0, 3)]}


def kinds(occupancy, places, zones=DOOR):
    """The events of one target at each place in turn; None is a frame without it."""
    frames = ([] if place is None else [Target(1, *place, 0.0, 0.0, 2.0, 0.0, 0.0)] for place in places)
    return [event.kind for targets in frames for event in occupancy.update(targets, zones, 0.0, "default")]


def test_a_target_that_wavers_on_an_edge_enters_once():
    places = np.random.default_rng(0).uniform((-0.2, 1.5), (0.2, 2.5), (200, 2))
    occupancy = Occupancy()
    assert kinds(occupancy, places) == ["appear", "enter"]
    assert kinds(occupancy, [(-0.15, 0.85)]) == []  # 0.21 m from the corner
    assert occupancy.members == {"door": [1]}
    assert kinds(occupancy, [(-0.2, 0.8), (-0.1, 2)]) == ["leave"]


def test_a_target_that_vanishes_in_a_zone_leaves_it_first():
    assert kinds(Occupancy(), [(1, 2), None, None]) == ["appear", "enter", "leave", "vanish"]


def test_a_zone_that_is_removed_is_left_and_a_new_one_is_entered():
    occupancy = Occupancy()
    kinds(occupancy, [(1, 2)])
    assert kinds(occupancy, [(1, 2)], {"gate": [(0, 1), (3, 1), (3, 3), (0, 3)]}) == ["leave", "enter"]
    assert occupancy.members == {"gate": [1]}
