import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from radar_io import wire
from radar_io.configs import load_profile
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.recordings.mcap import Recorder
from service.cli import app
from tests.radar_io.configs.examples import CFG, SUB_FRAME_CFG
from tests.radar_io.recordings.written import SMALL, echoes


@pytest.fixture
def cfg(tmp_path):
    (tmp_path / "radar.cfg").write_text(CFG)
    return tmp_path / "radar.cfg"


def inspect(*arguments):
    return CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False).stdout


def test_json_holds_the_profile_and_its_figures(cfg):
    shown = json.loads(inspect(cfg, "--json"))
    assert (shown["tx_masks"], shown["board"], shown["frame_bytes"]) == ([1, 2], "awr1642", 524288)
    figures = ("range_resolution_m", "max_range_m", "velocity_resolution_mps", "max_velocity_mps")
    assert [shown[name] for name in figures] == pytest.approx([0.0976, 25.0, 0.0939, 3.005], rel=1e-3)


def test_json_with_changes_is_a_profile(cfg, tmp_path):
    (tmp_path / "new.json").write_text(
        inspect(cfg, "--board", "xwr1843", "--layout", "q_first=True", "--json")
    )
    assert load_profile(tmp_path / "new.json") == load_profile(cfg, "xwr1843").with_layout(q_first=True)


@pytest.mark.parametrize(
    ("change", "cause"), [("lanes", "KEY=VALUE"), ("lanes=3", "2 or 4"), ("x=1", "known key")]
)
def test_a_bad_change_is_refused(cfg, change, cause):
    with pytest.raises(InputError, match=cause):
        inspect(cfg, "--layout", change)


def test_the_summary_says_what_cannot_be_measured(cfg):
    assert "from 8 elements" in inspect(cfg)
    assert "the array is unknown" in inspect(cfg, "--board", "unknown")


def test_recordings_show_their_length(cfg, tmp_path):
    (tmp_path / "adc.bin").write_bytes(bytes(2 * 524288))
    assert "2 frames, 0.08 s" in inspect(tmp_path / "adc.bin", "--profile", cfg)
    with pytest.raises(InputError, match="--profile"):
        inspect(tmp_path / "adc.bin")
    with Recorder(tmp_path / "run.mcap") as recorder:
        recorder.write_frame(Frame(SMALL, echoes(SMALL)[0]))
    shown = json.loads(inspect(tmp_path / "run.mcap", "--json"))
    assert (shown["samples"], shown["frames"]) == (48, 1)


def test_it_loads_none_of_the_slow_libraries(cfg):
    code = "import sys; from service.cli import app; app(standalone_mode=False); print(*sys.modules)"
    output = subprocess.check_output(
        [sys.executable, "-c", code, "inspect", cfg], text=True, encoding="utf-8"
    )
    assert not {"scipy", "fastapi", "zmq", "dpkt", "mcap"} & set(output.split())


def test_of_several_sensors_the_first_is_described_and_all_are_named(tmp_path):
    frames = [Frame(SMALL, echoes(SMALL)[0], n, sensor=name) for n, name in enumerate("aba")]
    with Recorder(tmp_path / "run.mcap") as recorder:
        for frame in frames:
            recorder.write_frame(frame)
    result = CliRunner().invoke(app, ["inspect", str(tmp_path / "run.mcap"), "--json"])
    assert json.loads(result.stdout)["frames"] == 2
    assert "'a', 'b'" in result.stderr


def test_broken_limits_and_an_assumed_board_are_named(cfg):
    result = CliRunner().invoke(app, ["inspect", str(cfg)])
    assert "awr1642 (assumed)" in result.stdout
    assert "broken: duty cycle" in result.stdout
    assert "duty cycle is 51.2 %, and should be at most 50 %" in result.stderr
    assert "--board" in result.stderr


def test_each_sub_frame_is_shown(cfg):
    cfg.write_text(SUB_FRAME_CFG)
    assert inspect(cfg).count("Samples") == 2
    assert [each["frame_bytes"] for each in json.loads(inspect(cfg, "--json"))["sub_frames"]] == [
        524288,
        16384,
    ]


def test_a_closed_recording_is_counted_from_its_summary(tmp_path, monkeypatch):
    with Recorder(tmp_path / "run.mcap") as recorder:
        for number in range(50):
            recorder.write_frame(Frame(SMALL, echoes(SMALL)[0], number))
    decoded, decode = [], wire.decode
    monkeypatch.setattr(wire, "decode", lambda *parts: decoded.append(1) or decode(*parts))
    assert "50 frames" in inspect(tmp_path / "run.mcap")
    assert 0 < len(decoded) < 5
