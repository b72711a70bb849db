"""Vehicles: objects of several metres, faster than Doppler can tell."""

import dataclasses
import math

import numpy as np
import pytest

import gnomp_radar as gr
from gnomp_radar.geometry import alias_shifts
from radar_io.profile import REFERENCE
from radar_io.simulator import Reflector, Scene, Turn, load_scene, simulate, truth
from testbed.tracking_cases import Crossings, ids
from tests.gnomp_radar.tracking.synthetic import follow

ROAD = load_scene("road").profile  # Doppler aliases at 8.1 m/s


def run(*targets, frames, profile=ROAD, **more):
    scene = Scene(profile, targets, frames=frames, **more)
    return scene, list(gr.process(simulate(scene)))


@pytest.mark.parametrize("speed", [-14, -27, -43, -59, 12, 35, 58])
def test_a_fast_point_is_one_target_at_its_true_velocity_and_azimuth(speed):
    scene, results = run(Reflector(3, 52 if speed < 0 else 12, 30, vy_mps=speed), frames=14)
    assert ids([result.targets for result in results]) == 1
    for result in results[7:]:
        (target,), (true,) = result.targets, truth(scene, result.frame)
        assert target.velocity_mps == pytest.approx(true.velocity_mps, abs=0.3)
        assert target.azimuth_deg == pytest.approx(true.azimuth_deg, abs=2)


def test_without_azimuths_the_alias_is_still_found():
    _, results = run(Reflector(0, 50, 40, vy_mps=-30), frames=20, profile=ROAD.replace(tx_masks=(1,), rx=1))
    (target,) = results[-1].targets
    assert (target.id, target.velocity_mps) == pytest.approx((1, -30), abs=0.5)


@pytest.mark.parametrize("speed", [-6, -13, -25])
def test_a_car_is_one_target_of_its_size_and_owns_its_points(speed):
    scene, results = run(Reflector(-2, 20 - 1.5 * speed, 35, vy_mps=speed, kind="car"), frames=35)
    assert ids([result.targets for result in results]) == 1
    (target,), (car,) = results[-1].targets, truth(scene, 34)
    assert math.hypot(target.x_m - car.x_m, target.y_m - car.y_m) < 1.5
    assert 3.4 < target.size_m < 5.5
    owners = [each.target for result in results[-10:] for each in result.detections]
    assert owners.count(1) > 0.9 * len(owners)


def test_a_car_that_brakes_to_a_stop_stays_one_target():
    brakes = tuple(Turn(1 + k / 10, vy_mps=-10 + k / 2) for k in range(21))
    _, results = run(Reflector(-2, 40, 35, vy_mps=-10, kind="car", turns=brakes), frames=80)
    assert {tuple(target.id for target in result.targets) for result in results[10:]} == {(1,)}


def test_a_walker_is_smaller_than_a_metre_and_as_strong_as_its_points():
    _, results = run(Reflector(1, 8, 12, vy_mps=-1.2, kind="person"), frames=40)
    (target,) = results[-1].targets
    powers = [sum(10 ** (d.snr_db / 10) for d in result.detections) for result in results[-10:]]
    assert target.size_m < 1
    assert target.snr_db == pytest.approx(10 * np.log10(np.mean(powers)), abs=2)


def test_a_detector_that_ignores_aliases_errs_by_the_tabled_shift():
    """A beamformer of the test's own, on a mover that is one span too fast for three transmitters."""
    tx = [[0, 0], [4, 0], [8, 0]]
    antennas = {"spacing_m": REFERENCE.wavelength_m / 2, "tx": tx, "rx": [[k, 0] for k in range(4)]}
    profile = REFERENCE.replace(tx_masks=(1, 2, 4), loops=32, board=None, antennas=antennas)
    mover = Reflector(0, 10, 1000, vy_mps=2 * profile.max_velocity_mps)
    (frame,) = simulate(Scene(profile, (mover,), noise_var=0))
    spectra = np.fft.fft((frame.data @ [1, 1j]).mean(axis=0)).reshape(12, -1)
    beams = np.fft.fft(spectra[:, np.abs(spectra).sum(axis=0).argmax()], 4096)
    seen_u = 2 * np.fft.fftfreq(4096)[np.abs(beams).argmax()]
    assert abs(seen_u) > 0.1
    assert alias_shifts(profile)[1, 1:, 0] == pytest.approx([seen_u, seen_u], abs=0.01)


def test_a_boards_bent_azimuth_is_corrected_once_a_runner_aliases():
    profile = REFERENCE.replace(board="xwr1843", tx_masks=(1, 4, 2), loops=32)
    span, bend = 2 * profile.max_velocity_mps, alias_shifts(profile)[1, 1, 0]

    def as_the_board_reports(rng, time, found):
        (each,) = found
        if each.velocity_mps < span / 2:
            return found
        azimuth = math.degrees(math.asin(math.sin(math.radians(each.azimuth_deg)) + bend))
        return [dataclasses.replace(each, velocity_mps=each.velocity_mps - span, azimuth_deg=azimuth)]

    speeds = tuple(Turn(1 + k / 10, vy_mps=1 + k / 10) for k in range(20))
    rows = follow(
        [Reflector(1, 3, 1, vy_mps=1, turns=speeds)], 5, profile=profile, alter=as_the_board_reports
    )
    _, (true,), (target,) = rows[-1]
    assert abs(bend) > 0.1
    assert (target.id, target.velocity_mps) == pytest.approx((1, true.velocity_mps), abs=0.1)
    assert target.azimuth_deg == pytest.approx(true.azimuth_deg, abs=1.5)


def crossings(scene):
    return Crossings.of(scene)([result.targets for result in gr.process(simulate(scene))])


def test_each_of_seven_road_users_crosses_a_line_as_one_target(shared):
    score = crossings(load_scene(shared / "cases" / "traffic" / "road.toml"))
    assert (score.objects, score.missed, score.false) == (7, 0, 0)
    assert score.ids <= 9


def test_no_road_user_is_missed_beside_the_wall_of_the_built_in_road():
    score = crossings(load_scene("road"))
    assert (score.objects, score.missed) == (5, 0)
    assert score.ids <= 10
