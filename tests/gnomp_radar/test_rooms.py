"""Rooms, ignored areas and alignment, on real sequences and on simulated points."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

import gnomp_radar as gr
from gnomp_radar import _rooms as rooms
from gnomp_radar.point_clouds import read_point_clouds, track_point_clouds
from radar_io.frame import DetectedPoints, Frame
from testbed import rooms as bench
from testbed.crowds import PROFILE, Crowd

POSES = {"door": {}, "window": {"x_m": 4.0, "y_m": 4.0, "yaw_deg": -90.0}}
ROOM = {"rooms": {"hall": list(POSES)}, "sensors": {name: {"pose": pose} for name, pose in POSES.items()}}
FAN = [[-2.6, 5.4], [-1.4, 5.4], [-1.4, 6.6], [-2.6, 6.6]]


def circling(centre, radius_m=0.8, speed_mps=0.8):
    return lambda t: centre + radius_m * cmath.exp(1j * speed_mps / radius_m * t)


def frames_of(sensor, people, seconds, period_s=0.05, clock_s=0.0, fan=None, pose=None):
    """`people` are places x + jy by time, or None while hidden; or pairs of that and an SNR."""
    rng, pose = np.random.default_rng(len(sensor)), pose or POSES[sensor]
    origin, turn = (
        complex(pose.get("x_m", 0), pose.get("y_m", 0)),
        cmath.rect(1, math.radians(pose.get("yaw_deg", 0))),
    )
    profile = PROFILE.replace(frame_period_s=period_s)
    for number in range(round(seconds / period_s)):
        time, rows = number * period_s, []
        echoes = [] if fan is None else [(fan, None, 30, 8)]
        for path, snr_db in (each if isinstance(each, tuple) else (each, 26) for each in people):
            if (place := path(time)) is not None and (later := path(time + 1e-3)) is not None:
                echoes.append((place, (later - place) / 1e-3, snr_db, 8))
        for place, velocity, snr_db, count in echoes:
            for seen in place - origin + 0.13 * rng.normal(size=(rng.poisson(count), 2)) @ [1, 1j]:
                radial = (
                    rng.normal(0.8, 0.5)
                    if velocity is None
                    else (velocity * seen.conjugate()).real / abs(seen)
                )
                azimuth = math.atan2((seen * turn).real, (seen * turn).imag)
                rows.append(
                    (abs(seen), radial + rng.normal(0, 0.2), azimuth, math.nan, rng.normal(snr_db, 2))
                )
        yield time, Frame(profile, DetectedPoints(np.reshape(rows, (-1, 5))), number, time + clock_s, sensor)


def merged(*streams):
    return [
        frame
        for _, frame in sorted((each for stream in streams for each in stream), key=lambda each: each[0])
    ]


def follow(*streams, **settings):
    return bench.by_name(gr.process(merged(*streams), **ROOM | settings))


@pytest.mark.parametrize("sequence", bench.SEQUENCES)
def test_the_real_room_counts_its_people(shared, sequence):
    sizes, ids = bench.counts(bench.real_room(sequence)["room"])
    if bench.SEQUENCES[sequence] == 1:
        assert np.mean(sizes == 1) >= 0.9
        assert ids <= 2
    else:
        assert np.mean(sizes > 2) <= 0.05
        assert np.mean(sizes == 2) >= 0.3
        assert np.mean(sizes == 0) <= 0.02


def test_three_people_of_whom_each_sensor_misses_one_and_a_fan_are_three_targets():
    first, second, both = circling(-1 + 3j), circling(1.5 + 6j, 1.0, -0.7), circling(1.5 + 3j, 0.6, 0.6)
    streams = (
        frames_of("door", [first, both], 20, fan=-2 + 6j),
        frames_of("window", [second, both], 20, fan=-2 + 6j),
    )
    results = follow(*streams, sensors=ROOM["sensors"] | {"hall": {"ignore": {"fan": FAN}}})["hall"]
    sizes, ids = bench.counts(results, after_s=3)
    assert (np.mean(sizes == 3), ids) == (1, 3)
    assert sorted(target.sensors for target in results[-1].targets) == [
        ["door"],
        ["door", "window"],
        ["window"],
    ]


@pytest.mark.parametrize("people", [3, 10])
def test_the_room_places_a_crowd_better_than_its_best_sensor(people):
    scores = bench.crowd_scores(Crowd(people, seconds=15, seed=50))
    assert scores.pop("room") < min(scores.values())


def test_a_mirror_image_that_one_sensor_takes_for_a_target_is_none_in_the_room():
    person = circling(0.5 + 3j)
    found = follow(
        frames_of("door", [person, (lambda t: 10j + person(t).conjugate(), 21)], 20),
        frames_of("window", [person], 20),
    )
    assert np.mean(bench.counts(found["door"])[0] == 2) > 0.5
    sizes, ids = bench.counts(found["hall"])
    assert (np.mean(sizes == 1), ids) == (1, 1)


@pytest.mark.parametrize("clock_s", [0, 1.7e9, -5])
def test_an_id_lasts_from_one_view_to_the_next_whatever_the_rates_and_clocks(clock_s):
    def walk(start_s, end_s):
        return lambda t: -2 + 3j + 0.4 * t * (1 + 0.2j) if start_s <= t <= end_s else None

    found = follow(
        frames_of("door", [walk(0, 5)], 10, clock_s=10),
        frames_of("window", [walk(5.3, 11)], 10, 0.1, 10 + clock_s),
    )
    sizes, ids = bench.counts(found["hall"], after_s=1.5)
    assert (set(sizes), ids) == ({1}, 1)
    (last,) = found["hall"][-1].targets
    assert (last.x_m, last.y_m, last.sensors) == (
        pytest.approx(2, abs=0.2),
        pytest.approx(3.8, abs=0.2),
        ["window"],
    )
    assert [event.kind for each in found["hall"] for event in each.events] == ["appear"]


def test_a_tripwire_counts_someone_who_crosses_it_before_the_room_confirms_them():
    def walker(t):
        return 2.3j + 1j * (t - 1) if t > 1 else None

    found = follow(
        frames_of("door", [walker], 4), frames_of("window", [], 4), tripwires={"sill": [[-1, 3], [1, 3]]}
    )
    assert next(each for each in found["hall"] if each.targets).targets[0].y_m > 3
    for name in ("door", "hall"):
        assert [e.direction for each in found[name] for e in each.events if e.kind == "cross"] == ["in"]


def test_a_new_tripwire_does_not_count_someone_who_has_already_passed_its_place():
    room, wired = rooms.Room("hall"), gr.Settings(**ROOM, tripwires={"sill": [[-1, 3], [1, 3]]})
    plain, events = gr.Settings(**ROOM), []
    for result in gr.process(merged(frames_of("door", [lambda t: 2j + 0.8j * t], 5))):
        if found := room.follow(result, PROFILE, wired if result.time > 3 else plain):
            events += found.events
    assert [each.kind for each in events] == ["appear"]


def test_two_who_pass_each_other_stay_two_although_each_sensor_sees_one():
    results = follow(
        frames_of("door", [lambda t: -3 + 3j + 1.0 * t], 6),
        frames_of("window", [lambda t: 3 + 3.5j - 1.0 * t], 6),
    )["hall"]
    sizes, ids = bench.counts(results, after_s=2)
    assert (set(sizes), ids) == ({2}, 2)


def test_the_rows_of_a_csv_tell_the_offset_between_its_clocks(tmp_path):
    person, rows = circling(3j), ["sensor,frame,time,range_m,azimuth_deg,velocity_mps,x_m,y_m"]
    for frame in merged(frames_of("door", [person], 5), frames_of("window", [person], 5, clock_s=900)):
        for range_m, velocity, azimuth, *_ in frame.data.values.tolist():
            rows.append(
                f"{frame.sensor},{frame.number},{frame.time},{range_m},{math.degrees(azimuth)},{velocity},,"
            )
    (tmp_path / "walk.csv").write_text("\n".join(rows))
    results = bench.by_name(track_point_clouds(read_point_clouds(tmp_path / "walk.csv"), gr.Settings(**ROOM)))
    assert [target.sensors for target in results["hall"][-1].targets] == [["door", "window"]]


def test_a_silent_sensor_leaves_the_room_working_and_is_named():
    person = circling(3j)
    results = follow(frames_of("door", [person], 4), frames_of("window", [person], 9))["hall"]
    sizes, ids = bench.counts(results)
    assert (set(sizes), ids) == ({1}, 1)
    assert [(each.code, "'door'" in each.message) for each in results[-1].warnings] == [
        ("silent_sensor", True)
    ]
    assert not any(each.warnings for each in results if each.time < 5.9)


def test_an_ignored_area_starts_no_target_and_lets_a_walker_through():
    def walker(t):
        return -2 + 3j + 0.9j * (t - 3) if t > 3 else None

    def ids(**settings):
        results = list(gr.process(merged(frames_of("door", [walker], 9, fan=-2 + 6j)), **settings))
        return {target.id for each in results for target in each.targets}, results[-1].targets

    assert len(ids()[0]) > 1
    used, (last,) = ids(ignore={"fan": FAN})
    assert (len(used), last.y_m) == (1, pytest.approx(8.35, abs=0.3))


@pytest.mark.parametrize("rooms", [{"a": []}, {"a": ["b", "b"]}, {"a": ["a"]}, {"a": ["b"], "b": ["c"]}])
def test_a_room_must_list_sensors_once(rooms):
    with pytest.raises(gr.InputError, match="room"):
        gr.Processor(rooms=rooms)


def test_a_sensor_cannot_have_a_rooms_name():
    with pytest.raises(gr.InputError, match="of a sensor and of a room"):
        gr.Processor(**ROOM)(replace(merged(frames_of("door", [], 0.1))[0], sensor="hall"))


def aligned(*streams):
    frames = merged(*streams)
    level = rooms.unplaced(gr.Settings(), {frame.sensor: frame.profile for frame in frames}, "door")
    return rooms.align(gr.process(frames, level), level, "door")["window"]


@pytest.mark.parametrize("pose", [POSES["window"], {"x_m": -1.0, "y_m": 8.0, "yaw_deg": 170.0}])
def test_a_walk_gives_a_pose_within_its_stated_uncertainty(pose):
    person = circling(4j, 1.5)
    found = aligned(frames_of("door", [person], 20), frames_of("window", [person], 20, 0.1, 300, pose=pose))
    assert (
        math.dist((found.pose.x_m, found.pose.y_m), (pose["x_m"], pose["y_m"]))
        < 2 * found.place_deviation_m
        < 0.3
    )
    assert abs(found.pose.yaw_deg - pose["yaw_deg"]) < 2 * found.yaw_deviation_deg < 4


@pytest.mark.parametrize(
    ("paths", "seconds", "cause"),
    [
        ([circling(4j, 0.2, 0.5)] * 2, 20, "Walk farther"),
        ([circling(4j, 1.5)] * 2, 3, "together for only"),
        ([circling(4j, 1.5), circling(4j, 1.2, -0.9)], 20, "another shape"),
    ],
)
def test_a_walk_that_cannot_tell_is_refused(paths, seconds, cause):
    assert cause in str(
        aligned(*(frames_of(name, [path], seconds) for name, path in zip(POSES, paths, strict=True)))
    )
