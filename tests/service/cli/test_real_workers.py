"""`demo`, `serve` and `process` with the real estimator."""

import csv
import json
import os
import pty
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import pytest

from radar_io.configs import load_profile
from radar_io.layout import encode_frame
from radar_io.recordings import open_recording
from radar_io.simulator import Reflector, Scene, simulate
from testbed.running import COMMAND, START_PATIENCE_S, Service, environment
from tests.service import quick

WALKER = Reflector(x_m=0.0, y_m=6.0, amplitude=30, vy_mps=1)
SCENE = Scene(profile=quick.SMALL.replace(loops=32), targets=(WALKER,), frames=12)


def process(*arguments, command=COMMAND, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    arguments = [*command, "process", *map(str, arguments)]
    return subprocess.run(arguments, env=environment(), text=True, timeout=START_PATIENCE_S, **streams)


@pytest.fixture
def recording(tmp_path):
    """The arguments that name a simulated .bin and its profile."""
    capture, profile = tmp_path / "walk[1].bin", tmp_path / "profile.json"
    capture.write_bytes(b"".join(encode_frame(frame.data, frame.profile) for frame in simulate(SCENE)))
    profile.write_text(SCENE.profile.model_dump_json())
    return capture, "--profile", profile


def test_the_demo_serves_a_moving_cyclist_and_stops_on_ctrl_c():
    with Service("demo") as demo:
        first = demo.until("/v1/result", lambda body: body["targets"])
        later = demo.until("/v1/result", lambda body: body["targets"] and body["frame"] > first["frame"] + 5)

        assert later["ranges"] != first["ranges"]
        assert later["targets"][0]["range_m"] != pytest.approx(first["targets"][0]["range_m"], abs=0.05)
        assert later["time"] == pytest.approx(time.time(), abs=600)
        assert demo.get("/v1/heatmap")["power_db"]
        assert demo.stop(signal.SIGINT) == 0
        assert f"Open {demo.url}" in demo.log


def test_a_walker_who_crosses_a_zone_gives_the_same_three_events_from_process_and_serve(tmp_path):
    scene = Scene(profile=SCENE.profile.replace(frame_period_s=0.1), targets=(WALKER,), frames=30)
    zones = ("--zones", json.dumps({"door": [[-1, 7], [1, 7], [1, 8], [-1, 8]]}))
    with Service("serve", *zones, "--record", tmp_path, "--state-dir", tmp_path / "state") as service:
        quick.play(service, simulate(scene))
        service.restart()
        *served, at_the_stop = service.get("/v1/events")["events"]
        (track,) = service.get("/v1/history")["tracks"]

    lines = process(tmp_path, *zones, "--workers", 1).stdout.splitlines()

    found = [event for line in lines for event in json.loads(line)["events"]]
    assert [event | {"track": track["id"]} for event in found] == served
    assert [event["kind"] for event in (*served, at_the_stop)] == ["appear", "enter", "leave", "vanish"]
    assert [event["time"] for event in served[1:]] == pytest.approx([1, 2.2], abs=0.25)
    assert track["path"][-1]["y_m"] == pytest.approx(8.9, abs=0.15)


def test_a_real_frame_gives_its_ranges_at_every_bit_depth_live(shared):
    folder = shared / "captures" / "two-movers"
    (frame,) = open_recording(next(folder.glob("*.bin")), load_profile(folder / "profile.cfg"))

    with Service() as service:
        for bits in (1, 2, 3, 16):
            service.http.patch("/v1/config", json={"bits": bits})
            quick.play(service, [replace(frame, number=bits)])
            result, lines = service.get("/v1/result"), service.get("/v1/lines")["lines"]

            assert (result["frame"], result["bits"]) == (bits, bits)
            for range_m in (2.93, 5.21):
                assert min(abs(each["range_m"] - range_m) for each in result["ranges"]) < 0.05
            assert sum(0.4 < line["range_m"] < 1.1 for line in lines) <= 0.01 * 128 * 2 * 4


def test_processing_a_recording_repeats_what_was_served_whatever_the_workers(tmp_path):
    with Service("serve", "--record", tmp_path / "run.mcap", "--bits", 2) as service:
        quick.play(service, simulate(SCENE))
        served = service.get("/v1/result") | service.get("/v1/lines")

    done = process(tmp_path / "run.mcap", "--bits", 2, "--lines", "--workers", 2)

    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert [result["frame"] for result in results] == list(range(12))
    assert results[-1] == {key: value for key, value in served.items() if key not in ("age_s", "stale")}
    assert results[-1]["targets"][0]["range_m"] == pytest.approx(6 + 11 * 0.04, abs=0.15)
    assert (done.returncode, done.stderr.count("cut to 2 bits")) == (0, 1)


def test_on_a_terminal_process_shows_progress_and_a_summary_beside_clean_csv(recording):
    terminal, line = pty.openpty()

    def watch():
        """Meanwhile: on a slow machine the bar fills the terminal's buffer, and the command would wait."""
        shown = b""
        with os.fdopen(terminal, "rb", buffering=0) as screen, suppress(OSError):  # how Linux ends it
            while more := screen.read(2**16):
                shown += more
        return shown

    with ThreadPoolExecutor(1) as watcher, os.fdopen(line, "wb") as stderr:
        watching = watcher.submit(watch)
        done = process(*recording, "--format", "csv", "--rows", "targets", "--workers", 1, stderr=stderr)

    assert done.returncode == 0
    shown = watching.result()
    last = list(csv.DictReader(done.stdout.splitlines()))[-1]
    assert (last["frame"], float(last["vy_mps"])) == ("11", pytest.approx(1, abs=0.1))
    assert b"walk[1].bin" in shown
    assert b"12/12" in shown
    assert re.search(rb"Processed 12 frames in [\d.]+ s: \d+ detections, 1 target\.", shown)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--bits", "12"], "bits is 12"),
        (["--rows", "targets"], "--format csv"),
        (["--config", "no.toml"], "no.toml"),
    ],
)
def test_a_bad_flag_is_one_plain_error(recording, flags, cause):
    done = process(*recording, *flags)

    (message,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (1, "")
    assert cause in message


def test_help_and_the_main_process_load_no_estimator():
    script = """
import sys, service.cli
assert not {"scipy", "fastapi", "zmq", "matplotlib"} & sys.modules.keys()
import service.api.app, service.runtime.ingest, service.runtime.offline, service.runtime.outputs
assert "gnomp._frame" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
