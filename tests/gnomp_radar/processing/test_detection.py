"""Crowded, real and damaged frames, beside a windowed FFT of their 16-bit samples."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

import gnomp_radar as gr
from radar_io.frame import Codes, Frame
from radar_io.layout import encode_frame
from radar_io.profile import REFERENCE
from radar_io.quantizing import quantize_frame
from radar_io.simulator import Reflector, Scene, load_scene, simulate, truth
from testbed import chains
from testbed.scenes import SCENES, RealCase, hann_map, recorded, score, simulated
from testbed.trials import WEAK, Score, trials
from tests.gnomp_radar.processing.scenes import frame_of, measure, near, point

DEPTHS = {
    "100 movers": (16, 3, 2),
    "Driving past 150 scatterers": (16, 3, 2),
    "60 static echoes": (16, 3, 2),
    "5 movers of 30 dB beside one of 75 dB": (16, 3),
    "10 movers of 35 dB beside 70 and 66 dB": (16, 3, 2),
    "Slow movers at walls": (16, 3, 2),
    "A mover of 30 dB, four bins from 62 dB": (16, 3),
    "Bursts in 30% of the chirps": (16, 3, 2, 1),
    "One chirp of rubbish": (16, 3, 2),
}
WARNINGS = {
    "Bursts in 30% of the chirps": ["interference"],
    "One chirp of rubbish": ["interference"],
    "Three receivers silent": ["silent_receiver"],
    "A quarter of each chirp zero": ["zero_filled"],
    "A near echo that clips": ["clipping"],
    "A near mover that clips": ["clipping"],
}


@cache
def cases(name):
    return [simulated(name, seed) for seed in range(100, 103)]


def codes_of(result):
    """The faults of the samples. test_few_bits.py checks when the bits are too few."""
    return [warning.code for warning in result.warnings if warning.code != "coarse_bits"]


@pytest.mark.parametrize(("name", "bits"), [(name, bits) for name in DEPTHS for bits in DEPTHS[name]])
def test_few_bits_find_what_an_fft_of_the_clean_samples_finds(name, bits):
    expected, _ = score(cases(name), chains.fft_cfar(REFERENCE), clean=True)
    found, ghosts = score(cases(name), chains.ours(REFERENCE, bits=bits))
    assert found >= expected - 0.04
    assert ghosts <= 0.6


def test_dithered_signs_are_fitted_until_their_noise_has_settled():
    """The mover is at the edge of what one bit holds, so a fit that stops with too much noise loses it."""
    some, chain = list(trials(50, mover=WEAK)), chains.ours(REFERENCE, bits=1, thresholds="dither")
    assert Score(some, [chain(case.words) for case in some]).found[-1] >= 0.27


@pytest.mark.parametrize("name", [name for name in SCENES if name not in DEPTHS])
def test_a_faulty_receiver_costs_few_echoes(name):
    found, ghosts = score(cases(name), chains.ours(REFERENCE, bits=16))
    assert found >= 0.85
    assert ghosts <= 0.8


@pytest.mark.parametrize("bits", [16, 3])
@pytest.mark.parametrize("name", SCENES)
def test_each_fault_gives_its_own_warning_and_no_other(name, bits):
    assert codes_of(measure(cases(name)[0].frame, bits=bits)) == WARNINGS.get(name, [])


@pytest.mark.parametrize("thresholds", ["fixed", "dither", "background"])
@pytest.mark.parametrize("name", list(WARNINGS)[:4])
def test_faults_show_in_codes_from_the_sensor_and_leave_the_full_scale_alone(name, thresholds):
    case = cases(name)[0]
    coded, clean = (quantize_frame(frame, 3, thresholds) for frame in (case.frame, case.clean))
    assert coded.data.full_scale == pytest.approx(clean.data.full_scale, rel=0.2)
    result = measure(coded)
    assert codes_of(result) == WARNINGS[name]
    assert case.judge(np.array([(d.range_m, d.velocity_mps) for d in result.detections])) == (1, 0)


def test_a_fit_that_does_not_converge_gives_a_warning(monkeypatch):
    frame = frame_of(point(5, 25, 60), point(9, -30, 40, 1.5))
    assert codes_of(measure(frame, bits=1)) == []
    monkeypatch.setattr("gnomp._frame.fit.MAX_PASSES", 1)
    assert codes_of(measure(frame, bits=1)) == ["not_converged"]


def test_a_receiver_that_hears_only_noise_is_silent_and_spoils_no_angle():
    frame = frame_of(point(5, 25, 30), point(9, -30, 10, 1.5))
    frame.data[:, :, 2] = frame_of().data[:, :, 2]
    result = measure(frame)
    assert [(each.code, "RX3" in each.message) for each in result.warnings] == [("silent_receiver", True)]
    assert [found.azimuth_deg for found in result.detections] == pytest.approx([25, -30], abs=0.5)


def test_a_converter_that_clips_below_full_scale_is_noticed():
    frame = frame_of(point(2, 0, 1500, 0.7), point(9, 10, 2, -1))
    result = measure(replace(frame, data=frame.data.clip(-1200, 1200)), bits=16)
    assert codes_of(result) == ["clipping"]
    assert [round(found.range_m) for found in result.detections] == [2, 9]


def test_a_lost_packet_filled_with_zeros_leaves_no_ghost():
    frame = frame_of(point(3, 0, 300, 1), point(9, 10, 1, -1))
    frame.data.reshape(-1, 2)[50_000:50_364] = 0
    result = measure(frame, bits=16)
    assert codes_of(result) == ["zero_filled"]
    assert [round(found.range_m) for found in result.detections] == [3, 9]


@pytest.mark.parametrize("bits", [16, 3])
@pytest.mark.parametrize(
    ("name", "warning", "start_m", "velocity_mps"),
    [
        ("interference-bursts", "interference", 3.0, 0.8),
        ("adc-clipping", "clipping", 0.8, 0.5),
        ("zeros-in-chirps", "zero_filled", 1.2, 0.5),
        ("iq-image-tracked", None, 1.2, 0.8),
    ],
)
def test_the_reported_cases_give_one_target(shared, name, warning, start_m, velocity_mps, bits):
    folder = shared / "cases" / name
    results = list(gr.process(gr.open(folder / "adc.bin", folder / "radar.cfg"), bits=bits))
    for number, result in enumerate(results):
        assert near(result.detections, start_m + velocity_mps * 0.05 * number, velocity_mps)
        assert codes_of(result) == ([warning] if warning else [])
    assert len({target.id for result in results for target in result.targets}) == 1
    assert len(results[-1].targets) == 1
    if name == "zeros-in-chirps":
        assert {len(result.detections) for result in results} == {1}


@pytest.mark.parametrize(
    ("name", "bits", "share"),
    [
        ("street", 16, 0.9),
        ("street", 3, 0.85),
        ("two-movers", 16, 0.9),
        ("two-movers", 3, 0.75),
        ("static-room", 16, 0.9),
        ("static-room", 3, 0.55),
        ("four-lane", 16, 0.9),
        ("four-lane", 3, 0.7),
    ],
)
def test_the_clear_peaks_of_real_frames_are_found(shared, name, bits, share):
    case = RealCase(frame := recorded(name)[0])
    points = chains.ours(frame.profile, bits=bits)(encode_frame(frame.data, frame.profile))
    found, static = case.found(points), case.peaks[:, 0] == 0
    assert all(part.mean() >= share for part in (found[static], found[~static]) if part.size)
    assert case.judge(points)[1] <= 2


@pytest.mark.parametrize("bits", [16, 3, 2])
@pytest.mark.parametrize(
    "name", ["street", "two-movers", "static-room", "three-tx", "four-lane", "breathing", "moved"]
)
def test_clean_recordings_show_no_fault(shared, name, bits):
    recording = recorded(name)
    for number in range(0, len(recording), len(recording) // 8 + 1):
        assert not codes_of(measure(recording[number], bits=bits))


def test_the_street_shows_its_pedestrian_cyclist_and_car(shared):
    detections = measure(recorded("street")[0]).detections
    for target in ((3.63, 1.06, 23), (3.25, 1.32, -31), (18.87, -6.42, -11)):
        assert near(detections, *target)


@pytest.mark.parametrize("bits", [3, 2])
def test_a_plain_fft_of_restored_samples_shows_the_movers_and_no_harmonics(shared, bits):
    case = RealCase(frame := recorded("two-movers")[0])
    original, restored = (
        hann_map(frame.data @ [1, 1j]),
        hann_map(np.rint(gr.samples(gr.quantize(frame, bits)))),
    )
    peaks = (restored == maximum_filter(restored, 3, mode="wrap")) & (restored > 4 * np.median(restored))
    strong = (original == maximum_filter(original, 3, mode="wrap")) & (original > 30 * np.median(original))
    moving = slice(2, -1)
    assert maximum_filter(peaks, 3)[moving][strong[moving]].mean() >= 0.9
    assert np.count_nonzero((peaks & case.floor)[moving]) <= 1


@pytest.mark.parametrize(
    ("bits", "thresholds"), [(3, "fixed"), (1, "fixed"), (1, "dither"), (2, "background")]
)
def test_restored_samples_keep_each_echos_amplitude_and_phase(bits, thresholds):
    frame = frame_of(point(3, 0, 30), point(7, 20, 12, 1.3))
    clean = gr.samples(frame_of(point(3, 0, 30), point(7, 20, 12, 1.3), noise_var=0))
    restored = gr.samples(gr.quantize(frame, bits, thresholds))
    for part in (clean.mean(axis=0) + 0 * clean, clean - clean.mean(axis=0)):
        assert np.vdot(part, restored) / np.vdot(part, part) == pytest.approx(1, abs=0.03)


def test_two_movers_closer_than_a_window_resolves_are_both_found():
    apart_m = 1.3 * REFERENCE.range_resolution_m
    found = measure(frame_of(point(6, -10, 10, 1), point(6 + apart_m, 20, 10, 1))).detections
    assert sorted(each.range_m for each in found) == pytest.approx([6.01, 6.01 + apart_m], abs=0.02)


def test_signs_of_walkers_seldom_give_an_echo_beyond_their_room():
    scene = replace(load_scene("walkers"), frames=40)
    farthest = max(np.hypot(each.x_m, each.y_m) for number in range(40) for each in truth(scene, number))
    results = [measure(frame, bits=1) for frame in simulate(scene)]
    beyond = [any(found.range_m > max(farthest, 12) + 1 for found in result.detections) for result in results]
    assert np.mean(beyond) <= 0.05


def test_the_weak_echo_of_three_tx_is_found_at_3_bits(shared):
    assert np.mean([bool(near(measure(frame).detections, 8.41)) for frame in recorded("three-tx")]) >= 0.8


def test_codes_with_a_background_for_each_repeat_of_a_pattern_are_folded():
    frame = frame_of(point(4, 20, 20, 1.2), point(7, -10, 30))
    values = frame.data.reshape(32, 4, 4, 256, 2)
    background = np.rint(values.mean(axis=0)).astype(np.int16)
    codes = (np.floor((values - background) / 10).clip(-4, 3) + 4).astype(np.uint8)
    profile = REFERENCE.replace(loops=32, tx_masks=(1, 2, 1, 2))
    detections = measure(Frame(profile, Codes(codes, 3, 40.0, 25.0, background=background))).detections
    assert len(detections) == 2
    assert near(detections, 4, 1.2, 20)


@pytest.mark.parametrize("bits", [16, 3])
def test_a_slow_walker_between_walls_is_detected(bits):
    walker, walls = (
        Reflector(-1, 3.7, 8, 0.5, 0.25, kind="person"),
        (Reflector(0, 4.2, 60), Reflector(2, 3, 60)),
    )
    frames = list(simulate(Scene(targets=(walker, *walls), frames=44, clutter=30, leakage=40)))[::3]
    moving = [
        [found for found in measure(frame, bits=bits).detections if found.velocity_mps] for frame in frames
    ]
    assert np.mean([bool(near(each, 4.0, 0.2, within=(0.4, 0.2))) for each in moving]) >= 0.9
    assert sum(abs(found.range_m - 4.0) > 0.7 for each in moving for found in each) <= 1
