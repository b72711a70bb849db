"""The real command with a small worker function, for tests of everything around that function.

A frame's first samples tell the worker what to do: see `frame`.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from gnomp_radar.results import Detection, FrameWarning, HeatMap, LineTable, Measurement, Range, Spectrum
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.profile import REFERENCE
from radar_io.sender import Sender

COMMAND = [sys.executable, "-c", "from tests.service.quick import main; main()"]
SMALL = REFERENCE.replace(samples=64, loops=8)
DOOR = [[-1, 4], [1, 4], [1, 4.7], [-1, 4.7]]
WORK, RAISE, DIE, HANG, CLIP = range(5)


def frame(number=0, sensor="default", *, do=WORK, takes_ms=0, profile=SMALL, time=None):
    """Its result holds someone who walks away at 1 m/s, from 3 m at time 0."""
    data = np.zeros((*profile.shape, 2), np.int16)
    data.flat[:2] = do, takes_ms
    return Frame(profile, data, number, number * profile.frame_period_s if time is None else time, sensor)


def walk(sensor="default", frames=25):
    """Ten frames a second of someone who crosses DOOR, and ends at 5.4 m."""
    return [frame(number, sensor, profile=SMALL.replace(frame_period_s=0.1)) for number in range(frames)]


def play(service, frames, **keys):
    """Send each frame once the one before has been dealt with, so that none is dropped."""
    with Sender(service.ingest, lossless=True, **keys) as sender:
        for each in frames:
            counts = {status["name"]: status["received"] for status in service.get("/v1/sensors")}
            sender.send(each)
            due = counts.get(each.sensor, 0) + 1
            service.sensor(each.sensor, lambda now, due=due: (now["received"], now["in_flight"]) == (due, 0))


def measure(frame, settings, is_command_line=True):
    do, takes_ms = frame.data.flat[:2].tolist()
    time.sleep(3600 if do == HANG else takes_ms / 1000)
    if do == RAISE:
        raise ZeroDivisionError("as the frame asked")
    if do == DIE:
        os._exit(3)
    range_m, one = 3.0 + frame.time % 100, np.ones(1)
    return Measurement(
        sensor=frame.sensor,
        frame=frame.number,
        time=frame.time,
        bits=settings.bits,
        noise_var=250.0,
        complete=frame.complete,
        ranges=[Range(range_m, 40.0, 1.0)],
        detections=[Detection(range_m, 1.0, 0.0, 0.0, range_m, 35.0)],
        lines=LineTable(np.array([5], np.int32), np.array([2], np.int32), range_m * one, 40 * one, 0.5 * one),
        spectrum=Spectrum(np.arange(4.0), np.array([0.0, 1.0, 30.0, 2.0])),
        stage_seconds={"lines": takes_ms / 1000},
        warnings=[FrameWarning("clipping", "3% of the samples are clipped.")] if do == CLIP else [],
    )


def draw_heat_map(frame, settings):
    """One peak, at 300 m and -1 m/s, as high as the worker's clock reads: no two drawings are alike."""
    if frame.profile.loops == 1:
        return None
    power_db = np.zeros((8, 1024), np.float32)
    power_db[3, 300] = 1 + time.monotonic_ns() // 1000 % 1_000_000
    return HeatMap(np.arange(1024.0), np.arange(-4.0, 4.0), power_db)


def prepare(_):
    """With QUICK_GO set, it waits for that file."""
    if "QUICK_BROKEN" in os.environ:
        raise InputError("no estimator here")
    while not Path(os.environ.get("QUICK_GO", ".")).exists():
        time.sleep(0.01)
    return True


def main():
    from service import cli
    from service.runtime import jobs

    jobs.measure, jobs.draw_heat_map, jobs.prepare = measure, draw_heat_map, prepare
    cli.main()
