import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from gnomp_radar.calibration import measure_calibration
from gnomp_radar.geometry import static_angles
from radar_io.boards import virtual_array
from radar_io.configs import load_profile
from radar_io.errors import InputError
from radar_io.layout import encode_frame
from radar_io.pose import Pose
from radar_io.profile import REFERENCE
from radar_io.quantizing import quantize_frame
from radar_io.simulator import Reflector, Scene, simulate, truth
from service.cli import app

CFG = """
channelCfg {rx_mask} 7 0
adcCfg 2 1
adcbufCfg -1 0 0 1 1
profileCfg 0 77 100 6 60 0 0 29.982 1 256 6000 0 0 30
frameCfg 0 {last} 64 0 40 1 0
"""
SMALL = REFERENCE.replace(loops=16)
BIAS_M = 0.07


def faulty_board(profile, *targets):
    phases = np.random.default_rng(1).uniform(-60, 60, profile.transmitters * profile.rx)
    phases += 25 * np.arange(len(phases))
    return Scene(profile, targets, leakage=900, frames=2, range_bias_m=BIAS_M, channel_phases_deg=phases)


def azimuth_deg(profile):
    """Of a target at 20°, seen by the faulty board: a plain beam scan with the profile's calibration."""
    samples = next(
        simulate(faulty_board(profile, Reflector(5 * np.sin(0.3491), 5 * np.cos(0.3491), 2000)))
    ).data
    spectra = np.fft.fft((samples @ [1, 1j]).mean(axis=0).reshape(-1, profile.samples))
    array = virtual_array(profile)
    elements = array.weights @ spectra[:, np.abs(spectra).sum(axis=0).argmax()]
    angles = np.arange(-60, 60, 0.05)
    steering = np.exp(
        -2j * np.pi * np.outer(np.sin(np.radians(angles)), array.positions_m) / profile.wavelength_m
    )
    return angles[np.abs(steering @ elements).argmax()]


@pytest.mark.parametrize(
    ("masks", "rx_mask", "board", "pairs"),
    [((2, 1), 15, "awr1642", 8), ((1, 4), 15, "xwr1843", 12), ((1,), 12, "awr1642", 8)],
)
def test_the_printed_line_brings_a_target_back_to_20_degrees(tmp_path, masks, rx_mask, board, pairs):
    cfg, capture = tmp_path / "radar.cfg", tmp_path / "reflector.bin"
    chirps = "".join(f"chirpCfg {n} {n} 0 0 0 0 0 {mask}\n" for n, mask in enumerate(masks))
    cfg.write_text(CFG.format(rx_mask=rx_mask, last=len(masks) - 1) + chirps)
    profile = load_profile(cfg, board)
    wall, passer_by = Reflector(3, 5, 600), Reflector(1, 2.4, 300, vy_mps=1)
    frames = simulate(faulty_board(profile, Reflector(0, 2.5, 200), wall, passer_by))
    capture.write_bytes(b"".join(encode_frame(frame.data, profile) for frame in frames))

    arguments = ["calibrate", str(capture), "--profile", str(cfg), "--board", board, "--distance", "2.5"]
    line = CliRunner().invoke(app, arguments).stdout
    assert len(line.split()) == 2 + 2 * pairs
    cfg.write_text(cfg.read_text() + line)
    calibrated = load_profile(cfg, board)
    assert calibrated.range_bias_m == pytest.approx(BIAS_M, abs=0.005)
    assert abs(azimuth_deg(profile) - 20) > 3
    assert azimuth_deg(calibrated) == pytest.approx(20, abs=1)

    # Calibrating again replaces the values: it does not add to them.
    again = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert again["range_bias_m"] == calibrated.range_bias_m
    np.testing.assert_allclose(again["channel_gains"], calibrated.channel_gains, atol=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"tx_masks": (3, 3), "bpm": True},
        {"start_hz": 79e9, "slope_hz_per_s": -30e12},
        {"tx_masks": (1, 2, 1, 2)},
    ],
    ids=["bpm", "falling", "repeated"],
)
def test_the_gains_undo_the_boards_phases(changes):
    scene = faulty_board(SMALL.replace(**changes), Reflector(0, 3, 100))
    found = measure_calibration(simulate(scene), 3).profile
    corrected = (np.array(found.channel_gains) @ [1, 1j]) * np.exp(1j * np.radians(scene.channel_phases_deg))
    np.testing.assert_allclose(corrected / corrected[0], 1, atol=0.02)
    assert found.range_bias_m == pytest.approx(BIAS_M, abs=0.003)


def test_without_a_distance_the_strongest_echo_past_the_leakage_is_used():
    found = measure_calibration(simulate(faulty_board(SMALL, Reflector(0, 3, 100), Reflector(2, 6, 40))))
    assert found.echo_m == pytest.approx(3 + BIAS_M, abs=0.005)
    assert found.profile.range_bias_m == 0


def test_a_dead_receiver_is_reported_and_switched_off(caplog):
    frame = next(simulate(Scene(SMALL, (Reflector(0, 3, 100),))))
    frame.data[:, :, 2] = 0
    gains = np.array(measure_calibration([frame], 3).profile.channel_gains) @ [1, 1j]
    np.testing.assert_allclose(gains, [1, 1, 0, 1] * 2, atol=0.02)
    assert "TX2 to RX3" in caplog.text


@pytest.mark.parametrize(
    ("distance_m", "bits", "message"),
    [
        (8, 16, "No static echo"),
        (3.7, 16, "No static echo"),
        (300, 16, "distance must be"),
        (3, 2, "without --bits"),
    ],
)
def test_an_unfit_recording_is_refused(distance_m, bits, message):
    frame = next(simulate(Scene(SMALL, (Reflector(0, 3, 1000),))))
    with pytest.raises(InputError, match=message):
        measure_calibration([quantize_frame(frame, bits)], distance_m)


def seen_angles_deg(scene, profile):
    """Of the scene's only target, with the calibration of `profile`."""
    samples = (next(simulate(scene)).data @ [1, 1j]).mean(axis=0).reshape(-1, profile.samples)
    spectra = np.fft.fft(samples * np.hanning(profile.samples))[:, 4:-4]
    return np.degrees(static_angles(profile, spectra.T[[np.abs(spectra).sum(axis=0).argmax()]])).ravel()


@pytest.mark.parametrize("board", ["xwr6843isk", "xwr6843aop", "xwr6843ods"])
def test_a_high_sensor_is_calibrated_on_a_reflector_anywhere_in_the_room(tmp_path, board):
    profile = SMALL.replace(board=board, start_hz=60e9, tx_masks=(1, 2, 4))
    capture, file = tmp_path / "reflector.bin", tmp_path / "profile.json"
    scene = replace(faulty_board(profile, Reflector(1, 3, 300)), pose=Pose(z_m=2.5, pitch_deg=-20))
    capture.write_bytes(b"".join(encode_frame(frame.data, profile) for frame in simulate(scene)))
    file.write_text(profile.model_dump_json())

    options = ["--at", "1", "3", "0", "--pose", '{"z_m": 2.5, "pitch_deg": -20}', "--json"]
    file.write_text(
        CliRunner().invoke(app, ["calibrate", str(capture), "--profile", str(file), *options]).stdout
    )

    calibrated, other = load_profile(file), replace(scene, targets=(Reflector(-2, 4, 300, z_m=1.8),))
    (state,) = truth(other, 0)
    assert (calibrated.range_bias_m, calibrated.pose) == (pytest.approx(BIAS_M, abs=0.005), scene.pose)
    assert seen_angles_deg(other, calibrated) == pytest.approx(
        (state.azimuth_deg, state.elevation_deg), abs=0.5
    )


def test_phases_that_contradict_the_boards_signs_are_kept_as_measured():
    profile = SMALL.replace(board="xwr6843aop", start_hz=60e9, tx_masks=(1, 2, 4))
    scene = Scene(profile, (Reflector(0, 3, 300),), channel_phases_deg=[0, 150, 0, 150] * 3)
    found = measure_calibration(simulate(scene), 3)
    assert seen_angles_deg(scene, found.profile) == pytest.approx((0, 0), abs=0.5)
    with pytest.raises(InputError, match="Check `board`"):
        found.cfg_line()


def test_a_place_behind_the_sensor_is_refused():
    with pytest.raises(InputError, match="not in front"):
        measure_calibration(simulate(Scene(SMALL)), at_m=(0, 3, 0), pose=Pose(yaw_deg=180))
