"""Displacement and rates against simulated truth, and against real recordings."""

import numpy as np
import pytest

import gnomp_radar as gr
from radar_io.simulator import Reflector, Scene, Turn, simulate
from testbed.scenes import recorded
from testbed.vitals import NOISE_VAR, PROFILE, played, record, shares

RAD_PER_MM = 4e-3 * np.pi / PROFILE.wavelength_m
both_depths = pytest.mark.parametrize("bits", [16, 2])


def seconds(length):
    return np.arange(round(length / PROFILE.frame_period_s)) * PROFILE.frame_period_s


def breaths(times, per_min=15):
    return 2 * np.sin(2 * np.pi * per_min / 60 * times)


def column(results, name):
    """The first target's value in each result, NaN where there is none."""
    return np.array([getattr(each.targets[0], name) if each.targets else None for each in results], float)


def person(x_m, y_m, **more):
    return Reflector(x_m, y_m, 60, kind="person", **more)


def run(*targets, length, bits=16, **more):
    scene = Scene(PROFILE, targets, noise_var=NOISE_VAR, frames=len(seconds(length)), **more)
    return list(gr.process(simulate(scene), bits=bits))


@both_depths
@pytest.mark.parametrize(
    ("hertz", "peak_mm"), [(0.3, 0.1), (1.2, 0.05), (1.2, 0.1), (4, 0.1), (10 - 0.3, 0.1)]
)
def test_a_vibration_of_a_tenth_of_a_millimetre_is_followed(bits, hertz, peak_mm):
    path_mm = peak_mm * np.sin(2 * np.pi * hertz * seconds(14))
    results = list(gr.process(played(RAD_PER_MM * path_mm), bits=bits))
    error = (column(results, "displacement_mm") - path_mm)[-120:]
    assert error.std() < 0.01
    assert np.isnan([column(results, name) for name in ("breathing_per_min", "heart_per_min")]).all()


@both_depths
@pytest.mark.parametrize("azimuths", [(-15, 15), (10, 40)])
def test_two_people_at_one_range_have_their_own_rates(bits, azimuths):
    rates, angles = (12, 19), np.radians(azimuths)
    people = [
        person(2.5 * np.sin(a), 2.5 * np.cos(a), breathing_per_min=rate)
        for a, rate in zip(angles, rates, strict=True)
    ]
    last = run(*people, length=32, bits=bits, clutter=20)[-1]
    found = [each.breathing_per_min for each in sorted(last.targets, key=lambda each: each.x_m)]
    assert found == pytest.approx(rates, abs=1)


@both_depths
def test_a_simulated_pulse_is_found(bits):
    (target,) = run(person(0.3, 1.5, breathing_per_min=14, heart_per_min=67), length=33, bits=bits)[
        -1
    ].targets
    assert (target.breathing_per_min, target.heart_per_min) == pytest.approx((14, 67), abs=1)


@pytest.mark.parametrize("per_min", [36, 41, 150, 180])
def test_a_pulse_beyond_the_range_is_not_doubled_or_halved(per_min):
    results = run(person(0.3, 1.5, breathing_per_min=14, heart_per_min=per_min), length=33)
    assert results[-1].targets[0].breathing_per_min == pytest.approx(14, abs=1)
    assert np.isnan(column(results, "heart_per_min")).all()


def test_a_held_breath_has_no_rate_and_breathing_brings_it_back():
    times = seconds(66)
    results = list(gr.process(played(RAD_PER_MM * breaths(times) * ((times < 24) | (times > 40))), bits=16))
    rates = column(results, "breathing_per_min")
    assert rates[(times > 21) & (times < 24)] == pytest.approx(15, abs=0.5)
    assert np.isnan(rates[(times > 29) & (times < 44)]).all()
    assert rates[-1] == pytest.approx(15, abs=0.5)
    assert np.nanmax(np.abs(rates - 15)) < 1


def test_dropped_frames_cost_no_turn_of_the_phase():
    times, rng = seconds(25), np.random.default_rng(1)
    kept = (rng.random(len(times)) > 0.2) & (np.arange(len(times)) % 70 > 3)
    frames = (each for each in played(RAD_PER_MM * breaths(times)) if kept[each.number])
    results = list(gr.process(frames, bits=2))
    assert np.ptp((column(results, "displacement_mm") - breaths(times[kept]))[-300:]) < 0.1
    assert results[-1].targets[0].breathing_per_min == pytest.approx(15, abs=0.5)


def test_a_walk_ends_the_rates_and_the_displacement_starts_afresh():
    results = run(person(0, 2, breathing_per_min=18, turns=(Turn(20, 0, -0.6), Turn(21.5))), length=42)
    times, rates, path_mm = (
        seconds(42),
        column(results, "breathing_per_min"),
        column(results, "displacement_mm"),
    )
    assert rates[[390, -1]] == pytest.approx(18, abs=0.5)
    assert np.isnan([each[(times > 20.6) & (times < 21.5)] for each in (rates, path_mm)]).all()
    assert np.nanmax(np.abs(path_mm[times > 22])) < 5


@both_depths
def test_an_empty_room_has_no_rate(bits):
    results = run(length=30, bits=bits, clutter=40, leakage=100)
    assert not [t for each in results for t in each.targets if t.breathing_per_min or t.heart_per_min]


def test_a_thing_that_is_pushed_about_has_no_rate():
    for seed in range(3):
        steps = np.convolve(np.random.default_rng(seed).normal(0, 0.01, 800), np.hanning(30), "same")
        results = list(gr.process(played(RAD_PER_MM * steps.cumsum()), bits=16))
        assert np.isfinite(column(results, "displacement_mm")).mean() > 0.5
        assert np.isnan([column(results, name) for name in ("breathing_per_min", "heart_per_min")]).all()


def rates_in(shared, name, bits):
    return gr.table(gr.process(recorded(name), bits=bits), "targets")


@both_depths
def test_the_real_breathing_is_15_a_minute(shared, bits):
    rates = rates_in(shared, "breathing", bits)["breathing_per_min"]
    assert rates[-1] == pytest.approx(15.2, abs=1)
    assert np.nanmax(np.abs(rates - 15.2)) < 1.5


@both_depths
@pytest.mark.parametrize("name", ["three-tx", "moved"])
def test_real_things_have_no_rate(shared, name, bits):
    columns = rates_in(shared, name, bits)
    assert np.isnan([columns["breathing_per_min"], columns["heart_per_min"]]).all()


def test_the_heart_rate_of_held_out_records_agrees_with_their_ecg(shared):
    given, right, *_ = shares(np.concatenate([record(number, 2) for number in range(1, 20, 2)]))
    assert given > 1 / 3
    assert right > 0.9
