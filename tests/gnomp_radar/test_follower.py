from dataclasses import replace

import pytest

from gnomp_radar.follower import Follower
from gnomp_radar.processing import process_frame
from gnomp_radar.settings import Settings
from radar_io.simulator import Reflector, Scene, simulate
from tests.service import quick


def follow(follower, frames, settings=Settings()):  # noqa: B008
    return [follower.follow(quick.measure(frame, settings), frame.profile, settings) for frame in frames]


@pytest.mark.parametrize(
    ("first", "shift_s", "profile"),
    [
        pytest.param(0, 0.8, quick.SMALL, id="restart"),
        pytest.param(20, 0, quick.SMALL.replace(loops=16), id="new profile"),
        pytest.param(20, 100, quick.SMALL, id="jump ahead"),
        pytest.param(20, -0.5, quick.SMALL, id="jump back"),
    ],
)
def test_tracks_start_afresh_with_new_ids_where_the_stream_breaks(first, shift_s, profile):
    follower = Follower()
    (before,) = follow(follower, map(quick.frame, range(20)))[-1].targets
    numbers = range(first, first + 20)

    after = follow(follower, (quick.frame(n, profile=profile, time=0.04 * n + shift_s) for n in numbers))

    assert after[0].targets == []
    assert after[-1].targets[0].id > before.id
    assert follower.restarts == 1


def test_dropped_frames_do_not_break_a_track():
    results = follow(Follower(), map(quick.frame, [*range(20), 25, 31, 40]))

    assert {target.id for result in results[19:] for target in result.targets} == {results[19].targets[0].id}
    assert results[-1].targets[0].range_m == pytest.approx(3 + 40 * 0.04, abs=0.05)


def test_results_name_the_targets_in_each_zone():
    zones = {"near": [(-1, 0), (1, 0), (1, 4), (-1, 4)], "far": [(-1, 4), (1, 4), (1, 9), (-1, 9)]}

    results = follow(Follower(), map(quick.frame, range(40)), Settings(zones=zones))

    walker = results[-1].targets[0].id
    assert results[15].as_dict()["zones"] == {"near": [walker], "far": []}
    assert results[35].as_dict()["zones"] == {"near": [], "far": [walker]}


def test_a_target_outside_the_gate_is_not_reported():
    results = follow(Follower(), map(quick.frame, range(40)), Settings(max_range_m=4))

    assert (len(results[15].targets), len(results[35].targets)) == (1, 0)


DOOR = Settings(zones={"door": [(-1, 3.6), (1, 3.6), (1, 4.2), (-1, 4.2)]})


def happenings(events):
    return [(event.kind, event.target, event.zone) for event in events]


def test_a_walker_who_crosses_a_zone_appears_enters_and_leaves():
    results = follow(Follower(), (quick.frame(number, "hall") for number in range(50)), DOOR)

    events = [event for result in results for event in result.events]
    assert happenings(events) == [("appear", 1, None), ("enter", 1, "door"), ("leave", 1, "door")]
    assert [event.time for event in events[1:]] == pytest.approx([0.6, 1.45], abs=0.05)
    assert {event.sensor for event in events} == {"hall"}


def test_a_target_leaves_its_zone_and_vanishes_where_the_stream_breaks():
    *_, last, first = follow(Follower(), map(quick.frame, [*range(25), 0]), DOOR)

    assert happenings(first.events) == [("leave", 1, "door"), ("vanish", 1, None)]
    assert {event.time for event in first.events} == {last.measurement.time}
    assert (last.zones, first.zones) == ({"door": [1]}, {"door": []})


def test_a_silent_sensors_targets_end_once():
    follower = Follower()
    assert follower.end() == []
    follow(follower, map(quick.frame, range(25)), DOOR)

    assert happenings(follower.end()) == [("leave", 1, "door"), ("vanish", 1, None)]
    assert follower.end() == []
    later = follow(follower, map(quick.frame, range(25, 50)))
    assert happenings(event for result in later for event in result.events) == [("appear", 2, None)]


def test_a_target_that_only_one_sub_frame_reaches_is_not_lost_in_the_others():
    near, far = quick.SMALL.replace(slope_hz_per_s=1e15, chirp_period_s=1e-4), quick.SMALL
    follower, results = Follower(), []
    for number, profile in enumerate([near, near.replace(loops=4), far] * 20):
        measurement = quick.measure(quick.frame(number, profile=profile), Settings())
        in_span = [each for each in measurement.detections if each.range_m < profile.max_range_m]
        results.append(follower.follow(replace(measurement, detections=in_span), profile, Settings()))

    assert near.max_range_m < 3
    assert {(target.id, target.state) for result in results for target in result.targets} == {(1, "moving")}
    assert all(result.targets for result in results[18:])


def test_detections_name_their_target_by_the_id_that_it_has_after_a_break():
    scene = Scene(targets=(Reflector(1, 4, 20, vy_mps=1), Reflector(-2, 7, 20)), frames=10)
    follower, settings = Follower(), Settings()
    measurements = [process_frame(frame, settings) for frame in simulate(scene)]
    results = [follower.follow(each, scene.profile, settings) for each in measurements * 2]
    for result, number in (results[9], 1), (results[-1], 2):
        assert [target.id for target in result.targets] == [number]
        assert {round(each.y_m): each.target for each in result.detections} == {4: number, 7: None}
    assert not any(each.target for measurement in measurements for each in measurement.detections)
