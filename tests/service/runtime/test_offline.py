import itertools
import os
import signal

import pytest

from gnomp_radar.settings import Settings
from radar_io import errors
from radar_io.errors import InputError
from service.runtime.offline import process_frames, process_recording
from service.runtime.workers import LocalPool
from tests.gnomp_radar.processing.scenes import frame_of, point
from tests.service import quick


@pytest.fixture(scope="module")
def pool():
    with LocalPool(2, quick.prepare, timeout_s=60) as pool:
        yield pool


def run(frames, pool):
    return process_frames(frames, Settings(), pool, quick.measure)


def test_results_come_in_order_and_each_sensor_has_its_own_tracks(pool):
    frames = [quick.frame(n, name, takes_ms=n % 3 * 4) for n in range(20) for name in "ab"]

    results = [result.as_dict() for result in run(frames, pool)]

    assert [(each["sensor"], each["frame"]) for each in results] == [(f.sensor, f.number) for f in frames]
    assert results[-1]["targets"] == results[-2]["targets"] != []


def test_only_a_few_frames_are_read_ahead(pool):
    numbers = itertools.count()

    for result in itertools.islice(run(map(quick.frame, numbers), pool), 200):
        last = result.measurement.frame

    assert last == 199
    assert next(numbers) < 210


def test_no_frame_is_lost_when_a_worker_is_killed(pool):
    victim, seen = pool.submit(os.getpid).result(), []

    for result in run((quick.frame(number, takes_ms=10) for number in range(30)), pool):
        seen.append(result.measurement.frame)
        if len(seen) == 5:
            os.kill(victim, signal.SIGKILL)

    assert seen == list(range(30))


def test_a_frame_that_always_fails_is_named(pool):
    with pytest.raises(InputError, match=r"Frame 4 failed.*as the frame asked"):
        list(run([quick.frame(3), quick.frame(4, do=quick.RAISE)], pool))


def test_frames_before_damage_in_a_file_are_all_reported(pool):
    def damaged():
        yield from map(quick.frame, range(4))
        raise InputError("damaged")

    results = run(damaged(), pool)

    assert [next(results).measurement.frame for _ in range(4)] == [0, 1, 2, 3]
    with pytest.raises(InputError, match="damaged"):
        next(results)


@pytest.mark.parametrize(("is_command_line", "remedy"), [(False, "(bits=16)"), (True, "(--bits 16)")])
def test_a_worker_words_a_remedy_as_its_caller_would_type_it(is_command_line, remedy, monkeypatch):
    monkeypatch.setattr(errors, "is_command_line", is_command_line)
    (result,) = process_recording([frame_of(point(4, 10, 300))], Settings(bits=2), workers=1)
    assert any(remedy in each.message for each in result.warnings)
