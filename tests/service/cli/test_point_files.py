"""Logs, CSVs and recordings of points, through each command that takes them."""

import json
import subprocess

import numpy as np
import pytest

import gnomp_radar as gr
from testbed.running import COMMAND, Service, environment
from tests.radar_io.demo_packets import walk


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=environment(), **options)


def tracked(*arguments, **options):
    done = run("track", *arguments, **options)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def paths(results):
    return np.array(
        [(k, t["id"], t["x_m"], t["y_m"]) for k, each in enumerate(results) for t in each["targets"]]
    )


@pytest.fixture
def log(tmp_path):
    (tmp_path / "walk.dat").write_bytes(b"".join(walk(30)))
    return tmp_path / "walk.dat"


def test_the_log_of_the_lawn_gives_the_targets_of_its_csv(shared):
    profile = shared / "serial" / "lawn.cfg"
    from_log = paths(tracked(shared / "serial" / "lawn.dat", "--profile", profile))
    from_csv = paths(tracked(shared / "points" / "lawn" / "points.csv", "--profile", profile))
    assert len(from_csv) > 150
    np.testing.assert_allclose(from_log, from_csv, atol=0.05)


def test_a_log_its_conversions_a_pipe_and_the_library_give_one_track(log):
    expected = paths(tracked(log))
    assert expected[-1] == pytest.approx([29, 1, 0.5, 3.45], abs=0.1)
    for name in ("walk.mcap", "walk.csv"):
        assert run("convert", log, log.with_name(name)).returncode == 0
    np.testing.assert_array_equal(paths(tracked(log.with_suffix(".mcap"))), expected)
    np.testing.assert_array_equal(paths(tracked("-", input=log.read_bytes())), expected)
    np.testing.assert_array_equal(paths([each.as_dict() for each in gr.process(gr.open(log))]), expected)
    np.testing.assert_allclose(
        paths(tracked("-", input=log.with_suffix(".csv").read_bytes())), expected, atol=1e-4
    )
    np.testing.assert_allclose(paths(tracked(log.with_suffix(".csv")))[-1], expected[-1], atol=0.02)


@pytest.mark.parametrize(
    "start", [b"".join(walk(3)), b"frame,time,x,y,v\r\n1,0,0,2,1\r\n2,0.1,0,2.1,1\r\n3,0.2,0,2.2,1\r\n"]
)
def test_standard_input_is_tracked_as_it_comes(start):
    pipe = subprocess.PIPE
    with subprocess.Popen([*COMMAND, "track", "-"], stdin=pipe, stdout=pipe, env=environment()) as track:
        track.stdin.write(start)
        track.stdin.flush()
        assert [json.loads(track.stdout.readline())["frame"] for _ in range(2)] == [1, 2]
        track.stdin.close()
        assert json.loads(track.stdout.read())["frame"] == 3


def test_inspect_plot_and_replay_take_a_log(log):
    assert b"30 packets with 180 points" in run("inspect", log).stdout
    assert json.loads(run("inspect", log, "--json").stdout) == {"frames": 30, "points": 180}
    assert run("plot", log, "-o", log.with_suffix(".svg")).returncode == 0
    assert "30 frames of points" in log.with_suffix(".svg").read_text()
    with Service() as service:
        assert run("replay", log, "--to", service.ingest).returncode == 0
        assert service.sensor("default", lambda status: status["processed"] == 30)["dropped"] == 0


def test_each_command_that_needs_the_other_kind_names_the_right_one(log, tmp_path):
    assert run("simulate", "cyclist", "--frames", "1", cwd=tmp_path).returncode == 0
    assert b"gnomp-radar track" in run("process", log).stderr
    assert b"gnomp-radar process" in run("track", tmp_path / "cyclist.bin").stderr
    assert b".mcap or .csv" in run("convert", log, tmp_path / "out.npy").stderr
    assert b"process --format csv" in run("convert", tmp_path / "cyclist.bin", tmp_path / "out.csv").stderr
    with pytest.raises(gr.InputError, match="needs ADC samples"):
        gr.range_doppler(gr.open(log)[0])


@pytest.mark.parametrize("name", ["ti.csv", "mars.csv", "units.csv"])
def test_csvs_as_people_saved_them_keep_every_row(shared, name):
    path = shared / "points" / "as-saved" / name
    results = tracked(path, "--profile", shared / "serial" / "lawn.cfg")
    detections = [point for each in results for point in each["detections"]]
    assert len(detections) == len(path.read_text().split("\n", 1)[1].split())
    assert max(point["snr_db"] or 0 for point in detections) < 60
