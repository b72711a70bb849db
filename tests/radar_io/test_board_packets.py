"""The demo's serial output: real logs, and simulated packets that are cut and damaged."""

import math
import random
import struct
import tracemalloc

import numpy as np
import pytest

from radar_io import wire
from radar_io._points import BoardStream
from radar_io.configs import load_profile
from radar_io.errors import InputError
from radar_io.live._data_port import Stamps
from radar_io.profile import REFERENCE
from radar_io.recordings import open_recording
from tests.radar_io.demo_packets import MAGIC, packet, sdk2, sdk3, walk

PROFILE = REFERENCE.replace(frame_period_s=0.1, loops=48)
LOGS = {  # packets, points, and x, y, z and velocity of a point in the first packet that has any
    "sdk1.2_1642_oob.bin": (347, 8763, (0.008, 0.236, 0, None)),
    "sdk2.1_1443_oob.dat": (44, 508, (-5.686, 0, 0, None)),
    "sdk3.3_6843_oob.dat": (101, 825, (1.186, 2.234, 0, 0)),
    "sdk3.5_1843_oob.bin": (299, 17769, (-2.387, 3.805, -0.125, -0.122)),
    "sdk3.5_6843_people_tracking.bin": (100, 8603, (0.290, 1.360, 0.042, 0.070)),
    "sdk3.6_6843_oob.bin": (22, 1175, (-3.047, 2.186, 0, -1.216)),
    "lawn.dat": (287, 33341, (0.042, 1.352, 0, -0.122)),
}


def read(data, profile=PROFILE, sizes=lambda: 2**16):
    stream, frames, start = BoardStream(profile), [], 0
    while start < len(data):
        frames += stream.feed(data[start : (start := start + sizes())])
    return [*frames, *stream.end()], stream.counts


def places(frame):
    """(point, 4): x, y, z and velocity."""
    ranges, velocities, azimuths, elevations, _ = np.nan_to_num(frame.data.values).T
    level = ranges * np.cos(elevations)
    return np.column_stack(
        [level * np.sin(azimuths), level * np.cos(azimuths), ranges * np.sin(elevations), velocities]
    )


@pytest.mark.parametrize("name", LOGS)
def test_real_logs_give_the_packets_and_points_of_an_independent_reader(shared, name):
    packets, points, point = LOGS[name]
    frames = list(open_recording(shared / "serial" / name))
    assert (len(frames), sum(len(frame.data.values) for frame in frames)) == (packets, points)
    first = next(frame for frame in frames if len(frame.data.values))
    assert np.abs(places(first) - [each or 0 for each in point]).max(axis=1).min() < 1e-3
    assert np.isnan(first.data.values[:, 1]).all() == (point[3] is None)
    assert np.nanmax([0, *first.data.values[:, 4]]) < 60


def test_the_vital_signs_demo_is_named_as_another_lab(shared):
    with pytest.raises(InputError, match="another lab"):
        open_recording(shared / "serial" / "sdk2.0_vitals.bin")


def test_a_real_log_is_read_alike_in_pieces_of_any_size(shared):
    data, rng = (shared / "serial" / "sdk3.6_6843_oob.bin").read_bytes(), random.Random(0)
    profile = load_profile(shared / "serial" / "lawn.cfg")
    whole, counts = read(data, profile)
    for sizes in (lambda: 1, lambda: rng.randint(1, 3000)):
        frames, again = read(data, profile, sizes)
        assert again == counts
        assert list(map(wire.encode, frames)) == list(map(wire.encode, whole))


@pytest.mark.parametrize("platform", [0x1642, 0x1443])
@pytest.mark.parametrize("doppler", [-3, 61])
def test_a_doppler_bin_of_sdk_2_is_one_of_an_fft_of_a_power_of_two(platform, doppler):
    ((frame,), _) = read(sdk2(7, [(1, 2, 0, doppler)], platform))
    bin_mps = PROFILE.wavelength_m / (2 * 64 * 2 * PROFILE.chirp_period_s)
    assert places(frame)[0] == pytest.approx([1, 2, 0, -3 * bin_mps])
    assert np.isnan(frame.data.values[0, 3:]).all()  # neither elevation nor SNR


def test_the_snr_of_the_people_tracking_lab_is_a_ratio():
    body = struct.pack("<5f2bh2H", 0.01, 0.01, 0.001, 0.001, 0.04, 10, -20, 500, 3000, 2500)
    ((frame,), _) = read(packet(1, [(1020, body), (1021, bytes(4))], 1, platform=0x6843))
    assert frame.data.values[0] == pytest.approx([3, 0.5, -0.2, 0.1, 20])


def test_a_packet_without_points_is_a_frame_and_a_point_that_is_no_number_is_left_out():
    frames, _ = read(sdk3(1, []) + sdk3(2, [(1, math.nan, 0, 0), (0, 2, 0, 1)]))
    assert [len(frame.data.values) for frame in frames] == [0, 1]


def test_sub_frames_take_turns_with_their_own_profiles():
    later = {"slope_hz_per_s": 1e13} | PROFILE.model_dump(
        include={
            "start_hz",
            "sample_rate_hz",
            "samples",
            "loops",
            "tx_masks",
            "chirp_period_s",
            "frame_period_s",
        }
    )
    profile = PROFILE.replace(next_sub_frames=[later])
    frames, counts = read(b"".join(sdk3(n, [], sub_frame=sub) for n in (4, 5) for sub in (0, 1)), profile)
    assert [frame.profile for frame in frames] == [*profile.sub_frames] * 2
    assert [frame.time for frame in frames] == pytest.approx([0, 0.1, 0.2, 0.3])
    assert counts.missing == 0


@pytest.mark.parametrize("lost", [1, 3, 4, 7, 8, 9, 40, 100])
def test_lost_bytes_cost_their_packet_alone_wherever_they_were(lost):
    packets = walk(3)
    for place in range(0, len(packets[1]) - lost + 1):
        data = packets[0] + packets[1][:place] + packets[1][place + lost :] + packets[2]
        frames, counts = read(data, sizes=lambda: 5)
        assert [(frame.number, frame.time) for frame in frames] == [(1, 0), (3, 0.2)]
        assert counts.missing == 1


@pytest.mark.parametrize("length", [0, 39, 2**19, 2**31, 2**32 - 1])
def test_a_damaged_length_allocates_nothing(length):
    first, second = walk(2)
    tracemalloc.start()
    frames, counts = read(first[:12] + struct.pack("<I", length) + first[16:] + second)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ([frame.number for frame in frames], counts.damaged) == ([2], 1)
    assert peak < 2**18


def test_numbers_that_start_again_leave_the_time_rising():
    frames, counts = read(b"".join(walk(3, first=900) + walk(2)))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])
    assert (counts.restarts, counts.missing) == (1, 0)


@pytest.mark.parametrize("bit", range(5, 32))
def test_a_flipped_bit_in_a_number_costs_its_packet_alone(bit):
    frames, counts = read(b"".join(sdk3(n, []) for n in (1000, 1001, 1002 ^ 1 << bit, 1003, 1004)))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.1, 0.3, 0.4])
    assert (counts.damaged, counts.missing, counts.restarts) == (1, 1, 0)


def test_a_long_gap_that_the_next_packet_confirms_is_believed():
    frames, counts = read(b"".join(sdk3(n, []) for n in (1, 101, 102, 202)))
    assert [frame.time for frame in frames] == pytest.approx([0, 10, 10.1, 20.1])
    assert (counts.damaged, counts.missing) == (0, 198)


def test_fuzzed_bytes_give_frames_that_the_wire_takes_and_the_stream_recovers():
    rng, damaged = random.Random(0), 0
    lab = packet(9, [(1020, struct.pack("<5f2bh2H", *[0.01] * 5, 1, 2, 3, 4, 5))], 1)
    for _ in range(1500):
        data = bytearray(b"".join([*walk(2), sdk2(3, [(1, 2, 0, 1)] * 3), lab]))
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(data))
            piece = rng.choice([b"", MAGIC, b"\xff" * 4, bytes(4), rng.randbytes(1), rng.randbytes(4)])
            data[place : place + rng.choice([len(piece), 0, 13])] = piece
        frames, counts = read(bytes(data) + sdk3(77, [(0, 1, 0, 0)]), sizes=lambda: rng.randint(1, 400))
        assert frames[-1].number == 77
        for frame in frames:
            np.testing.assert_array_equal(wire.decode(wire.encode(frame)).data.values, frame.data.values)
        damaged += counts.damaged
    assert damaged > 500


@pytest.mark.parametrize(
    "body", [bytes(39), np.full(5, -1.0).tobytes(), np.array([1, 0, 90, 0, 9.0]).tobytes()]
)
def test_the_wire_refuses_impossible_points(body):
    name, header, _ = wire.encode(read(walk(1)[0])[0][0])
    with pytest.raises(wire.WireError, match="point"):
        wire.decode([name, header, body])


def test_live_stamps_are_steady_and_follow_the_clock():
    stamps, rng = Stamps(), np.random.default_rng(0)
    arrivals = 1.7e9 + 0.1 * (1 + 1e-4) * np.arange(50_000) + rng.uniform(0, 0.05, 50_000)
    stamped = np.array([stamps.of(0.1 * k, now) for k, now in enumerate(arrivals)])
    assert np.abs(np.diff(stamped) - 0.1).max() < 2e-4
    assert np.abs(stamped - arrivals).max() < 0.06
    assert stamps.of(5000, arrivals[-1] + 60) == pytest.approx(arrivals[-1] + 60, abs=1e-3)
