"""Sensors whose clock or converter stands still, and converters with an offset."""

import math
from dataclasses import replace

import numpy as np
import pytest

import gnomp_radar as gr
from radar_io.frame import Frame
from radar_io.profile import REFERENCE
from radar_io.simulator import Reflector, Scene, simulate

SMALL = REFERENCE.replace(samples=64, sample_rate_hz=2.5e6, loops=16)
FRAMES = list(simulate(Scene(SMALL, (Reflector(0.5, 3, 30, vy_mps=1),), frames=60)))


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    "fault",
    [
        lambda frame: {"time": 1.7e9},
        lambda frame: {"time": float(math.floor(frame.time + 0.5))},
        lambda frame: {"number": 7},
        lambda frame: {"number": 0, "time": 0.0},
    ],
    ids=["frozen stamps", "whole seconds", "constant number", "both"],
)
def test_a_walker_is_tracked_by_the_frame_period_where_the_clock_stands_still(fault):
    frames = [replace(frame, **fault(frame)) for frame in FRAMES]
    results, sound = list(gr.process(frames)), list(gr.process(FRAMES))
    assert [result.time for result in results] == [frame.time for frame in frames]
    for result, right in zip(results[5:], sound[5:], strict=True):
        (target,) = result.targets
        assert (target.id, target.y_m) == pytest.approx((1, right.targets[0].y_m), abs=0.01)
        assert (codes(result), codes(right)) == (["clock"], [])


def test_one_repeated_frame_is_no_fault_of_the_clock():
    results = list(gr.process([*FRAMES[:20], *FRAMES[19:]]))
    assert not any(map(codes, results))
    assert [target.id for target in results[-1].targets] == [1]


@pytest.mark.parametrize("bits", [16, 3, 1])
@pytest.mark.parametrize("value", [(-1, -1), (2048, 2048), (-300, 17), (32767, 32767)])
def test_a_frame_of_one_value_is_a_stuck_converter(value, bits):
    (result,) = gr.process([Frame(SMALL, np.full((*SMALL.shape, 2), value, np.int16))], bits=bits)
    assert "stuck_converter" in codes(result)


def test_one_stuck_receiver_is_named():
    data = FRAMES[0].data.copy()
    data[:, :, 2] = 5
    (result,) = gr.process([Frame(SMALL, data)])
    (message,) = (each.message for each in result.warnings if each.code == "stuck_converter")
    assert "of RX3 has" in message


@pytest.mark.parametrize("bits", [3, 2])
def test_the_offset_of_unsigned_samples_costs_no_echo(bits):
    (result,) = gr.process([replace(FRAMES[0], data=FRAMES[0].data + np.int16(2048))], bits=bits)
    assert [each.range_m for each in result.detections] == pytest.approx([3.04], abs=0.03)


def test_real_unsigned_samples_show_their_reflectors_by_default(shared):
    (result,) = gr.process(gr.open(shared / "captures" / "infineon-reflectors")[:1])
    assert [each.range_m for each in result.detections[:2]] == pytest.approx([0.30, 0.46], abs=0.02)


@pytest.mark.parametrize(
    ("name", "profile", "ranges_m"),
    [
        ("xwr-array/frame.npy", "profile.json", (2.0, 4.5)),
        ("xwr-array/other.npy", "other.cfg", (2.0, 4.5)),
        ("mat-by-columns/words.mat", "profile.json", (8, 20)),
        ("rawdatareader-mat/complex.mat", "radar.cfg", (2.0, 4.5)),
        ("rawdatareader-mat/words.mat", "radar.cfg", (2.0, 4.5)),
    ],
)
def test_the_arrays_of_other_programs_give_their_two_echoes(shared, name, profile, ranges_m):
    path = shared / "cases" / name
    (result,) = gr.process(gr.open(path, path.with_name(profile))[:1], bits=16)
    found = sorted((each.range_m, each.velocity_mps, each.azimuth_deg / 10) for each in result.detections)
    assert np.array(found) == pytest.approx(np.array([(ranges_m[0], 1, 2), (ranges_m[1], 0, -1)]), abs=0.1)
