"""Real recordings, seen through a plain FFT, against the echoes that their notes list."""

import contextlib
import json
import re

import numpy as np
import pytest

from radar_io.boards import virtual_array
from radar_io.configs import load_profile
from radar_io.errors import InputError
from radar_io.recordings import open_recording

CAPTURES = {
    "two-movers": ("adc_data.bin", "profile.cfg", 1),
    "static-room": ("adc_data.bin", "profile.cfg", 1),
    "three-tx": ("lowres_Raw_0.bin", "lowres_LogFile.txt", 20),
    "four-lane": ("adc_data_1.bin", "adc_data_1_LogFile.txt", 100),
    "breathing": ("demo.bin", "profile.json", 400),
    "packets": ("test_one_frame.pcap", "profile.cfg", 1),
}


@pytest.fixture
def read(shared):
    def read(name, **layout):
        """The profile, and complex (frame, loop, slot, rx, sample)."""
        folder, (recording, settings, _) = shared / "captures" / name, CAPTURES[name]
        profile = load_profile(folder / settings).with_layout(**layout)
        frames = list(open_recording(folder / recording, profile))
        return profile, np.array([frame.data for frame in frames if frame.complete]) @ [1, 1j]

    return read


def spectrum(values, axis=-1, pad=1):
    window = np.hanning(values.shape[axis])
    windowed = np.moveaxis(values, axis, -1) * window / window.sum()
    return np.moveaxis(np.fft.fft(windowed, n=pad * window.size), -1, axis)


def peaks(profile, cube):
    """Ranges and amplitudes of the range FFT's peaks, strongest first."""
    level = np.sqrt(np.mean(np.abs(spectrum(cube, pad=8)) ** 2, axis=(0, 1, 2, 3)))
    tops = np.flatnonzero((level > np.roll(level, 1)) & (level > np.roll(level, -1)))
    tops = tops[np.argsort(-level[tops])]
    return tops * profile.range_resolution_m / 8, level[tops]


@pytest.mark.parametrize("name", CAPTURES)
def test_a_right_profile_reads_every_frame_with_no_warning(read, caplog, name):
    assert len(read(name)[1]) == CAPTURES[name][2]
    assert caplog.messages == []


@pytest.mark.parametrize("name", CAPTURES)
def test_a_wrong_iq_order_or_lane_mode_is_warned_of(read, caplog, name):
    read(name, q_first=name != "packets")
    assert "I/Q order" in caplog.text
    with contextlib.suppress(InputError):  # on four lanes, one receiver's packets fill no frame
        read(name, lanes=2 if name == "four-lane" else 4)
    assert "lane mode" in caplog.text


@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("static-room", {2.34: 278, 2.55: 138, 0.06: 70}),
        ("three-tx", {2.64: 257, 1.08: 90, 5.51: 80, 8.41: 11}),
    ],
)
def test_still_echoes_have_their_listed_range_and_amplitude(read, name, listed):
    ranges, amplitudes = peaks(*read(name))
    for range_m, amplitude in listed.items():
        nearest = np.argmin(np.abs(ranges - range_m))
        assert ranges[nearest] == pytest.approx(range_m, abs=0.03)
        assert amplitudes[nearest] == pytest.approx(amplitude, rel=0.15)


def test_nothing_moves_in_the_static_room_once_its_blocks_are_undone(read, caplog):
    assert np.mean(np.abs(np.diff(read("static-room")[1], axis=1)) ** 2) / 2 == pytest.approx(104, rel=0.05)
    read("static-room", chirps_per_block=1)
    assert "chirps_per_block=8" in caplog.text


@pytest.mark.parametrize(
    ("speeds", "range_m", "velocity_mps", "azimuth_deg"),
    [((0.3, 5), 2.93, 0.56, 7), ((-5, -0.3), 2.95, -0.65, -13.5), ((-0.01, 0.01), 5.21, 0, 2)],
)
def test_two_movers_and_their_reflector(read, speeds, range_m, velocity_mps, azimuth_deg):
    profile, cube = read("two-movers")
    cells = spectrum(spectrum(cube[0]), axis=0)
    turns = np.fft.fftfreq(profile.loops)
    velocities = turns * 2 * profile.max_velocity_mps
    power = (
        np.sum(np.abs(cells) ** 2, axis=(1, 2))
        * ((speeds[0] < velocities) & (velocities < speeds[1]))[:, None]
    )
    power[:, :4] = 0  # the leakage
    row, column = np.unravel_index(power.argmax(), power.shape)
    array, angles = virtual_array(profile), np.arange(-60, 60, 0.5)
    elements = array.weights @ (cells[row, :, :, column] * np.exp([[0], [-1j * np.pi * turns[row]]])).ravel()
    steering = np.exp(
        -2j * np.pi * np.outer(np.sin(np.radians(angles)), array.positions_m) / profile.wavelength_m
    )
    assert column * profile.range_resolution_m == pytest.approx(range_m, abs=0.08)
    assert velocities[row] == pytest.approx(velocity_mps, abs=0.17)
    assert angles[np.abs(steering @ elements).argmax()] == pytest.approx(azimuth_deg, abs=2)


def test_four_lanes_leave_only_the_listed_noise_between_chirps(read):
    chirps = read("four-lane")[1].reshape(100, 6, 4, 256)
    assert np.median(np.mean(np.abs(np.diff(chirps, axis=1)) ** 2, axis=(1, 2, 3))) / 2 == pytest.approx(
        180, rel=0.15
    )


def test_breathing_shows_in_the_phase_at_the_listed_range(read):
    profile, cube = read("breathing")
    assert peaks(profile, cube[:20])[0][0] == pytest.approx(0.70, abs=0.03)
    phase = np.unwrap(np.angle(spectrum(cube)[:, 0, 0, 0, 7]))
    rates = np.fft.rfftfreq(8000, profile.frame_period_s) * 60
    level = np.abs(np.fft.rfft((phase - phase.mean()) * np.hanning(400), 8000)) * (rates > 6)
    assert rates[level.argmax()] == pytest.approx(15.2, abs=0.5)


@pytest.mark.parametrize("name", ["two-movers", "static-room", "three-tx", "breathing"])
@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_profile_with_other_samples_is_warned_of_though_it_divides_the_file(shared, caplog, name, factor):
    folder, (recording, settings, _) = shared / "captures" / name, CAPTURES[name]
    profile = load_profile(folder / settings)
    loops = max(int(profile.loops / factor), 1)
    open_recording(folder / recording, profile.replace(samples=int(profile.samples * factor), loops=loops))
    assert "contradict the profile" in caplog.text


def test_the_remedy_for_coloradars_order_gives_the_right_echoes(shared, caplog):
    folder = shared / "cases" / "transmitters-first"
    profile = load_profile(folder / "profile.json")
    open_recording(folder / "adc.bin", profile)
    [warning] = caplog.messages
    assert "--layout reordered=true --layout transmitters_first=true" in warning
    [frame] = open_recording(folder / "adc.bin", profile.with_layout(reordered=True, transmitters_first=True))
    assert caplog.messages == [warning]
    power = np.sum(np.abs(spectrum(spectrum(frame.data @ [1, 1j]), axis=0)) ** 2, axis=(1, 2))
    for range_m, velocity_mps in ((3, 1), (6, 0)):
        doppler = power[:, round(range_m / profile.range_resolution_m)]
        assert doppler.argmax() == round(velocity_mps / profile.velocity_resolution_mps)
        assert np.sort(doppler)[-4:].sum() > 0.98 * doppler.sum()


def test_packets_give_their_listed_samples_and_peak(read):
    cube = read("packets")[1]
    assert cube.ravel()[[415, 4065]].tolist() == [-88 + 193j, 223 + 120j]
    assert np.abs(np.fft.fft(cube)).mean(axis=(0, 1, 2, 3)).argmax() == 59


def test_the_remedy_for_offset_binary_puts_the_echoes_in_their_bins(shared, caplog):
    folder = shared / "captures" / "offset-binary"
    profile = load_profile(folder / "profile.json")
    open_recording(folder / "adc.bin", profile)
    changes = {key: json.loads(value) for key, value in re.findall(r"--layout (\w+)=(\w+)", caplog.text)}
    caplog.clear()
    frame = open_recording(folder / "adc.bin", profile.with_layout(**changes))[0]
    power = np.square(np.abs(np.fft.fft(frame.data @ [1, 1j] * np.hanning(256)))).sum(axis=(0, 1, 2))
    assert sorted(np.argsort(-power[3:-3])[:2] + 3) == [13, 16]
    assert not caplog.text
