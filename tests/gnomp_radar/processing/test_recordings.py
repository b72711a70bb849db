"""Real recordings, against what a windowed FFT of their 16-bit samples shows."""

from itertools import islice

import numpy as np
import pytest

from gnomp import estimate_batch
from radar_io.configs import load_profile
from radar_io.quantizing import quantize_frame
from radar_io.recordings import open_recording
from testbed.scenes import recorded
from testbed.trials import empty_cells
from tests.gnomp_radar.processing.scenes import measure, near

MODES = [(16, "fixed"), (3, "fixed"), (2, "fixed"), (2, "background"), (1, "dither"), (1, "background")]


def frames(shared, name):
    folder = shared / "captures" / name
    (profile,) = (path for path in folder.iterdir() if path.suffix in (".cfg", ".json", ".txt"))
    return iter(open_recording(next(folder.glob("*.bin")), load_profile(profile)))


def ghosts(frame, detections):
    """Moving detections where the 16-bit range-Doppler map is within 5 dB of its floor."""
    profile = frame.profile
    moving = [found for found in detections if found.velocity_mps]
    rows = [round(found.velocity_mps / profile.velocity_resolution_mps) for found in moving]
    columns = [round(found.range_m / profile.range_resolution_m) for found in moving]
    return int(empty_cells(frame)[rows, columns].sum())


@pytest.mark.parametrize(("bits", "thresholds"), [*MODES, (1, "fixed")])
def test_two_movers(shared, bits, thresholds):
    frame = next(frames(shared, "two-movers"))
    result = measure(frame, bits=bits, thresholds=thresholds)
    for range_m in (2.93, 5.21):
        assert near(result.ranges, range_m, within=(0.05,))
    if bits > 1:  # the leakage is blurred, and the lines that fit it partly cancel
        assert (result.ranges[0].range_m, result.ranges[0].amplitude) == pytest.approx((0.05, 42), rel=0.25)
    assert ((result.lines.range_m > 0.4) & (result.lines.range_m < 1.1)).sum() <= 0.01 * 1024

    away, toward, *_ = (found for found in result.detections if found.velocity_mps)
    assert near([away], 2.93, 0.56, 7)
    assert near([toward], 2.955, -0.645, -13.5, within=(0.075 + 0.08, 0.165 + 0.1, 1.5 + 4))
    assert near(result.detections, 5.21, 0, 2)
    assert near(result.detections, 4.39, 0)
    assert ghosts(frame, result.detections) <= 1


@pytest.mark.parametrize(("bits", "thresholds"), [*MODES, (1, "fixed"), (8, "fixed"), (3, "background")])
def test_nothing_moves_in_the_static_room(shared, bits, thresholds):
    result = measure(next(frames(shared, "static-room")), bits=bits, thresholds=thresholds)
    assert {found.velocity_mps for found in result.detections} == {0}
    assert result.detections[0].range_m == pytest.approx(2.34, abs=0.03)
    for range_m in (2.55, 3.14, 0.61) if bits > 1 else (2.55,):
        assert near(result.detections, range_m, within=(0.04,))
    assert 30 < result.detections[0].snr_db < 70  # 64 dB in the 16-bit map
    assert near(result.ranges, 0.06, within=(0.04,))


@pytest.mark.parametrize(("bits", "echoes"), [(16, (2.64, 1.08, 5.51, 8.41)), (3, (2.64, 1.08, 5.51))])
def test_three_transmitters_and_one_loop(shared, bits, echoes):
    for frame in frames(shared, "three-tx"):
        detections = measure(frame, bits=bits).detections
        assert all(near(detections, range_m) for range_m in echoes)
        assert {found.velocity_mps for found in detections} == {None}


def test_the_breathing_person_is_detected(shared):
    found = [
        bool(near(measure(frame).detections, 0.70, within=(0.1,))) for frame in frames(shared, "breathing")
    ]
    assert len(found) == 400
    assert np.mean(found) >= 0.95


def test_dense_clutter_gives_the_strongest_echo_of_the_fft(shared):
    for frame in islice(frames(shared, "four-lane"), 0, None, 10):
        profile = frame.profile
        power = (abs(np.fft.fft(frame.data @ [1, 1j] * np.hanning(256), 1024)) ** 2).sum(axis=(0, 1, 2))
        strongest = (power[20:-20].argmax() + 20) / 4 * profile.range_resolution_m
        assert near(measure(frame).detections, strongest, within=(0.12,))


@pytest.mark.parametrize(("name", "bits"), [("two-movers", 1), ("street", 1), ("street", 3)])
def test_chirps_that_start_from_their_neighbours_hold_about_as_many_lines_as_from_nothing(shared, name, bits):
    codes = quantize_frame(recorded(name)[0], bits).data
    rows = codes.values.reshape(-1, *codes.values.shape[-2:])
    groups = np.arange(len(rows)) % 8
    warm = estimate_batch(rows, codes.quantizer, noise_var=1.0 if bits == 1 else None, groups=groups)
    cold = estimate_batch(rows, codes.quantizer, noise_var=warm.noise_vars[0])
    assert warm.counts.sum() == pytest.approx(cold.counts.sum(), rel=0.07)
