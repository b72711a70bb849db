import base64
import json
import os
import struct
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

from radar_io import wire
from radar_io.errors import InputError
from radar_io.frame import Codes, Frame
from radar_io.recordings import open_recording
from radar_io.recordings._mcap import spool
from radar_io.recordings.mcap import Recorder
from tests.radar_io.recordings.written import SMALL, echoes

SAMPLES = echoes(SMALL, frames=5)
FRAMES = [Frame(SMALL, data, number, 1.7e9 + number / 25, "hall") for number, data in enumerate(SAMPLES)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.mcap"


def record(path, frames=FRAMES):
    with Recorder(path, overwrite=True) as recorder:
        for frame in frames:
            recorder.write_frame(frame)
    return path.read_bytes()


def numbers(path):
    return [frame.number for frame in open_recording(path)]


def test_frames_come_back_with_their_own_profile_sensor_and_losses(path, caplog):
    codes = Codes((SAMPLES[0] % 4).astype(np.uint8), 2, 60.0, 21.5, 15.0, 7, SAMPLES[0, 0])
    other = Frame(SMALL.replace(board="unknown", range_bias_m=0.1), codes, 2**40, 5.0, "Küche/2", (1, 3))
    record(path, [FRAMES[0], other])
    recording = open_recording(path)
    assert (recording.profile, recording.frames, caplog.messages) == (SMALL, 2, [])
    first, second = recording
    np.testing.assert_array_equal(first.data, SAMPLES[0])
    for name in ("profile", "number", "time", "sensor", "missing_chirps"):
        assert getattr(second, name) == getattr(other, name)
    for name in Codes.__slots__:
        np.testing.assert_array_equal(getattr(second.data, name), getattr(codes, name))


def test_a_given_profile_of_the_same_shape_replaces_the_recorded_one(path):
    record(path)
    calibrated = SMALL.replace(range_bias_m=0.05)
    assert {frame.profile for frame in open_recording(path, calibrated)} == {calibrated}
    assert {frame.profile for frame in open_recording(path, SMALL.replace(loops=4))} == {SMALL}


def test_each_frame_is_readable_as_soon_as_it_is_written(path):
    with Recorder(path) as recorder:
        for frame in FRAMES:
            recorder.write_frame(frame)
            assert numbers(path)[-1] == frame.number


@pytest.mark.parametrize("tail", [b"", bytes(10_000)], ids=["crash", "power cut"])
def test_a_cut_file_gives_back_every_whole_frame(path, caplog, tail):
    content = record(path)
    for number in range(1, 5):
        end = content.index(SAMPLES[number].tobytes()) + SMALL.frame_bytes
        for length, whole in ((end - 9, number), (end, number + 1)):
            path.write_bytes(content[:length] + tail)
            assert numbers(path) == list(range(whole))
    assert "cut off" in caplog.text


def test_an_existing_file_is_not_overwritten_unasked(path):
    path.write_bytes(b"precious")
    with pytest.raises(InputError, match="already exists"):
        Recorder(path)
    assert path.read_bytes() == b"precious"


def test_a_disk_that_fills_up_pauses_the_recording_and_nothing_else(path, caplog):
    if not os.path.exists("/dev/full"):
        pytest.skip("this system has no device that acts as a full disk")
    with Recorder(path) as recorder, open("/dev/full", "wb") as full:
        recorder.write_frame(FRAMES[0])
        os.dup2(full.fileno(), recorder._file.fileno())
        for frame in FRAMES[1:]:
            recorder.write_frame(frame)
    assert "space" in recorder.error
    assert len(caplog.messages) == 1
    assert numbers(path) == [0]


def test_an_index_too_large_for_memory_is_written_whole(path, monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY_BYTES", 200)
    record(path, FRAMES * 4)
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert len(reader.get_summary().chunk_indexes) == len(list(reader.iter_messages())) == 20
    data = path.read_bytes()
    summary_start, _, checksum = struct.unpack("<QQI", data[-28:-8])
    assert zlib.crc32(data[summary_start:-12]) == checksum
    assert list(path.parent.iterdir()) == [path]
    assert open_recording(path).frames == 20


def test_sensors_are_counted_from_the_summary_alone(path, monkeypatch):
    record(path, [*FRAMES, replace(FRAMES[0], sensor="a/b")])
    recording = open_recording(path)
    monkeypatch.setattr(wire, "decode", None)
    assert recording.frames_by_sensor() == {"hall": 5, "a/b": 1}


@pytest.mark.parametrize(
    "options",
    [
        {"compression": CompressionType.ZSTD},
        {"compression": CompressionType.LZ4, "enable_crcs": False},
        {"use_chunking": False},
    ],
)
def test_a_file_rewritten_by_another_program_is_read_and_indexed(path, caplog, options):
    other = Writer(str(path), chunk_size=8000, **options)
    other.start()
    channel = other.register_channel("/hall/frames", "gnomp-radar.frame", 0)
    for frame in FRAMES:
        other.add_message(channel, 0, b"\n".join(wire.encode(frame)), 0)
    other.finish()
    recording = open_recording(path)
    assert [recording[index].number for index in range(5)] == numbers(path) == [0, 1, 2, 3, 4]
    assert caplog.messages == []


def test_threads_can_share_a_recorder(path):
    with Recorder(path) as recorder, ThreadPoolExecutor(4) as pool:
        list(pool.map(recorder.write_frame, FRAMES * 20))
    assert sorted(numbers(path)) == sorted([0, 1, 2, 3, 4] * 20)


def test_results_and_a_foxglove_cloud_are_read_by_the_standard_reader(path):
    placed = {"x_m": 0.5, "y_m": 3.0, "z_m": 1.25, "velocity_mps": None, "snr_db": 20.0}
    result = {
        "sensor": "hall",
        "frame": 0,
        "time": 1.7e9 + 0.25,
        "detections": [placed, placed | {"x_m": None}],
    }
    with Recorder(path) as recorder:
        recorder.write_frame(FRAMES[0])
        recorder.write_result(result)
    with path.open("rb") as file:
        found = {item[1].topic: item for item in make_reader(file, validate_crcs=True).iter_messages()}
    assert json.loads(found["/hall/results"][2].data) == result
    schema, _, message = found["/hall/points"]
    cloud = json.loads(message.data)
    assert (schema.name, schema.encoding) == ("foxglove.PointCloud", "jsonschema")
    assert set(cloud) == {"timestamp", "frame_id", "pose", "point_stride", "fields", "data"}
    assert cloud["timestamp"] == {"sec": 1_700_000_000, "nsec": 250_000_000}
    data = base64.b64decode(cloud["data"])
    assert len(data) == cloud["point_stride"]
    point = {field["name"]: struct.unpack_from("<f", data, field["offset"])[0] for field in cloud["fields"]}
    np.testing.assert_equal(point, {"x": 0.5, "y": 3.0, "z": 1.25, "velocity_mps": np.nan, "snr_db": 20})
    assert numbers(path) == [0]


def by_hand(path, version, encoding="gnomp-radar.frame"):
    """Version 1 as the manual describes it, compressed as another program might. It must always open."""
    profile = {"start_hz": 77e9, "slope_hz_per_s": 3e13, "sample_rate_hz": 5e6, "samples": 16, "loops": 1}
    profile |= {"tx_masks": [1], "rx": 1, "chirp_period_s": 1e-4, "frame_period_s": 0.1}
    header = {"version": 1, "frame": 17, "time": 2.5, "encoding": "int16", "profile": profile}
    writer = Writer(str(path))
    writer.start()
    writer.add_metadata("gnomp-radar", {"version": version})
    message = b"hall\n" + json.dumps(header).encode() + b"\n" + struct.pack("<32h", *range(32))
    writer.add_message(writer.register_channel("/hall/frames", encoding, 0), 0, message, 0)
    writer.finish()
    return path


def test_version_one_opens_and_later_or_foreign_files_are_refused(path):
    [frame] = open_recording(by_hand(path, "1"))
    assert (frame.sensor, frame.number, frame.data.ravel().tolist()) == ("hall", 17, list(range(32)))
    with pytest.raises(InputError, match=r"version '2'.*Upgrade"):
        open_recording(by_hand(path, "2"))
    with pytest.raises(InputError, match="no whole radar frame"):
        open_recording(by_hand(path, "1", encoding="cdr"))
