import contextlib
import gzip
import io
import json
import sqlite3
import struct
import tarfile
import tracemalloc
import zipfile

import dpkt
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from radar_io.errors import InputError
from radar_io.profile import REFERENCE, Waveform
from radar_io.recordings import open_recording
from tests.radar_io.recordings.written import SMALL, echoes, packets, pcap, real_stream, records, stream

FRAMES = echoes(SMALL, frames=10)
CUBE = FRAMES @ [1, 1j]
RAW = stream(FRAMES, SMALL)
WITH_HEADERS = SMALL.with_layout(hsi_header=True)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def pcapng(content):
    dpkt.pcapng.Writer(file := io.BytesIO()).writepkts(dpkt.pcap.Reader(io.BytesIO(content)))
    return file.getvalue()


KINDS = {
    "bin": RAW,
    "records": records(packets(RAW)),
    "pcap": pcap(packets(RAW)),
    "pcap of any interface, on another port": pcap(packets(RAW), port=5000, link_type=113),
    "pcapng": pcapng(pcap(packets(RAW))),
    "complex cube": npy(CUBE),
    "cube by chirp": npy(CUBE.reshape(10, 4, 4, 48).astype(np.complex64)),
    "column-major cube": npy(np.asfortranarray(CUBE)),
    "big-endian I and Q": npy(FRAMES.astype(">i2")),
    "words": npy(np.frombuffer(RAW, "<i2")),
}


@pytest.fixture
def read(tmp_path):
    def read(content, profile=SMALL, name="adc.bin"):
        (tmp_path / name).write_bytes(content)
        return list(open_recording(tmp_path / name, profile))

    return read


def assert_samples(frames, expected=FRAMES):
    np.testing.assert_array_equal(np.array([frame.data for frame in frames]), expected, strict=True)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_the_same_frames_on_every_pass(read, tmp_path, caplog, kind):
    frames = read(KINDS[kind])
    assert_samples(frames)
    assert [(frame.number, frame.complete) for frame in frames] == [(number, True) for number in range(10)]
    assert frames[9].time == pytest.approx(1_700_000_000.002 if "pcap" in kind else 0.36, abs=1e-3)
    recording = open_recording(tmp_path / "adc.bin", SMALL)
    assert len(list(recording)) == len(list(recording)) == len(recording) == (recording.frames or 10) == 10
    assert_samples(
        [recording[3], recording[-1], *recording[2:9:3], *recording[::-5]], FRAMES[[3, 9, 2, 5, 8, 9, 4]]
    )
    assert (recording[4:][1].number, len(recording[20:]), recording.frames_by_sensor()) == (
        5,
        0,
        {"default": 10},
    )
    with pytest.raises(IndexError, match="no frame 10"):
        recording[10]
    assert caplog.messages == []


def test_a_cube_may_leave_out_axes_of_length_one(read):
    assert_samples(read(npy(CUBE[0, :, 0]), SMALL.replace(tx_masks=(1,))), FRAMES[:1, :, :1])


@pytest.mark.parametrize("wrap", [bytes, lambda raw: records(packets(raw)), lambda raw: pcap(packets(raw))])
def test_a_trailing_part_is_left_out_with_a_warning(read, caplog, wrap):
    assert_samples(read(wrap(RAW[:-1])), FRAMES[:9])
    [warning] = caplog.messages
    assert "lacks 1 byte " in warning or "3071 bytes into a frame of 3072" in warning


@pytest.mark.parametrize("wrap", [records, pcap])
def test_only_the_frame_of_a_lost_packet_is_marked(read, wrap):
    sent = packets(RAW)
    frames = read(wrap([sent[index] for index in (0, 1, 2, 3, 5, 6, 8, 7, 9, 10, 10, *range(11, len(sent)))]))
    assert {frame.number: frame.missing_chirps for frame in frames if not frame.complete} == {
        1: (3,),
        2: (0, 1),
    }
    assert_samples(frames[3:], FRAMES[3:])


def test_zeros_put_in_for_a_lost_packet_are_not_taken_for_samples(read):
    frames = read(RAW[: 4 * 1456] + bytes(1456) + RAW[5 * 1456 :])
    assert {frame.number: frame.missing_chirps for frame in frames if not frame.complete} == {
        1: (3,),
        2: (0, 1),
    }
    dead_receiver = FRAMES * np.int16([1, 0, 1, 1])[:, None, None]
    assert all(frame.complete for frame in read(stream(dead_receiver, SMALL) + bytes(3072)))


@pytest.mark.parametrize("name", ["adc_Raw_{}.bin", "adc_{}.bin"])
@pytest.mark.parametrize("kind", ["bin", "records"])
def test_split_files_are_joined_in_numeric_order(tmp_path, name, kind):
    for index, start in enumerate(range(0, len(KINDS[kind]), 1470)):
        (tmp_path / name.format(index)).write_bytes(KINDS[kind][start : start + 1470])
    assert_samples(open_recording(tmp_path / name.format(0), SMALL))


def test_a_later_part_is_refused_and_a_missing_one_warned_of(read, tmp_path, caplog):
    (tmp_path / "adc_Raw_2.bin").write_bytes(RAW[8736:])
    assert len(read(RAW[:4368], name="adc_Raw_0.bin")) == 1
    assert "adc_Raw_1.bin is missing" in caplog.text
    with pytest.raises(InputError, match=r"continues adc_Raw_0\.bin"):
        read(RAW[4368:8736], name="adc_Raw_1.bin")


@pytest.mark.parametrize("kind", ["bin", "records"])
def test_numbered_whole_recordings_stay_apart(read, kind):
    assert [len(read(KINDS[kind], name=name)) for name in ("run_1.bin", "run_0.bin", "run_1.bin")] == [
        10,
        10,
        10,
    ]


@pytest.mark.parametrize("written", [{}, {"reordered": True}, {"filler": True}])
def test_hsi_headers_are_stripped_with_a_warning_if_unannounced(read, caplog, written):
    raw = stream(FRAMES, WITH_HEADERS.with_layout(**written))
    assert_samples(read(raw, WITH_HEADERS.with_layout(**written)))
    assert caplog.messages == []
    assert_samples(read(raw))
    assert "HSI headers" in caplog.text


def test_headers_survive_a_lost_first_packet(read):
    frames = read(bytes(1456) + stream(FRAMES, WITH_HEADERS)[1456:], WITH_HEADERS)
    assert frames[0].missing_chirps == (0, 1)
    assert_samples(frames[1:], FRAMES[1:])


def test_reordering_follows_the_capture_settings_that_name_the_file(read, tmp_path):
    card = {"captureConfig": {"filePrefix": "adc"}, "dataFormatConfig": {"reorderEnable": 1, "MSBToggle": 1}}
    (tmp_path / "cf.json").write_text(json.dumps({"DCA1000Config": card}))
    assert_samples(
        read(stream(FRAMES, SMALL.with_layout(reordered=True, msb_toggled=True)), name="adc_Raw_0.bin")
    )
    assert_samples(read(RAW, name="other_Raw_0.bin"))


@pytest.mark.parametrize(
    ("content", "profile", "cause"),
    [
        (b"", SMALL, "is empty"),
        (RAW[:3071], SMALL, "0.99 frames of 3072 bytes: the last lacks 1 byte"),
        (RAW, None, "`profile`"),
        (bytes([2, 1, 4, 3, 6, 5, 8, 7]) + RAW, SMALL, "serial output"),
        (RAW[:100] + bytes([2, 1, 4, 3, 6, 5, 8, 7]) + RAW, SMALL, "serial output"),
        (b"sensorStop\n" * 999, SMALL, "text file"),
        (b"MATLAB 5.0" + RAW, SMALL, "MATLAB"),
        (RAW, SMALL.with_layout(mixed=True), "other data among"),
        (KINDS["pcap"], SMALL.with_layout(mixed=True), "other data among"),
        (KINDS["words"], SMALL.with_layout(mixed=True), "other data among"),
        ("sensorStop\n".encode("utf-16"), SMALL, "text file"),
        (gzip.compress(RAW), SMALL, "gzip"),
        (b"\x89PNG\r\n\x1a\n" + RAW, SMALL, "PNG"),
        (b"#ROSBAG V2.0\n" + RAW, SMALL, "ROS bag"),
        (b"\x89HDF\r\n\x1a\n" + RAW, SMALL, r"HDF5.*\.h5"),
        (RAW, WITH_HEADERS, "no HSI headers"),
        (stream(FRAMES, WITH_HEADERS), WITH_HEADERS.replace(samples=64), "headers of frame 0"),
        (stream(FRAMES, WITH_HEADERS)[80:], WITH_HEADERS, "mid-chirp"),
        (KINDS["records"], REFERENCE, "no whole frame"),
        (pcap([]), SMALL, "no data packets"),
        (pcap(packets(RAW), snap=96), SMALL, "start of each packet"),
        (npy(CUBE[..., 1:]), SMALL, r"\(10, 2, 2, 4, 47\).*\(2, 2, 4, 48\)"),
        (npy(CUBE / 1000), SMALL, "scaled"),
        (npy(CUBE * 1000), SMALL, "32767"),
        (npy(CUBE * np.nan), SMALL, "NaN"),
        (npy(CUBE)[:-9], SMALL, "cut off"),
        (npy(np.array([{}])), SMALL, "Python objects"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_gets_a_diagnosis(read, content, profile, cause):
    with pytest.raises(InputError, match=rf"^adc\.bin.*{cause}"):
        read(content, profile)


@pytest.mark.parametrize("name", ["adc.bin", "adc.db3", "adc.mcap", "adc"])
def test_databases_and_archives_are_refused_under_any_name(read, tmp_path, name):
    database = sqlite3.connect(tmp_path / "SQLite")
    database.execute("CREATE TABLE messages (data BLOB)")
    database.close()
    with zipfile.ZipFile(tmp_path / "zip", "w") as archive:
        archive.writestr("adc.bin", RAW)
    with tarfile.open(tmp_path / "tar", "w") as archive:
        archive.add(tmp_path / "zip", "adc.zip")
    for kind in ("SQLite", "zip", "tar"):
        with pytest.raises(InputError, match=f"is an? {kind}"):
            read((tmp_path / kind).read_bytes(), name=name)


def test_a_profile_beside_the_file_serves_when_none_is_given(read, tmp_path):
    (tmp_path / "adc.profile.json").write_text(SMALL.model_dump_json())
    assert_samples(read(RAW, None))


WRAPS = [bytes, lambda raw: npy(np.frombuffer(raw, "<i2")), lambda raw: pcap(packets(raw))]


@pytest.mark.parametrize("wrap", WRAPS)
def test_real_samples_are_read_from_every_stream(read, caplog, wrap):
    profile = SMALL.replace(sampling="real")
    frames = read(wrap(real_stream(FRAMES[..., 0], profile)), profile)
    np.testing.assert_array_equal([frame.data[..., 0] for frame in frames], FRAMES[..., 0])
    assert caplog.messages == []


@pytest.mark.parametrize("wrap", WRAPS)
def test_sub_frames_take_turns_each_with_its_own_profile(read, caplog, wrap):
    far = SMALL.replace(samples=64, loops=4, tx_masks=(1,), slope_hz_per_s=10e12, frame_period_s=0.06)
    profile = SMALL.replace(next_sub_frames=[far.model_dump(include=set(Waveform.model_fields))])
    later = echoes(far, frames=3)
    raw = b"".join(stream(FRAMES[[index]], SMALL) + stream(later[[index]], far) for index in range(3))
    frames = read(wrap(raw[:-16]), profile)
    assert [frame.profile for frame in frames] == [SMALL, far, SMALL, far, SMALL]
    assert wrap is WRAPS[2] or [frame.time for frame in frames] == pytest.approx([0, 0.04, 0.1, 0.14, 0.2])
    assert_samples(frames[::2], FRAMES[:3])
    assert_samples(frames[1::2], later[:2])
    [warning] = caplog.messages
    assert "lacks 16 bytes" in warning or "4080 bytes into a frame of 4096" in warning


@pytest.mark.parametrize("order", "<>")
def test_each_packet_of_a_pcapng_follows_its_own_interface(read, order):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + length + body + length

    def interface(link_type, exponent, offset_s=0):
        options = struct.pack(order + "HHB3xHHqI", 9, 1, exponent, 14, 8, offset_s, 0)
        return block(1, struct.pack(order + "HHI", link_type, 0, 0) + options)

    def packet(index, ticks, data):
        return block(6, struct.pack(order + "5I", index, *divmod(ticks, 2**32), len(data), len(data)) + data)

    section = block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    content = section + interface(1, 6) + packet(0, 0, bytes(60))  # an earlier file, joined on
    content += section + interface(220, 6) + interface(1, 9) + interface(113, 128 + 10, 1_700_000_000)
    for number, sent in enumerate(packets(RAW)):
        index, link_type, ticks = (1, 1, 1_700_000_001 * 10**9) if number % 2 else (2, 113, 1024)
        content += packet(0, 5, b"USB") + block(5, bytes(12))
        content += packet(index, ticks, pcap([sent], link_type=link_type)[40:])
    frames = read(content)
    assert_samples(frames)
    assert {frame.time for frame in frames} == {1_700_000_001}


@pytest.mark.parametrize("kind", ["records", "pcap", "pcapng"])
def test_mangled_packets_give_frames_or_a_refusal_in_bounded_memory(read, kind):
    rng = np.random.default_rng(1)
    starts = [KINDS[kind].index(payload) for _, _, payload in packets(RAW)]
    tracemalloc.start()
    try:
        for _ in range(60):
            content = bytearray(KINDS[kind])
            for start in rng.choice(starts, rng.integers(1, 6)):  # the headers lie just before the payloads
                place = max(start - rng.integers(1, 110), 0)
                content[place : place + 4] = [rng.bytes(4), b"\xff" * 4, bytes(4), b""][rng.integers(4)]
            with contextlib.suppress(InputError):
                frames = read(content)
                assert len(frames) <= 2 * len(starts)
                assert {frame.data.shape for frame in frames} == {(*SMALL.shape, 2)}
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_a_long_file_is_never_loaded_whole(tmp_path):
    with (tmp_path / "long.bin").open("wb") as file:
        file.truncate(100 * REFERENCE.frame_bytes)
    tracemalloc.start()
    try:
        assert sum(1 for _ in open_recording(tmp_path / "long.bin", REFERENCE)) == 100
        assert tracemalloc.get_traced_memory()[1] < 20 * REFERENCE.frame_bytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["records", "pcap", "pcapng", "complex cube"])
@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    edits=st.dictionaries(st.integers(0, 130) | st.integers(1460, 1660), st.integers(0, 255), max_size=4),
    length=st.none() | st.integers(0, 9000),
)
def test_a_damaged_file_gives_frames_or_a_refusal(read, kind, edits, length):
    content = bytearray(KINDS[kind])
    for place, byte in edits.items():
        content[place] = byte
    try:
        frames = read(content[:length])
    except InputError:
        return
    assert {frame.data.shape for frame in frames} == {(*SMALL.shape, 2)}
