import json

import h5py
import numpy as np
import pytest
from mcap.reader import make_reader
from scipy.io import loadmat
from typer.testing import CliRunner

from gnomp_radar.processing import restore
from radar_io.configs import load_profile
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.profile import Waveform
from radar_io.recordings import open_recording
from radar_io.recordings._arrays import writers
from radar_io.recordings.mcap import Recorder
from service.cli import app
from tests.radar_io.recordings.written import SMALL, echoes, real_stream, stream

PROFILE = SMALL.replace(loops=8)
SOURCE = PROFILE.with_layout(q_first=True, lanes=4)
SAMPLES = echoes(PROFILE, frames=8)  # as many frames as loops, which no sample can tell apart


def convert(*arguments):
    result = CliRunner().invoke(app, ["convert", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output


def record(path, frames):
    with Recorder(path) as recorder:
        for frame in frames:
            recorder.write_frame(frame)
            recorder.write_result(
                {"sensor": frame.sensor, "frame": frame.number, "time": 1.0, "detections": []}
            )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    (tmp_path / "adc.bin").write_bytes(stream(SAMPLES, SOURCE))
    (tmp_path / "adc.profile.json").write_text(SOURCE.model_dump_json())
    return tmp_path


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def read_hdf5(name):
    with h5py.File(name) as file:
        return file["samples"][:]


READERS = {
    ".npy": np.load,
    ".npz": lambda name: np.load(name)["samples"],
    ".mat": lambda name: loadmat(name)["samples"],
    ".h5": read_hdf5,
}


@pytest.mark.parametrize("suffix", [*READERS, ".mcap", ".bin"])
def test_every_kind_is_read_by_other_tools_and_comes_back_whole(folder, suffix):
    convert("adc.bin", f"out{suffix}", "--profile", "adc.profile.json")
    if suffix in READERS:
        np.testing.assert_array_equal(READERS[suffix](f"out{suffix}"), SAMPLES @ [1, 1j])
    assert (folder / "out.profile.json").exists() == (suffix in (".bin", ".npy"))
    convert(f"out{suffix}", "back.bin")
    assert (folder / "back.bin").read_bytes() == stream(SAMPLES, PROFILE)
    assert load_profile("back.profile.json") == PROFILE


@pytest.mark.parametrize("suffix", [".mcap", ".h5", ".mat"])
def test_real_samples_stay_real(folder, suffix):
    profile = PROFILE.replace(sampling="real")
    (folder / "real.bin").write_bytes(raw := real_stream(SAMPLES[..., 0], profile))
    (folder / "real.profile.json").write_text(profile.model_dump_json())
    convert("real.bin", f"out{suffix}")
    convert(f"out{suffix}", "back.bin")
    assert (folder / "back.bin").read_bytes() == raw


def test_sub_frames_come_back_with_their_common_profile(folder):
    far = PROFILE.replace(samples=64, slope_hz_per_s=10e12)
    frames = [Frame(each, echoes(each)[0], number) for number, each in enumerate([PROFILE, far] * 3)]
    record("run.mcap", frames)
    convert("run.mcap", "run.bin")
    later = far.model_dump(include=set(Waveform.model_fields))
    assert load_profile("run.profile.json") == PROFILE.replace(next_sub_frames=[later])
    assert (folder / "run.bin").read_bytes() == b"".join(
        stream(each.data[None], each.profile) for each in frames
    )
    with pytest.raises(InputError, match="differ in shape"):
        convert("run.mcap", "run.npy")


def test_codes_are_restored_wherever_samples_are_written():
    convert("adc.bin", "small.mcap", "--bits", 3, "--thresholds", "dither")
    coded = open_recording("small.mcap")[2]
    assert (coded.data.bits, coded.data.dither > 0) == (3, True)
    convert("small.mcap", "restored.bin")
    convert("small.mcap", "restored.mcap", "--bits", 16)
    convert("adc.bin", "restored.h5", "--bits", 3, "--thresholds", "dither")
    for name in ("restored.bin", "restored.mcap", "restored.h5"):
        np.testing.assert_allclose(open_recording(name)[2].data @ [1, 1j], restore(coded), atol=0.71)
    assert np.std(restore(coded) - SAMPLES[2] @ [1, 1j]) < 0.35 * np.std(SAMPLES[2] @ [1, 1j])


@pytest.mark.parametrize(("bits", "ratio"), [(3, 4.8), (2, 7)])
@pytest.mark.parametrize("thresholds", ["fixed", "background"])
def test_a_real_recording_shrinks(shared, folder, bits, ratio, thresholds):
    source = shared / "captures" / "two-movers" / "adc_data.bin"
    convert(
        source,
        "small.mcap",
        "--profile",
        source.with_name("profile.cfg"),
        "--bits",
        bits,
        "--thresholds",
        thresholds,
    )
    assert source.stat().st_size / (folder / "small.mcap").stat().st_size >= ratio


def test_a_damaged_file_is_repaired_with_its_results(folder):
    record("run.mcap", [Frame(PROFILE, data, number) for number, data in enumerate(SAMPLES)])
    content = (folder / "run.mcap").read_bytes().replace(SAMPLES[3].tobytes()[:16], bytes(16))
    (folder / "run.mcap").write_bytes(content[:-2000])
    convert("run.mcap", "repaired.mcap")
    with open("repaired.mcap", "rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert reader.get_summary() is not None
        frames = [message.sequence for _, _, message in reader.iter_messages("/default/frames")]
        results = [json.loads(message.data) for _, _, message in reader.iter_messages("/default/results")]
    assert frames == [0, 1, 2, 4, 5, 6, 7][: len(frames)]
    assert len(frames) >= 6
    assert [result["frame"] for result in results][:7] == list(range(7))


def test_one_of_several_sensors_must_be_chosen_for_bare_samples(folder, caplog):
    sensors = ["a", "b", "a", "b"]
    record(
        "run.mcap",
        [Frame(PROFILE, SAMPLES[n], n, 0, name, (1,) * (n == 3)) for n, name in enumerate(sensors)],
    )
    before = contents(folder)
    with pytest.raises(InputError, match=r"'a' and 'b'\. Choose one with --sensor"):
        convert("run.mcap", "out.npy")
    with pytest.raises(InputError, match="only 'a', 'b'"):
        convert("run.mcap", "out.npy", "--sensor", "c")
    assert contents(folder) == before
    convert("run.mcap", "out.npy", "--sensor", "b")
    expected = SAMPLES[[1, 3]] @ [1, 1j]
    expected[1, 0, 1] = 0
    np.testing.assert_array_equal(np.load("out.npy"), expected)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["precious.npy"], "already exists"),
        (["adc.bin", "--overwrite"], "is what is being converted"),
        (["link.bin", "--overwrite"], "is what is being converted"),
        (["out.txt"], "must end in"),
        (["nowhere/out.bin"], "no folder"),
        (["out.mcap", "--bits", 9], "bits"),
        (["out.mcap", "--thresholds", "dither"], "--bits"),
        (["out.mat"], r"Write an \.h5"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(folder, monkeypatch, arguments, cause):
    monkeypatch.setattr(writers, "MAX_MAT_BYTES", 2**20)
    (folder / "precious.npy").write_text("precious")
    (folder / "link.bin").symlink_to("adc.bin")
    before = contents(folder)
    with pytest.raises(InputError, match=cause):
        convert("adc.bin", *arguments)
    assert contents(folder) == before


def test_a_failure_midway_spares_the_file_to_be_replaced(folder):
    cube = SAMPLES @ [1, 1j]
    cube[5] = np.nan
    np.save("adc.npy", cube)
    (folder / "out.mcap").write_text("precious")
    before = contents(folder)
    with pytest.raises(InputError, match="frame 5 holds NaN"):
        convert("adc.npy", "out.mcap", "--overwrite")
    assert contents(folder) == before


def test_the_sources_profile_is_never_replaced(folder):
    for _ in range(2):
        convert("adc.bin", "adc.npy", "--overwrite")
    assert (load_profile("adc.profile.json"), open_recording("adc.npy").profile) == (SOURCE, PROFILE)
