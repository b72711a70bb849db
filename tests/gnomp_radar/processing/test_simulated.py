import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from radar_io.frame import Frame
from radar_io.profile import REFERENCE
from tests.gnomp_radar.processing.scenes import frame_of, measure, near, point

MODES = [
    (16, "fixed"),
    (3, "fixed"),
    (2, "fixed"),
    (1, "fixed"),
    (2, "background"),
    (1, "dither"),
    (1, "background"),
]
ROOM = point(3.05, -15, 40), point(4.88, 12, 22), point(8.3, 30, 14)


@pytest.mark.parametrize("seed", range(4))
def test_static_targets_at_0_db_come_within_5_mm_at_1_bit(seed):
    truth = np.random.default_rng(seed).uniform([2, 6, 20], [5, 15, 45])
    frame = frame_of(*(point(range_m, 10, 250**0.5) for range_m in truth), seed=seed)
    ranges = measure(frame, bits=1).ranges
    np.testing.assert_allclose([found.range_m for found in ranges], truth, atol=0.005)
    np.testing.assert_allclose([found.amplitude for found in ranges], 250**0.5, rtol=0.1)


def test_a_mover_too_weak_for_any_chirp_is_found_at_2_bits():
    rng, amplitude, frames = np.random.default_rng(0), np.sqrt(250 * 10**2.2 / (512 * 256)), 100
    found = false = 0
    for seed in range(frames):
        ranges, velocity = (
            rng.uniform([2, 4.6, 7, 1], [4, 6, 10, 40]),
            rng.choice([-1, 1]) * rng.uniform(0.3, 2.8),
        )
        truth = list(
            zip(ranges, rng.uniform(-40, 40, 4), [40, 22, 14, amplitude], [0, 0, 0, velocity], strict=True)
        )
        result = measure(frame_of(*(point(*target) for target in truth), seed=seed), bits=2)
        matches = [near(result.detections, target[0], target[3]) for target in truth]
        found += bool(matches[3])
        false += sum(map(len, matches)) < len(result.detections)
    assert found >= 0.9 * frames
    assert false <= 0.03 * frames


@pytest.mark.parametrize(("bits", "thresholds"), MODES)
def test_a_strong_mover_is_one_detection_and_makes_no_ghost(bits, thresholds):
    result = measure(frame_of(*ROOM, point(12.1, -25, 60, 1.7)), bits=bits, thresholds=thresholds)
    assert len(result.detections) == len(result.ranges) == 4
    # Its range is that in the middle of the frame, 10 ms on.
    assert result.detections[0] in near(result.detections, 12.117, 1.7, -25, within=(0.005, 0.005, 0.5))
    missed = (1 - result.ranges[2].support) * 14**2  # the weakest echo is noise to the chirps that miss it
    assert result.noise_var == pytest.approx(250 + missed, rel=0.25)


@pytest.mark.parametrize(
    "changes",
    [
        {"tx_masks": (2, 1)},
        {"tx_masks": (3, 3), "bpm": True},
        {"tx_masks": (1,)},
        {"tx_masks": (1, 4, 2), "board": "xwr1843"},
        {"start_hz": 81e9, "slope_hz_per_s": -29.982e12},
        {"sampling": "complex2x"},
        {"loops": 21, "samples": 150},
        {"loops": 3},
        {"range_bias_m": 0.07, "channel_gains": [(np.cos(k * k), np.sin(k * k)) for k in range(8)]},
    ],
)
def test_position_and_velocity_hold_for_each_kind_of_profile(changes):
    profile = REFERENCE.replace(**changes)
    result = measure(frame_of(point(6, 35, 20, -1.6), point(9, -20, 20), profile=profile))
    middle_s = profile.loops * profile.slots * profile.chirp_period_s / 2
    assert len(result.detections) == 2
    assert near(result.detections, 6 - 1.6 * middle_s, -1.6, 35, within=(0.01, 0.05, 1))
    (still,) = near(result.detections, 9, 0, -20, within=(0.01, 0, 1))
    assert (still.x_m, still.y_m) == pytest.approx((-3.078, 8.457), abs=0.1)
    assert result.ranges[1].range_m == pytest.approx(9, abs=0.01)
    assert result.spectrum.range_m[result.spectrum.power_db.argmax()] == pytest.approx(7.5, abs=1.7)


@pytest.mark.parametrize("phase_rad", [0, 1.5, 3, 4.5])
@pytest.mark.parametrize("azimuths", [(-20, 25), (5, 22)])
def test_two_targets_in_one_cell_are_two_detections(azimuths, phase_rad):
    frame = frame_of(point(5, azimuths[0], 10, 1), point(5, azimuths[1], 6, 1, phase_rad))
    found = measure(frame, bits=2).detections
    assert [detection.azimuth_deg for detection in found] == pytest.approx(azimuths, abs=1)


@pytest.mark.parametrize("velocity_mps", [-1.3, 1.6])
def test_a_mover_past_the_top_velocity_is_one_detection_at_its_azimuth(velocity_mps):
    profile = REFERENCE.replace(loops=16, chirp_period_s=486e-6)
    (found,) = measure(frame_of(point(5, 20, 20, velocity_mps), profile=profile)).detections
    assert found.azimuth_deg == pytest.approx(20, abs=1)
    assert abs(found.velocity_mps - velocity_mps) == pytest.approx(2 * profile.max_velocity_mps, abs=0.01)


@pytest.mark.parametrize("velocity_mps", [0.02, 0.04, -0.05, 0.06, 0.1])
def test_a_mover_within_a_bin_of_rest_is_one_detection(velocity_mps):
    result = measure(frame_of(*ROOM, point(12, 25, 22, velocity_mps)))
    assert len(result.detections) == 4
    assert near(result.detections, 12, velocity_mps, 25, within=(0.01, 0.03, 1))


@pytest.mark.parametrize("bits", [2, 3])
def test_a_mover_30_db_below_another_is_found(bits):
    result = measure(frame_of(*ROOM, point(6.7, 10, 130, 1.1), point(14, -20, 4, -2)), bits=bits)
    assert len(result.detections) == 5
    assert near(result.detections, 13.98, -2, -20)


def test_a_crowd_of_movers_at_1_bit_leaves_no_static_ghost():
    rng = np.random.default_rng(0)
    crowd = [point(range_m, *rng.uniform([-40, 4, 0.3], [40, 20, 2.8])) for range_m in range(11, 27, 2)]
    assert len(measure(frame_of(*ROOM, *crowd), bits=1).detections) == 11


def test_what_cannot_be_measured_is_null():
    (one_loop,) = measure(frame_of(point(5, 20, 30), profile=REFERENCE.replace(loops=1))).detections
    assert (one_loop.velocity_mps, one_loop.azimuth_deg) == (None, pytest.approx(20, abs=1))
    profile = REFERENCE.replace(tx_masks=(1,), rx=1)
    (one_channel,) = measure(frame_of(point(5, 20, 30, 1), profile=profile)).detections
    assert (one_channel.azimuth_deg, one_channel.x_m, one_channel.y_m) == (None, None, None)
    assert one_channel.velocity_mps == pytest.approx(1, abs=0.01)


def test_the_gate_leaves_leakage_in_the_ranges_alone():
    frame = frame_of(*ROOM, leakage=60)
    result = measure(frame)
    assert result.ranges[0].range_m < 0.3
    assert [round(found.range_m, 1) for found in result.detections] == pytest.approx(
        [3.05, 4.9, 8.3], abs=0.06
    )
    assert [round(found.range_m) for found in measure(frame, min_range_m=4, max_range_m=6).detections] == [5]


@pytest.mark.parametrize("thresholds", ["fixed", "background"])
def test_damaged_chirps_are_left_out(thresholds):
    frame, missing = frame_of(*ROOM, point(12, 20, 3, 1)), (0, 5, 6, 40, 41, 42, 99)
    frame.data.reshape(128, -1)[list(missing)] = 0
    result = measure(replace(frame, missing_chirps=missing), thresholds=thresholds)
    assert not result.complete
    assert set(result.lines.chirp) == set(range(128)) - set(missing)
    assert len(result.detections) == 4
    assert near(result.detections, 12, 1, 20)


@pytest.mark.parametrize(("bits", "thresholds"), MODES)
@pytest.mark.parametrize("kind", ["zero", "rail", "clipped", "lost", "half lost"])
def test_degenerate_frames_give_finite_results(kind, bits, thresholds):
    profile = REFERENCE.replace(loops=16, samples=64)
    frame = frame_of(point(5, 0, 1e6, 1), profile=profile)
    if kind in ("zero", "rail"):
        frame = Frame(profile, np.full_like(frame.data, -32768 if kind == "rail" else 0))
    elif kind != "clipped":
        frame = replace(frame, missing_chirps=tuple(range(0, 32, 1 if kind == "lost" else 2)))
    result = measure(frame, bits=bits, thresholds=thresholds)
    rows = [asdict(row) for row in (*result.ranges, *result.detections, *result.lines.rows())]
    json.dumps([rows, result.noise_var, result.spectrum.power_db.tolist()], allow_nan=False)
    assert bool(result.detections) == (kind in ("clipped", "half lost"))


def test_the_fft_of_signs_shows_a_harmonic_that_the_lines_lack():
    result = measure(frame_of(point(3, 0, 60)), bits=1)
    spectrum = result.spectrum
    fifth = abs(spectrum.range_m - 15).argmin()
    assert spectrum.power_db[fifth] > np.median(spectrum.power_db) + 6
    assert [round(found.range_m, 2) for found in result.ranges] == [3]
