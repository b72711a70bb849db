from itertools import islice

import pytest

from radar_io import pacing
from radar_io.frame import Frame
from radar_io.pacing import looped, paced
from radar_io.profile import REFERENCE


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(pacing, "time", Clock())
    return pacing.time


def frames(*stamps, sensor="default"):
    return [Frame(REFERENCE, None, 10 + index, stamp, sensor) for index, stamp in enumerate(stamps)]


def test_frames_come_when_their_stamps_say_however_long_each_takes(clock):
    times = []
    for _ in paced(frames(100.0, 100.04, 100.5, 100.54)):
        times.append(clock.now)
        clock.sleep(0.03)
    assert times == pytest.approx([0, 0.04, 0.5, 0.54])


def test_a_jump_in_the_stamps_costs_one_frame_period(clock):
    assert [clock.now for _ in paced(frames(100.0, 5000.0, 3.0))] == pytest.approx([0, 0.04, 0.08])


def test_a_long_wait_for_the_receiver_is_not_followed_by_a_burst(clock):
    times = []
    for frame in paced(frames(0.0, 0.04, 0.08)):
        clock.sleep(30 if frame.time == 0 else 0)
        times.append(clock.now)
    assert times == pytest.approx([30, 30.04, 30.08])


def test_sensors_with_different_clocks_each_keep_their_pace(clock):
    pairs = zip(frames(0.0, 1.0, 2.0, sensor="a"), frames(7.0, 8.0, 9.0, sensor="b"), strict=True)
    assert [clock.now for _ in paced(each for pair in pairs for each in pair)] == [0, 0, 1, 1, 2, 2]


def test_a_loop_keeps_each_sensors_numbers_and_stamps_rising():
    played = list(islice(looped(frames(5.0, 5.1, sensor="a") + frames(9.0, sensor="b")), 9))
    a, b = ([frame for frame in played if frame.sensor == name] for name in "ab")
    assert [frame.number for frame in a] == [10, 11, 12, 13, 14, 15]
    assert [frame.time for frame in a] == pytest.approx([5.0, 5.1, 5.14, 5.24, 5.28, 5.38])
    assert [(frame.number, round(frame.time, 2)) for frame in b] == [(10, 9.0), (11, 9.04), (12, 9.08)]


def test_an_empty_recording_does_not_loop_for_ever():
    assert list(looped([])) == []
