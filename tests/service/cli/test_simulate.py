import json

import numpy as np
import pytest
from typer.testing import CliRunner

from radar_io.configs import load_profile
from radar_io.recordings import open_recording
from radar_io.simulator import load_scene, simulate
from service.cli import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, ["simulate", *words])


def test_the_files_read_back_as_the_scene(run, tmp_path):
    names = run("cyclist", "--frames", "3").stdout.split()
    assert names == ["cyclist.bin", "cyclist.profile.json", "cyclist.truth.jsonl"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    recording = open_recording("cyclist.bin", load_profile("cyclist.profile.json"))
    assert recording.frames == 3
    for read, made in zip(recording, simulate(load_scene("cyclist")), strict=False):
        np.testing.assert_array_equal(read.data, made.data)
    rows = [json.loads(line) for line in (tmp_path / "cyclist.truth.jsonl").read_text().splitlines()]
    assert [row["targets"][2]["range_m"] for row in rows] == pytest.approx([6.98, 6.90, 6.82], abs=0.001)


@pytest.mark.parametrize("name", ["out.bin", "out.profile.json", "out.truth.jsonl"])
def test_nothing_is_overwritten_unasked(run, tmp_path, name):
    (tmp_path / name).write_text("precious")
    assert "--overwrite" in str(run("people", "-o", "out.bin", "--frames", "1").exception)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    assert run("people", "-o", "out.bin", "--frames", "1", "--overwrite").exit_code == 0
    assert (tmp_path / name).read_bytes() != b"precious"
