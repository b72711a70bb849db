"""The pipeline against a pool and a clock that the test moves by hand."""

import random
import time
from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from gnomp_radar.settings import SettingsStore
from service.runtime._sensor_log import SensorLog
from service.runtime.pipeline import Pipeline, TooManySensors
from service.runtime.pipeline import _pipeline as module
from service.runtime.pipeline import _sensor as sensor
from service.runtime.workers import Pool, WorkerLost
from tests.service import quick


class Bench(Pool):
    started = True

    def __init__(self):
        self.slots, self.now, self.calls, self.delivered = 2, time.monotonic(), [], []
        self.pipeline = Pipeline(self, quick.measure, SettingsStore(), timeout_s=10)
        self.pipeline.listeners.append(self.delivered.append)

    def submit(self, function, frame, settings):
        self.calls.append((Future(), frame, settings))
        return self.calls[-1][0]

    def offer(self, numbers, name="default"):
        for number in numbers:
            self.pipeline.offer(quick.frame(number, name), wire_bytes=1000)

    def finish(self, index=0, error=None):
        future, frame, settings = self.calls.pop(index)
        future.set_exception(error) if error else future.set_result(quick.measure(frame, settings))

    def drain(self):
        while self.calls:
            self.finish()

    def numbers(self, name="default"):
        return [latest.frame.number for latest in self.delivered if latest.frame.sensor == name]

    def status(self, name="default"):
        return self.pipeline.sensors[name].status()


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    for user in (module, sensor):
        monkeypatch.setattr(user, "time", SimpleNamespace(monotonic=lambda: bench.now))
    return bench


def test_results_leave_in_frame_order_whichever_worker_is_first(bench):
    bench.offer(range(3))
    bench.finish(1)
    bench.finish(1)
    assert bench.numbers() == []

    bench.finish()

    assert bench.numbers() == [0, 1, 2]


def test_under_overload_the_newest_frames_win(bench):
    bench.offer(range(100))
    assert bench.status().in_flight == bench.slots + module.MAX_WAITING

    bench.drain()

    assert bench.numbers() == [0, 1, *range(92, 100)]
    assert bench.status().dropped == 90


def test_frames_that_have_waited_long_give_way_but_the_last_is_kept(bench):
    bench.offer(range(6))
    bench.now += 0.5
    bench.drain()

    assert bench.numbers() == [0, 1, 5]


def test_waiting_frames_share_one_memory_limit_and_the_greediest_pays(bench, monkeypatch):
    monkeypatch.setattr(module, "MAX_WAITING_BYTES", 5 * quick.SMALL.frame_bytes)
    bench.slots = 0
    bench.offer(range(2), "quiet")
    bench.offer(range(8), "loud")

    assert (bench.status("quiet").in_flight, bench.status("loud").in_flight) == (2, 3)


def test_every_frame_is_accounted_for_at_every_moment(bench):
    dice, sent = random.Random(1), dict.fromkeys("abc", 0)
    for _ in range(1500):
        bench.now += dice.expovariate(20)
        if bench.calls and dice.random() < 0.3:
            bench.finish(
                dice.randrange(len(bench.calls)), dice.choice([None, None, WorkerLost(), KeyError()])
            )
        else:
            name = dice.choice("aaaabc")
            bench.offer([sent[name]], name)
            sent[name] += 1
        for each in bench.pipeline.statuses():
            assert each.processed + each.dropped + each.failed + each.in_flight == each.received
            assert (each.received, each.processed) == (sent[each.name], len(bench.numbers(each.name)))
    bench.drain()

    for each in bench.pipeline.statuses():
        assert each.in_flight == 0 < min(each.processed, each.dropped, each.failed)
        assert bench.numbers(each.name) == sorted(bench.numbers(each.name))


def test_a_flooding_sensor_does_not_starve_another(bench):
    for step in range(200):
        bench.offer(range(10 * step, 10 * step + 10), "flood")
        if step % 3 == 0:
            bench.offer([step // 3], "calm")
        bench.now += 0.01
        bench.finish()
    bench.drain()

    assert bench.numbers("calm") == list(range(67))
    assert bench.status("flood").processed > 100


def test_sensors_share_the_workers_time_and_not_their_turns(bench):
    bench.slots = 1
    for number in range(220):
        bench.offer([number], "heavy")
        bench.offer([number], "light")
        bench.now += {"heavy": 0.02, "light": 0.002}[bench.calls[0][1].sensor]
        bench.finish()

    assert bench.status("light").processed == pytest.approx(10 * bench.status("heavy").processed, rel=0.1)


def test_a_frame_that_hangs_holds_up_later_ones_only_briefly(bench):
    bench.offer(range(2))
    bench.finish(1)
    bench.now += 1.5
    bench.pipeline.tick()
    assert bench.numbers() == [1]

    bench.finish()

    assert bench.numbers() == [1]
    assert (bench.status().failed, bench.status().in_flight) == (1, 0)


def test_a_call_that_is_never_answered_frees_its_slot(bench):
    bench.offer(range(3))
    bench.now += 11
    bench.pipeline.tick()

    assert bench.status().failed == 2
    assert bench.calls[-1][1].number == 2


def test_gaps_in_numbers_are_counted_and_a_restart_is_not_one(bench):
    bench.offer([7, 8, 11, 12, 0, 1, 3])

    assert bench.status().skipped == 3


def test_a_change_of_settings_applies_from_the_next_frame(bench):
    bench.offer([0])
    bench.pipeline.settings.change({"bits": 1})
    bench.offer([1])
    bench.drain()

    assert [latest.result.measurement.bits for latest in bench.delivered] == [3, 1]


def test_rate_and_latency_are_measured_until_the_sensor_goes_stale(bench):
    for number in range(100):
        bench.now += 0.03
        bench.offer([number])
        bench.now += 0.01
        bench.finish()
    live = bench.status()
    bench.now += 3
    silent = bench.status()

    assert (live.rate_hz, live.link_bytes_per_s, live.latency_s) == pytest.approx((25, 25_000, 0.01))
    assert (live.stale, silent.stale, silent.rate_hz, silent.link_bytes_per_s) == (False, True, 0, 0)


def test_a_sensor_past_the_limit_is_refused_until_another_has_long_been_silent(bench, monkeypatch):
    monkeypatch.setattr(module, "MAX_SENSORS", 2)
    bench.offer([0], "a")
    bench.offer([0], "b")
    bench.drain()
    with pytest.raises(TooManySensors):
        bench.offer([0], "c")

    bench.now += 61
    bench.offer([1], "a")
    bench.offer([0], "c")

    assert list(bench.pipeline.sensors) == ["a", "c"]


def test_a_sensor_has_its_own_settings_over_the_common_ones(bench):
    bench.pipeline.settings.change({"bits": 2, "sensors": {"door": {"bits": 1, "zones": {"in": quick.DOOR}}}})
    bench.offer([0], "door")
    bench.offer([0], "yard")
    bench.drain()

    door, yard = (latest.result for latest in bench.delivered)
    assert (door.measurement.bits, list(door.zones), yard.measurement.bits, yard.zones) == (1, ["in"], 2, {})


def test_silence_ends_the_targets_once_but_a_slow_frame_does_not(bench):
    ends = []
    bench.pipeline.silence_listeners.append(ends.append)
    for frame in quick.walk(frames=10):
        bench.drain()
        bench.pipeline.offer(frame)
    bench.now += 5
    bench.pipeline.tick()
    bench.drain()
    assert not ends

    for _ in range(2):
        bench.now += 2.1
        bench.pipeline.tick()

    assert [[event.kind for event in result.events] for result in ends] == [["vanish"]]


def test_the_log_says_once_that_a_board_is_unknown(bench, caplog):
    bench.pipeline.listeners.append(SensorLog().add_result)
    for number in range(3):
        bench.pipeline.offer(quick.frame(number, "porch", profile=quick.SMALL.replace(board="unknown")))
    bench.drain()

    assert caplog.text.count("Sensor 'porch': The board is unknown") == 1
