"""Files as other programs write them."""

import json
import shutil
import struct
import zipfile

import h5py
import numpy as np
import pytest
from mcap.writer import Writer
from scipy.io import savemat

from radar_io import wire
from radar_io._diagnostics import layout_doubts
from radar_io.configs import load_profile
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.layout import encode_frame
from radar_io.profile import REFERENCE
from radar_io.recordings import open_recording
from radar_io.simulator import Reflector, Scene, simulate

PROFILE = REFERENCE.replace(samples=64, loops=64).with_layout(q_first=True)
TARGETS = Reflector(2, 9, 200, vy_mps=1), Reflector(-4, 17, 150)
FRAMES = np.array([frame.data for frame in simulate(Scene(PROFILE, TARGETS, frames=3))])
WORDS = np.array([np.frombuffer(encode_frame(each, PROFILE), "<i2") for each in FRAMES])


def read(path, profile=PROFILE):
    return np.array([frame.data for frame in open_recording(path, profile)])


@pytest.mark.parametrize("shape", [(3, 64, 2, 4, 128), (3, 128, 4, 128), (1, 64, 2, 4, 128), (64, 2, 4, 128)])
def test_words_in_the_shape_of_a_cube_are_read_as_words(tmp_path, shape):
    frames = int(np.prod(shape)) // WORDS.shape[1]
    np.save(tmp_path / "words.npy", WORDS[:frames].reshape(shape))
    assert np.array_equal(read(tmp_path / "words.npy"), FRAMES[:frames])


@pytest.mark.parametrize("dtype", [np.float64, np.int32])
@pytest.mark.parametrize("words", [WORDS, WORDS.view("<u2")], ids=["signed", "unsigned"])
def test_a_vector_of_words_may_have_a_wider_type(tmp_path, words, dtype):
    savemat(tmp_path / "words.mat", {"adc": words.reshape(-1, 1).astype(dtype)})
    np.save(tmp_path / "words.npy", words.ravel().astype(dtype))
    for name in ("words.mat", "words.npy"):
        assert np.array_equal(read(tmp_path / name), FRAMES)


def test_a_vector_of_fractions_is_not_taken_for_words(tmp_path):
    np.save(tmp_path / "scaled.npy", WORDS.ravel() / 2**15)
    with pytest.raises(InputError, match="not of the card's 16-bit words"):
        read(tmp_path / "scaled.npy")


def test_a_true_cube_of_that_shape_is_not_taken_for_words(tmp_path):
    np.savez(tmp_path / "cube.npz", FRAMES[0].reshape(128, 4, 64, 2).transpose(2, 3, 1, 0))
    assert np.array_equal(read(tmp_path / "cube.npz"), FRAMES[:1])


@pytest.mark.parametrize(
    "words", [WORDS, WORDS.T, WORDS.reshape(-1, 512).T], ids=["rows", "columns", "chirps"]
)
def test_a_matlab_matrix_of_words_may_run_by_rows_or_by_columns(tmp_path, words):
    savemat(tmp_path / "words.mat", {"adcData": words})
    assert np.array_equal(read(tmp_path / "words.mat"), FRAMES)


@pytest.mark.parametrize("cells", [WORDS.view("<u2"), (FRAMES @ [1, 1j]).reshape(3, 128, 4, 64)])
def test_a_cell_for_each_frame_is_read_from_both_versions_of_mat(tmp_path, cells):
    data = np.empty(3, dtype=object)
    data[:] = list(cells)
    savemat(tmp_path / "old.mat", {"adcRawData": {"data": data, "frames": 3}})
    with h5py.File(tmp_path / "new.mat", "w") as file:
        for number, each in enumerate(cells):
            file.create_dataset(f"#refs#/{number}", data=np.atleast_2d(each).T).attrs["MATLAB_class"] = (
                "double"
            )
        references = [[file[f"#refs#/{number}"].ref] for number in range(3)]
        cell = file.create_dataset("adcRawData/data", data=references, dtype=h5py.ref_dtype)
        cell.attrs["MATLAB_class"] = np.bytes_("cell")
    assert np.array_equal(read(tmp_path / "old.mat"), FRAMES)
    assert np.array_equal(read(tmp_path / "new.mat"), FRAMES)


def test_real_samples_with_a_row_for_each_receiver_are_not_taken_for_words(tmp_path):
    rows = FRAMES[..., 0].transpose(3, 0, 1, 2, 4).reshape(4, -1)
    savemat(tmp_path / "real.mat", {"adcData": rows})
    profile = PROFILE.with_layout(q_first=False).replace(sampling="real")
    assert np.array_equal(read(tmp_path / "real.mat", profile)[..., 0], FRAMES[..., 0])


def test_the_size_of_a_mat_is_judged_by_the_type_of_its_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr("radar_io.recordings._arrays.mat.MAX_MAT_BYTES", 2 * WORDS.nbytes)
    savemat(tmp_path / "words.mat", {"adcData": WORDS})
    assert np.array_equal(read(tmp_path / "words.mat"), FRAMES)


def test_a_table_of_packets_is_named(tmp_path):
    with h5py.File(tmp_path / "packets.h5", "w") as file:
        file["scan/packet"] = np.zeros(50, [("packet_num", "<u4"), ("packet_data", "<u2", 728)])
    with pytest.raises(InputError, match=r"table of packets.*scan/packet"):
        read(tmp_path / "packets.h5")


def test_a_cube_after_the_range_fft_is_warned_of_and_a_windowed_one_is_not(tmp_path, caplog):
    cube = FRAMES @ [1, 1j]
    np.save(tmp_path / "windowed.npy", cube * np.hanning(64))
    read(tmp_path / "windowed.npy")
    assert not caplog.text
    np.save(tmp_path / "spectra.npy", np.fft.fft(cube))
    read(tmp_path / "spectra.npy")
    assert "range spectra" in caplog.text


def test_a_changed_byte_in_an_uncompressed_npz_is_found(tmp_path):
    np.savez(path := tmp_path / "cube.npz", FRAMES)
    assert zipfile.ZipFile(path).infolist()[0].compress_type == zipfile.ZIP_STORED
    raw = bytearray(path.read_bytes())
    raw[len(raw) // 2] ^= 1
    path.write_bytes(raw)
    with pytest.raises(InputError, match=r"damaged.*CRC"):
        read(path)


@pytest.mark.parametrize("chunked", [True, False])
def test_a_large_attachment_and_private_records_in_an_mcap_are_no_damage(tmp_path, caplog, chunked):
    with (path := tmp_path / "other.mcap").open("wb") as file:
        writer = Writer(file, use_chunking=chunked)
        writer.start()
        writer.add_attachment(0, 0, "photo.jpg", "image/jpeg", bytes(2_000_000))
        file.write((struct.pack("<BQ", 0x85, 5) + b"hello") * 2)
        channel = writer.register_channel("/hall/frames", "gnomp-radar.frame", 0)
        for number, data in enumerate(FRAMES):
            writer.add_message(channel, 0, b"\n".join(wire.encode(Frame(PROFILE, data, number))), 0)
        writer.finish()
    assert np.array_equal(read(path, None), FRAMES)
    assert not caplog.text


def test_infineons_folder_opens_as_it_is(shared, tmp_path):
    folder = shared / "captures" / "infineon-reflectors"
    shutil.copytree(folder, tmp_path / "RadarIfxAvian_00", ignore=shutil.ignore_patterns("profile.json"))
    recording, written = open_recording(tmp_path), load_profile(folder / "profile.json")
    assert recording.profile.range_resolution_m == pytest.approx(written.range_resolution_m)
    assert recording.profile.velocity_resolution_mps == pytest.approx(written.velocity_resolution_mps)
    assert np.array_equal(recording[2].data[:, 0, :, :, 0], np.load(folder / "radar.npy")[2].swapaxes(0, 1))


@pytest.mark.parametrize(
    ("shape", "problem"),
    [({}, "lacks 'start_frequency_Hz'"), ({"mimo_mode": "tdm"}, "mimo_mode"), (3, "no fmcw")],
)
def test_an_unusable_config_of_infineons_names_its_fault(tmp_path, shape, problem):
    (path := tmp_path / "config.json").write_text(json.dumps({"device_config": {"fmcw_single_shape": shape}}))
    with pytest.raises(InputError, match=problem):
        load_profile(path)


def test_the_folder_of_mmwave_capture_std_opens_as_it_is(shared, tmp_path):
    shutil.copy(shared / "captures" / "packets" / "test_one_frame.pcap", tmp_path / "dca.pcap")
    shutil.copy(shared / "captures" / "packets" / "profile.cfg", tmp_path / "radar.cfg")
    (frame,) = open_recording(tmp_path)
    assert frame.data.reshape(-1, 2)[415].tolist() == [-88, 193]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("ar1.ProfileConfig(0, 77, 100, 6, 60, 0,0,0,0, 0,0,0,0, 30, 0, 256, 10000, 0, 0, 30)", "AWR2944"),
        ("ar1.ChanNAdcConfig_mult(1, 1, 1, 1, 1, 1, 1, 1, 2, 1, 0, 1)", "cascade"),
        ('ar1.ConnectTDA("127.0.0.1", 5001, 15)', "cascade"),
    ],
)
def test_a_script_for_a_chip_that_is_not_read_names_it(tmp_path, line, problem):
    (tmp_path / "setup.lua").write_text(f"{line}\n")
    with pytest.raises(InputError, match=problem):
        load_profile(tmp_path / "setup.lua")


def test_under_one_in_a_hundred_simulated_scenes_raises_a_doubt():
    """One to six echoes at any range up to 98% of the span, with and without leakage and clutter."""
    rng, doubts = np.random.default_rng(2), 0
    for seed in range(300):
        profile = REFERENCE.replace(samples=int(rng.choice([64, 128, 256])), loops=8)
        count = rng.integers(1, 7)
        places = (
            rng.uniform(0.02, 0.98, count) * profile.max_range_m * np.exp(1j * rng.uniform(0.6, 2.5, count))
        )
        speeds = rng.uniform(-2, 2, count) * rng.integers(2, size=count)
        targets = (
            Reflector(z.real, z.imag, 10 ** rng.uniform(0.5, 2), 0, v)
            for z, v in zip(places, speeds, strict=True)
        )
        leakage, clutter = rng.integers(2, size=2) * [40, 10]
        (frame,) = simulate(Scene(profile, tuple(targets), leakage=leakage, clutter=clutter, seed=seed))
        doubts += bool(layout_doubts(encode_frame(frame.data, profile), profile))
    assert doubts < 3
