"""`import gnomp_radar as gr`, as a script uses it."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import gnomp_radar as gr
from gnomp_radar.notices import Notices
from gnomp_radar.results import FrameWarning
from radar_io.profile import REFERENCE, Waveform
from service.cli import app

DOOR = {"door": [(0, 3.3), (2, 3.3), (2, 5), (0, 5)]}

pytestmark = pytest.mark.usefixtures("walker")


@pytest.fixture
def recording(walker):
    return gr.open("walker.bin", "walker.profile.json")


def command(*flags, capture="walker.bin"):
    arguments = ["process", str(capture), "--profile", "walker.profile.json", "--workers", "1", *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_every_name_loads():
    assert all(callable(getattr(gr, name)) for name in dir(gr))
    assert not hasattr(gr, "absent")


@pytest.mark.parametrize("shape", [(64, 2, 4, 256), (64, 8, 256), (32, 4, 4, 256)])
def test_samples_come_back_from_a_frame_as_they_went_in(shape):
    cube = np.random.default_rng(0).integers(-(2**15), 2**15, (*shape[::-1], 2)) @ [1, 1j]
    back = gr.samples(gr.make_frame(cube.T, REFERENCE))
    assert back.dtype == np.complex64
    np.testing.assert_array_equal(back, cube.T.reshape(REFERENCE.shape))


@pytest.mark.parametrize(
    ("cube", "cause"),
    [
        (
            np.ones((256, 4, 2, 64), complex),
            r"\(256, 4, 2, 64\).*\(loop, slot, rx, sample\) = \(64, 2, 4, 256\)",
        ),
        (np.ones((64, 4, 2, 256), complex), r"\(loop, channel, sample\) = \(64, 8, 256\)"),
        (np.ones(REFERENCE.shape), r"float64.*complex \(loop, slot, rx, sample\)"),
        ("adc_data.bin", r"\(loop, slot, rx, sample\)"),
        (np.full(REFERENCE.shape, 0.3j), "±1"),
        (np.full(REFERENCE.shape, 1e6j), "32767"),
        (np.full(REFERENCE.shape, np.nan * 1j), "NaN"),
    ],
)
def test_a_wrong_cube_is_refused_with_what_was_expected(cube, cause):
    with pytest.raises(gr.InputError, match=cause):
        gr.make_frame(cube, REFERENCE)


def test_a_real_cube_shows_its_echo_on_one_side():
    profile = REFERENCE.replace(sampling="real")
    cube = np.broadcast_to(100 * np.cos(2 * np.pi * 30 * np.arange(256) / 256), profile.shape)
    spectrum = abs(np.fft.fft(gr.samples(gr.make_frame(cube, profile))[0, 0, 0])) / 256
    assert spectrum[[30, -30]] == pytest.approx([100, 0], abs=0.5)


def test_a_cube_finds_its_sub_frame():
    later = {key: getattr(REFERENCE, key) for key in Waveform.model_fields}
    profile = REFERENCE.replace(next_sub_frames=[later | {"loops": 16}, later])
    assert gr.make_frame(np.zeros((16, 8, 256), complex), profile).profile == profile.sub_frames[1]
    assert gr.make_frame(np.zeros((64, 8, 256), complex), profile, number=5).time == pytest.approx(0.2)
    with pytest.raises(gr.InputError, match="Give its `number`"):
        gr.make_frame(np.zeros((64, 8, 256), complex), profile)


def test_an_array_in_any_order_opens_here_and_in_the_command(recording, tmp_path):
    cube = gr.samples(recording[3])
    np.savez(tmp_path / "two.npz", raw=cube.transpose(3, 0, 2, 1), zeros=0 * cube)
    opened = gr.open(tmp_path / "two.npz", recording.profile, array="raw", axes="sample,loop,rx,tx")
    np.testing.assert_array_equal(gr.samples(opened[0]), cube)
    printed = command("--array", "raw", "--axes", "sample,loop,rx,tx", capture=tmp_path / "two.npz").stdout
    assert json.loads(printed)["detections"] == gr.Processor()(opened[0]).as_dict()["detections"] != []


def test_the_command_writes_a_ros_bag_beside_its_results(tmp_path):
    reader = pytest.importorskip("rosbags.highlevel").AnyReader
    printed = command("--ros-bag", str(tmp_path / "bag")).stdout.splitlines()
    with reader([tmp_path / "bag"]) as bag:
        clouds = [bag.deserialize(data, link.msgtype) for link, _, data in bag.messages()]
        assert list(bag.topics) == ["/default/points"]
    assert len(clouds) == len(printed) == 25
    first = json.loads(printed[0])["detections"][0]
    assert clouds[0].data[:8].view("<f4") == pytest.approx([first["y_m"], -first["x_m"]])


def test_mistakes_are_refused_at_the_call(recording):
    for call, cause in [
        (lambda: gr.process(recording, bits=12), "bits is 12"),
        (lambda: gr.process(recording, bitz=2), "bitz is not a known key.*The settings are bits"),
        (lambda: gr.process(recording[0]), r"\[frame\]"),
        (lambda: gr.process("walker.bin"), "open"),
        (lambda: gr.Processor(2), "bits=2"),
        (lambda: gr.quantize(recording[0], 0), "bits is 0"),
        (lambda: gr.quantize(gr.quantize(recording[0], 3), 2), "3-bit codes already"),
        (lambda: gr.table([], "points"), "detections, targets, events"),
        (lambda: gr.table(recording), "not of Frame"),
        (lambda: gr.open("walker.bin", {"rx": 4}), "not dict"),
    ]:
        with pytest.raises(gr.InputError, match=cause):
            call()


def test_the_library_gives_what_the_command_gives(recording):
    results = list(gr.process(recording, bits=np.int64(2), zones={"door": np.array(DOOR["door"])}))
    flags = "--bits", "2", "--zones", json.dumps(DOOR)
    printed = [json.loads(line) for line in command(*flags).stdout.splitlines()]
    assert [result.as_dict() for result in results] == printed
    assert [gr.Result.from_dict(each).as_dict() for each in printed] == printed
    for rows in "detections", "targets", "events":
        listed = list(csv.DictReader(command(*flags, "--format", "csv", "--rows", rows).stdout.splitlines()))
        columns = gr.table(results, rows)
        assert list(columns) == list(listed[0])
        for name, values in columns.items():
            cells = ["" if each is None or each != each else str(each) for each in values.tolist()]
            assert cells == [row[name] for row in listed]
    events = gr.table(results, "events")
    assert (events["kind"].tolist(), events["zone"].tolist()) == (["appear", "enter"], [None, "door"])


def test_frames_made_without_numbers_are_tracked_like_the_recording(recording):
    made = (gr.quantize(gr.make_frame(gr.samples(frame), recording.profile), 2) for frame in recording)
    mine, stored = (gr.table(gr.process(frames, bits=2), "targets") for frames in (made, recording))
    assert mine["frame"].tolist() == stored["frame"].tolist() != []
    np.testing.assert_allclose(mine["y_m"], stored["y_m"], atol=1e-6)


def test_each_sensor_has_its_own_tracks_and_settings(recording):
    frames = [replace(frame, sensor=name) for frame in recording for name in ("low", "moved")]
    sensors = {"moved": {"bits": 16, "pose": {"x_m": 10}}}
    low, moved = list(gr.process(frames, bits=2, sensors=sensors))[-2:]
    assert (low.measurement.bits, moved.measurement.bits) == (2, 16)
    assert [target.x_m for target in low.targets + moved.targets] == pytest.approx([1, 11], abs=0.1)


def test_an_empty_table_has_typed_columns_and_unknown_is_never_false(recording):
    assert gr.table([])["range_m"].dtype == np.float64
    result = gr.Processor(bits=16)(recording[0])
    result.detections[:] = [gr.Detection(3.0, None, None, None, None, 20.0)]
    columns = gr.table(result)
    assert np.isnan(columns["velocity_mps"]).all()
    assert columns["static"].tolist() == [None]


def test_reprs_fit_a_line_or_a_few(recording):
    processor = gr.Processor(bits=2)
    result = processor(recording[0])
    assert repr(gr.Detection(2.93456, -0.0001, None, None, None, 39.5)) == (
        "Detection(range_m=2.935, velocity_mps=0.000, snr_db=39.500)"
    )
    for each in processor, result, recording, recording[0], gr.range_doppler(recording[0]):
        assert len(repr(each)) < 160
    assert len(repr(result.measurement)) < 1500


def test_progress_goes_to_standard_error_only_when_asked_for(recording, capsys):
    for progress in False, True:
        assert len(list(gr.process(recording, bits=16, progress=progress))) == 25
        shown = capsys.readouterr()
        assert (shown.out, "Processing: 25 frames in" in shown.err) == ("", progress)


def test_cutting_samples_is_said_once_with_the_way_to_keep_them(recording, caplog):
    assert command().stderr.count("cut to 3 bits, which can lose weak echoes. --bits 16 keeps") == 1
    assert command("--bits", "16").stderr == ""
    frames = list(recording)[:3]
    for given, changes, times in [
        (frames, {}, 1),
        (frames, {"bits": 3}, 0),
        (map(gr.quantize, frames), {}, 0),
    ]:
        caplog.clear()
        list(gr.process(given, **changes))
        assert caplog.text.count("bits=16 keeps") == times


def test_each_kind_of_warning_is_said_once(recording, caplog):
    notices, result = Notices(None), gr.Processor(bits=16)(recording[0])
    for number, code in enumerate(["clipping", "clipping", "interference", "clipping"]):
        result.warnings[:] = [FrameWarning(code, f"Message {number}.")]
        notices.after(result)
    assert [f"Message {number}." in caplog.text for number in range(4)] == [True, False, True, False]


def test_the_command_says_once_that_it_assumed_the_board(tmp_path):
    (tmp_path / "bare.json").write_text(REFERENCE.model_dump_json(exclude={"board"}))
    flags = "--profile", str(tmp_path / "bare.json"), "--bits", "16"
    (line,) = command(*flags).stderr.splitlines()
    assert "awr1642" in line
    assert "xwr1843" in line
    assert command(*flags, "--board", "awr1642").stderr == ""
