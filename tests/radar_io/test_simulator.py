import dataclasses
import itertools

import numpy as np
import pytest

from gnomp import Quantizer, estimate_batch
from radar_io.errors import InputError
from radar_io.pose import Pose
from radar_io.profile import REFERENCE
from radar_io.simulator import BUILT_IN_SCENES, Reflector, Scene, Turn, Wall, load_scene, simulate, truth

C = 299_792_458.0
SMALL = REFERENCE.replace(loops=8, samples=100)


def cube(scene, number=0):
    return next(itertools.islice(simulate(scene, loop=True), number, None)).data @ [1, 1j]


def peak(samples, profile):
    """Range and velocity of the strongest echo, by TI's formulas."""
    spectrum = np.abs(np.fft.fft2(samples[:, 0, 0], (1024, 2048)))
    doppler, beat = np.unravel_index(spectrum.argmax(), spectrum.shape)
    beat_hz = beat / 2048 * profile.sample_rate_hz
    doppler_hz = np.fft.fftfreq(1024, profile.slots * profile.chirp_period_s)[doppler]
    return beat_hz * C / (2 * profile.slope_hz_per_s), doppler_hz * profile.wavelength_m / 2


@pytest.mark.parametrize(
    ("changes", "signs"),
    [
        ({}, [[1, 0], [0, 1]]),
        ({"tx_masks": (2, 1)}, [[0, 1], [1, 0]]),
        ({"tx_masks": (3, 3), "bpm": True}, [[1, 1], [1, -1]]),
        ({"start_hz": 79e9, "slope_hz_per_s": -40e12}, [[1, 0], [0, 1]]),
    ],
    ids=["tdm", "reversed", "bpm", "falling"],
)
def test_every_sample_has_the_phase_of_its_round_trip(changes, signs):
    profile, errors = SMALL.replace(**changes), np.arange(8) * 25.0
    mover = Reflector(1, 6, 1000, vx_mps=-3, vy_mps=-18)
    scene = Scene(profile, (mover,), noise_var=0, frames=3, range_bias_m=0.04, channel_phases_deg=errors)

    in_sweep = 6e-6 + np.arange(100) / 10e6
    times = 0.08 + np.arange(16).reshape(8, 2, 1, 1) * 160e-6 + in_sweep
    x, y = 1 - 3 * times, 6 - 18 * times
    delays = 2 * (np.hypot(x, y) + 0.04) / C
    tones = np.exp(2j * np.pi * delays * (profile.start_hz + profile.slope_hz_per_s * in_sweep))
    sine = (x / np.hypot(x, y)).mean()
    antennas = np.exp(
        1j * (2 * np.pi * 1.948e-3 * np.arange(8) * sine / profile.wavelength_m + np.radians(errors))
    )
    expected = 1000 * tones * (signs @ antennas.reshape(2, 4))[..., None]
    assert np.abs(cube(scene, 2) - expected).max() < 3


def test_an_fft_finds_a_mover_where_the_truth_says():
    scene = Scene(targets=(Reflector(-2, 6, 20, vx_mps=0.5, vy_mps=-1.5),), frames=30)
    (state,) = truth(scene, 20)
    assert (state.x_m, state.y_m) == pytest.approx((-2 + 0.5 * 0.81024, 6 - 1.5 * 0.81024))
    assert state.azimuth_deg < 0
    assert peak(cube(scene, 20), REFERENCE) == pytest.approx((state.range_m, state.velocity_mps), abs=0.02)


@pytest.mark.parametrize("level", [{"noise_var": 400}, {"leakage": 20}, {"clutter": 20}])
def test_noise_leakage_and_clutter_have_their_stated_power(level):
    samples = cube(Scene(**{"noise_var": 0} | level))
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(400, rel=0.25 if "clutter" in level else 0.02)
    assert (samples == samples[0]).all() != ("noise_var" in level)


def test_a_walker_spreads_from_rest_to_twice_its_speed_and_is_still_once_stopped():
    walker = Reflector(0, 3, 300, vy_mps=1, kind="person", turns=(Turn(1.0),))
    scene = Scene(targets=(walker,), noise_var=0, frames=30)
    power = np.abs(np.fft.fft(cube(scene)[:, 0, 0].T * np.hanning(64))) ** 2
    velocities = np.fft.fftfreq(64, 1 / 64) * REFERENCE.velocity_resolution_mps
    lit = velocities[power.sum(axis=0) > power.sum(axis=0).max() / 100]
    assert (lit.min(), lit.max()) == pytest.approx((0, 2), abs=0.2)
    stopped = cube(scene, 29)
    assert np.abs(stopped).max() > 100
    assert (stopped == stopped[0]).all()
    assert (truth(scene, 29)[0].y_m, truth(scene, 29)[0].velocity_mps) == (4, 0)


@pytest.mark.parametrize("y_m", [-3, 60])
def test_nothing_is_heard_from_behind_or_beyond_the_span(y_m):
    assert not cube(Scene(SMALL, (Reflector(0, y_m, 100),), noise_var=0)).any()


def test_a_strong_echo_clips_and_does_not_wrap():
    samples = cube(Scene(SMALL, (Reflector(0, 3, 1e6),)))
    assert np.mean(np.abs(samples.real) >= 32767) > 0.9


def test_a_calibrated_profile_gets_the_board_that_it_corrects():
    target, phases = (Reflector(1, 3, 100),), np.arange(8) * 40.0
    gains = [(np.cos(phase), -np.sin(phase)) for phase in np.radians(phases)]
    implied = Scene(SMALL.replace(range_bias_m=0.05, channel_gains=gains), target)
    stated = Scene(SMALL, target, range_bias_m=0.05, channel_phases_deg=phases)
    assert np.abs(cube(implied) - cube(stated)).max() <= 1.5


def test_a_loop_repeats_the_motion_while_time_and_noise_run_on():
    scene = Scene(SMALL, (Reflector(0, 3, 100, vy_mps=2),), frames=2)
    frames = list(itertools.islice(simulate(scene, loop=True), 5))
    assert len(list(simulate(scene))) == 2
    assert [(frame.number, frame.time) for frame in frames] == [(n, n * 0.04) for n in range(5)]
    assert np.var(cube(scene, 3) - cube(scene, 1)) == pytest.approx(2 * 250, rel=0.1)
    assert (cube(scene) == cube(scene)).all()
    assert (cube(scene) != cube(dataclasses.replace(scene, seed=1))).any()


def test_the_built_in_scenes_have_the_papers_geometry():
    assert BUILT_IN_SCENES == ("cyclist", "people", "road", "room", "walkers")
    assert [t.range_m for t in truth(load_scene("people"), 0)] == pytest.approx([3.05, 4.88], abs=0.001)
    scene = load_scene("cyclist")
    assert [t.range_m for t in truth(scene, 0)] == pytest.approx([2.63, 4.87, 7], abs=0.025)
    last = truth(scene, scene.frames - 1)[2]
    assert (last.range_m, last.velocity_mps) == pytest.approx((2, -2), abs=0.025)


def test_single_chirps_miss_the_cyclist_at_1_bit_and_find_it_from_2():
    scene = load_scene("cyclist")
    found = {1: [], 2: [], 3: []}
    for frame in itertools.islice(simulate(scene), 0, 20, 4):
        cyclist = truth(scene, frame.number)[2]
        for bits, hits in found.items():
            quantizer = Quantizer.uniform(bits, 60.0)
            codes = quantizer.quantize(frame.data[::8] @ [1, 1j]).reshape(-1, 256, 2)
            batch = estimate_batch(codes, quantizer, noise_var=250.0)
            for row in range(len(batch)):
                ranges = batch[row].frequencies / (2 * np.pi) * REFERENCE.max_range_m
                hits.append((np.abs(ranges - cyclist.range_m) < 0.1).any())
    assert np.mean(found[1]) < 0.25
    assert np.mean(found[2]) > 0.75
    assert np.mean(found[3]) > 0.95


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file_opens_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "small.json").write_text(SMALL.model_dump_json())
    text = """
        version = 1
        profile = "small.json"
        frames = 9
        [[targets]]
        name = "Zoë"
        kind = "person"
        x_m = 1
        y_m = 2
        amplitude = 3
        turns = [{ at_s = 1, vx_mps = 2 }]
    """
    (tmp_path / "scene.toml").write_text(text, encoding, newline="\r\n")
    walker = Reflector(1, 2, 3, kind="person", turns=(Turn(1, 2),), name="Zoë")
    assert load_scene(tmp_path / "scene.toml") == Scene(SMALL, (walker,), frames=9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "version 2.*Upgrade"),
        ("frames = ", "not valid TOML"),
        ("", "is empty"),
        ("noise = 3", "noise is 3: no such key"),
        ("noise_var = nan", "noise_var is nan"),
        ("targets = [{x_m = 1, amplitude = 2}]", "targets.0.y_m is missing"),
        (
            "targets = [{x_m = 1, y_m = 1, amplitude = 2, turns = [{at_s = 2}, {at_s = 1}]}]",
            "in order of at_s",
        ),
        ("channel_phases_deg = [1, 2]", "has 2 values, but needs 4 for each of TX1 to TX2"),
    ],
)
def test_a_bad_scene_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "scene.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scene(tmp_path / "scene.toml")


def test_an_unknown_name_lists_the_built_in_scenes():
    with pytest.raises(InputError, match="cyclist, people, road, room, walkers"):
        load_scene("cyclists")


def test_a_posed_sensor_that_moves_sees_the_room_from_where_it_is():
    """Looking along +x from 3 m up, it has closed from 4.2 m to 4 m on a point of the floor."""
    profile = SMALL.replace(board="xwr1843", tx_masks=(1, 2, 4), frame_period_s=0.1 - 12 * 160e-6)
    pose, point = Pose(x_m=1, z_m=3, yaw_deg=90), Reflector(5.2, 0, 1000)
    scene = Scene(profile, (point,), noise_var=0, frames=2, pose=pose, ego_velocity_mps=(2, 0))
    (state,) = truth(scene, 1)
    assert (state.range_m, state.velocity_mps, state.azimuth_deg) == pytest.approx((5, -1.6, 0), abs=1e-9)
    assert (state.elevation_deg, state.x_m, state.vx_mps) == pytest.approx(
        (-np.degrees(np.arcsin(0.6)), 5, -2)
    )
    samples = cube(scene, 1)
    assert peak(samples, profile) == pytest.approx((5, -1.6), abs=0.03)
    # TX2 with RX1 lies one spacing below TX1 with RX3, and sends one chirp later.
    path_m = 1.948e-3 * 0.6 - 2 * 1.6 * 160e-6
    lead = np.angle(np.vdot(samples[:, 0, 2], samples[:, 1, 0]))
    assert lead == pytest.approx(2 * np.pi * path_m / profile.wavelength_m, abs=0.01)
    assert next(simulate(scene)).profile.pose == pose


def test_clutter_passes_a_moving_sensor():
    samples = cube(Scene(REFERENCE, noise_var=0, clutter=100, ego_velocity_mps=(0, 2)))
    power = (np.abs(np.fft.fft(samples[:, 0, 0].T * np.hanning(64))) ** 2).sum(axis=0)
    velocities = np.fft.fftfreq(64, 1 / 64) * REFERENCE.velocity_resolution_mps
    assert power[(velocities > -2.2) & (velocities < -0.8)].sum() > 0.99 * power.sum()


def test_each_sub_frame_is_a_frame_with_its_own_chirps_and_time():
    second = {key: getattr(SMALL, key) for key in ("start_hz", "sample_rate_hz", "chirp_period_s")}
    second |= {"slope_hz_per_s": 60e12, "samples": 64, "loops": 16, "tx_masks": [1], "frame_period_s": 0.06}
    scene = Scene(SMALL.replace(next_sub_frames=[second]), (Reflector(0, 3, 100, vy_mps=2),), frames=4)
    frames = list(simulate(scene))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.04, 0.1, 0.14])
    assert [frame.data.shape[:4] for frame in frames] == [(8, 2, 4, 100), (16, 1, 4, 64)] * 2
    for frame in frames:
        assert peak(frame.data @ [1, 1j], frame.profile) == pytest.approx((3 + 2 * frame.time, 2), abs=0.03)
        assert truth(scene, frame.number)[0].range_m == pytest.approx(3 + 2 * frame.time, abs=0.003)


def test_a_wall_adds_echoes_at_the_lengths_of_its_paths():
    """The image of (1, 4) in a wall along x = -2 is (-5, 4)."""
    target, direct, image = Reflector(1, 4, 1000), np.hypot(1, 4), np.hypot(5, 4)
    profile, wall = REFERENCE.replace(loops=2), Wall(((-2, 0), (-2, 9)), reflectance=0.5)
    alone = cube(Scene(profile, (target,), noise_var=0))
    echoes = (cube(Scene(profile, (target,), noise_var=0, walls=(wall,))) - alone)[0].reshape(8, -1)
    beats = np.array([(direct + image) / 2, image]) / profile.range_resolution_m / profile.samples
    tones = np.exp(2j * np.pi * np.outer(np.arange(profile.samples), beats))
    (once, twice), residuals, *_ = np.linalg.lstsq(tones, echoes.T)
    assert residuals.max() < 1e-4 * (np.abs(echoes) ** 2).sum(axis=1).max()
    assert np.abs(twice) == pytest.approx(250, rel=0.01)
    step = 2 * np.pi * 1.948e-3 / profile.wavelength_m
    assert np.angle(twice[1:] / twice[:-1]) == pytest.approx(step * -5 / image, abs=0.02)
    # The two single bounces leave toward one direction and return from the other.
    tx, rx = np.divmod(np.arange(8), 4)
    paths = (1 / direct, -5 / image), (-5 / image, 1 / direct)
    expected = 500 * sum(np.exp(1j * step * (4 * tx * out + rx * back)) for out, back in paths)
    assert np.abs(once) == pytest.approx(np.abs(expected), abs=10)


@pytest.mark.parametrize("ends", [((-2, 3), (-2, 9)), ((0.5, 0), (0.5, 9))], ids=["too short", "in between"])
def test_a_wall_that_no_ray_bounces_off_adds_nothing(ends):
    scene = Scene(SMALL, (Reflector(1, 4, 1000),))
    assert np.array_equal(cube(dataclasses.replace(scene, walls=(Wall(ends),))), cube(scene))


def test_a_wall_needs_two_ends():
    with pytest.raises(ValueError, match="two ends"):
        Wall(((1, 2), (1, 2)))


def test_a_car_is_as_long_as_a_car_along_its_way():
    profile = REFERENCE.replace(loops=2)
    samples = cube(Scene(profile, (Reflector(0, 20, 1000, vy_mps=-1, kind="car"),), noise_var=0))
    power = (np.abs(np.fft.fft(samples * np.hanning(256))) ** 2).sum(axis=(0, 1, 2))
    ranges = np.flatnonzero(power > 0.05 * power.max()) * profile.range_resolution_m
    assert (ranges.min(), ranges.max()) == pytest.approx((17.8, 22.2), abs=0.3)
