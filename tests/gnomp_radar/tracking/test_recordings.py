"""Real recordings outdoors, from raw samples, and from sensors with few points."""

import math

import pytest

from gnomp_radar.tracking._model import Model
from testbed import tracking_cases as cases


def test_a_lawn_has_no_target_until_its_walker_comes(shared):
    case = cases.lawn_case(shared)
    found = case.track(Model())
    assert sum(not targets for targets in found[:100]) >= 90
    assert sum(len(targets) == 1 and targets[0].range_m > 4 for targets in found[110:260]) >= 135
    assert cases.ids(found) <= 2


def test_a_walker_in_raw_samples_is_where_an_fft_sees_it(shared):
    case = cases.infineon_case(shared)
    score = case.judge(case.track(Model()))
    assert score.missed <= 0.2
    assert score.false <= 0.1


@pytest.mark.parametrize("sensor", cases.POSES)
@pytest.mark.parametrize("name", ["one-person-a", "one-person-b"])
def test_one_person_is_one_slow_target_to_each_of_three_sensors(shared, name, sensor):
    case = next(each for each in cases.office_cases(shared) if each.name == f"{name}, {sensor}")
    found = case.track(Model())
    if (name, sensor) == ("one-person-b", "top"):  # it has no point of the person from 4 to 19 s
        case.judge = cases.Count(0.05, [(1, 4, 1), (19, 40, 1)])
    score = case.judge(found)
    assert score.wrong <= 0.2
    assert score.false <= 0.03
    assert score.ids <= 4
    assert max(math.hypot(t.vx_mps, t.vy_mps) for targets in found for t in targets) < 3.5
