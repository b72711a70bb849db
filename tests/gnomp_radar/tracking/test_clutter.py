"""What shows Doppler and is no target, and what that costs."""

import dataclasses
import tracemalloc

import numpy as np
import pytest

import gnomp_radar as gr
from gnomp_radar.tracking import Tracker
from radar_io.profile import REFERENCE
from radar_io.simulator import Reflector, Scene, Turn, Wall, load_scene, simulate
from testbed.scenes import recorded
from tests.gnomp_radar.tracking.synthetic import detection, follow, ids, person, worst_error

SMALL = REFERENCE.replace(samples=64, sample_rate_hz=2.5e6, loops=32)


def grass(rng, time, found):
    places = rng.uniform((-1, 1), (1, 1.6), (40, 2))
    return found + [detection(x, y, rng.normal(0, 0.15), rng.uniform(15, 30)) for x, y in places]


def test_swaying_grass_is_no_target_and_hides_none():
    rows = follow([Reflector(-3, 5, 1, 0.8, -0.3)], 6, person, alter=grass)
    assert ids(rows) == {1}
    assert worst_error(rows, after_s=0.5) < 0.2


@pytest.mark.parametrize("speeds", [[1.5], [-2, 2]], ids=["one way", "both ways"])
def test_a_fan_is_learnt_since_it_never_travels(speeds):
    def fan(rng, time, found):
        return [detection(1 + rng.normal(0, 0.03), 4 + rng.normal(0, 0.02), each, 25) for each in speeds]

    assert not ids([row for row in follow([], 25, alter=fan) if row[0] > 15])


def test_someone_who_walks_in_and_fidgets_is_never_learnt():
    def fidgets(rng, time, found):
        return (
            found if time < 2 else [detection(*rng.normal((0.5, 4), 0.1), rng.normal(0, 0.3)) for _ in "ab"]
        )

    rows = follow([Reflector(0.5, 2, 1, vy_mps=1, turns=(Turn(2),))], 60, alter=fidgets)
    assert worst_error(rows, after_s=1) < 0.4


def test_a_walker_of_many_points_is_found_in_dense_clutter_that_starts_few_targets():
    def clutter(rng, time, found):
        draws = rng.uniform((-5, 1, -3, 12), (5, 11, 3, 35), (200, 4))
        return [detection(*each) for each in draws] + found * (time > 3)

    _, (true,), targets = follow([Reflector(-4, 3, 1, 0.8, 0.5)], 8, person, alter=clutter)[-1]
    assert min(np.hypot(t.x_m - true.x_m, t.y_m - true.y_m) for t in targets) < 0.3
    assert len(targets) <= 3


@pytest.mark.parametrize("count", [9, 20, 40])
def test_a_slow_walker_of_many_points_without_an_snr_is_not_learnt_as_clutter(count):
    profile, rng, found = REFERENCE.replace(frame_period_s=0.1), np.random.default_rng(0), []
    tracker = Tracker(profile)
    for number in range(30):
        places = rng.normal((0.5, 2 + 0.03 * number), 0.12, (count, 2))
        points = [dataclasses.replace(detection(*each, rng.normal(0.3, 0.1)), snr_db=None) for each in places]
        found.append([target.id for target in tracker.update(points, 0.1 * number)])
    assert found[5:] == [[1]] * 25


def test_the_multipath_of_a_real_room_without_azimuths_adds_no_third_target(shared):
    results = list(gr.process(recorded("infineon-room"), bits=16))
    assert np.mean([bool(result.targets) for result in results]) > 0.95
    assert {target.id for result in results for target in result.targets} <= {1, 2}


def test_a_simulated_walls_multipath_is_detected_and_is_no_target():
    walker = Reflector(0.5, 2, 30, vx_mps=-0.2, vy_mps=1, kind="person")
    scene = Scene(targets=(walker,), walls=(Wall(((-3, 0), (-3, 12))),), frames=100)
    results = list(gr.process(simulate(scene)))
    assert np.mean([any(each.x_m < -3 for each in result.detections) for result in results]) > 0.5
    assert np.mean([len(result.targets) == 1 for result in results[5:]]) > 0.9


@pytest.mark.parametrize("side_m", [1, 40])
def test_4096_points_a_frame_take_little_memory(side_m):
    draws = np.random.default_rng(0).uniform((0, 2, -3, 12), (side_m, 2 + side_m, 3, 35), (6, 4096, 4))
    frames, tracker = [[detection(*each) for each in frame] for frame in draws], Tracker(REFERENCE)
    tracemalloc.start()
    try:
        for number, points in enumerate(frames):
            tracker.update(points, number * REFERENCE.frame_period_s)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("velocity", [(0, 2), (1, 0), (0, 0.03)])
def test_a_sensor_that_moves_is_told_so_once_and_not_with_ego_motion(velocity, caplog):
    scene = Scene(clutter=20, frames=45, ego_velocity_mps=velocity, profile=REFERENCE.replace(loops=32))
    assert [each.code for each in list(gr.process(simulate(scene)))[-1].warnings] == ["sensor_moves"]
    assert caplog.text.count("ego_motion") == 1
    assert not any(result.warnings for result in gr.process(simulate(scene), ego_motion=True))


def test_people_who_fill_a_still_room_do_not_look_like_a_moving_sensor():
    people = tuple(Reflector(x, 2 + k, 20, vy_mps=0.8, kind="person") for k, x in enumerate(range(-3, 4)))
    scene = Scene(SMALL, people, clutter=10, leakage=40, frames=45)
    assert not any(result.warnings for result in gr.process(simulate(scene)))


def test_two_people_in_a_room_without_static_echoes_do_not_look_like_a_moving_sensor():
    scene = dataclasses.replace(load_scene("room"), clutter=0, frames=90)
    codes = {each.code for result in gr.process(simulate(scene)) for each in result.warnings}
    assert "sensor_moves" not in codes


def test_the_real_sensor_on_a_road_is_told_that_it_moves(shared):
    folder = shared / "captures" / "four-lane"
    results = list(gr.process(gr.open(folder / "adc_data_1.bin", folder / "adc_data_1_LogFile.txt")))
    assert all("sensor_moves" in [each.code for each in result.warnings] for result in results[10:])
