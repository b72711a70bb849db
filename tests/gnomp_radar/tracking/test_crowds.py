"""Many objects at once, and what only looks like one."""

import dataclasses

import numpy as np
import pytest

from gnomp_radar.tracking import Tracker
from radar_io.simulator import Reflector, Turn
from testbed.crowds import PROFILE, Crowd
from tests.gnomp_radar.tracking.synthetic import detection, follow, ids, person

WALKER = Reflector(0.5, 2, 1, vy_mps=0.6)


@pytest.mark.parametrize("seed", [10, 11])
def test_ten_people_with_images_who_cross_and_stop_are_counted_within_one(seed):
    tracker, crowd = Tracker(PROFILE), Crowd(seconds=20, seed=seed)
    counts = np.array(
        [len(tracker.update(found, k * PROFILE.frame_period_s)) for k, (found, _) in enumerate(crowd)]
    )
    assert np.mean(np.abs(counts[20:] - 10) <= 1) >= 0.9


def test_no_cap_hides_any_of_three_hundred_movers():
    places = [(r * np.sin(a), r * np.cos(a)) for a in np.linspace(-0.8, 0.8, 10) for r in range(8, 38)]
    tracker = Tracker(PROFILE)
    for time in np.arange(20) * PROFILE.frame_period_s:
        targets = tracker.update(
            [detection(x, y + time, (y + time) / np.hypot(x, y + time)) for x, y in places], time
        )
    assert len(targets) == 300


def test_one_faint_point_behind_a_person_is_a_target_if_it_lasts_and_none_if_it_comes_and_goes():
    def behind(shows):
        return lambda rng, time, found: found + [detection(-2, 8 + time, 0.97, snr_db=15)] * shows(time)

    assert ids(follow([WALKER], 3, person, alter=behind(lambda time: True))) == {1, 2}
    assert ids(follow([WALKER], 8, person, alter=behind(lambda time: time % 1.5 < 1.2))) == {1}


def test_a_target_says_whether_it_moves_is_present_or_coasts():
    stopper = dataclasses.replace(WALKER, turns=(Turn(2),))
    rows = follow([stopper], 9, alter=lambda rng, time, found: found * (time < 5))
    states = {round(time, 2): [target.state for target in targets] for time, _, targets in rows}
    assert [states[time] for time in (1, 4, 5.2, 8.8)] == [["moving"], ["present"], ["coasting"], []]


def test_images_that_never_fade_are_known_by_moving_in_step():
    tracker, found = Tracker(PROFILE), set()
    for number, (points, _) in enumerate(Crowd(people=3, points=12, images=1, seconds=10, seed=3)):
        found |= {target.id for target in tracker.update(points, number * PROFILE.frame_period_s)}
    assert found == {1, 2, 3}
