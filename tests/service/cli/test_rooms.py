"""Rooms and tripwires through the commands and the API."""

import json
import math
import subprocess
import tomllib
from collections import Counter

import pytest

import gnomp_radar as gr
from radar_io.sender import Sender, paced
from testbed.running import COMMAND, ROOT, Service, environment
from tests.gnomp_radar.test_rooms import ROOM, circling, frames_of, merged
from tests.service import quick


def run(*arguments, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, env=environment(), **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


@pytest.mark.parametrize("sequence", ["one-person-a", "one-person-b"])
def test_align_finds_the_authors_pose(shared, sequence, tmp_path):
    folder = shared / "points" / "three-radars"
    (tmp_path / "heights.toml").write_text(
        "[sensors]\nside.pose.z_m = 1.1\ntop.pose = {z_m = 2.45, pitch_deg = -90}"
    )
    found = run(
        "align", folder / f"{sequence}.csv", "--reference", "ori", "--config", tmp_path / "heights.toml"
    )
    side = tomllib.loads(found)["sensors"]["side"]["pose"]
    assert math.dist((side["x_m"], side["y_m"]), (1.7, 1.65)) < 0.25
    assert (side["yaw_deg"], side["z_m"]) == (pytest.approx(-90, abs=8), 1.1)


def test_a_recording_of_two_simulated_sensors_is_aligned_and_gives_a_room(tmp_path):
    run("simulate", "room", "--frames", "120", cwd=tmp_path)
    results = run(
        "process", "room.mcap", "--rooms", '{"hall": ["door", "window"]}', cwd=tmp_path
    ).splitlines()
    last = [each for each in map(json.loads, results) if each["sensor"] == "hall"][75]
    assert [target["sensors"] for target in last["targets"]] == [["door", "window"]] * 2

    scene = (ROOT / "radar_io/simulator/scenes/room.toml").read_text()
    (tmp_path / "one.toml").write_text(scene[: scene.rindex("[[targets]]")])
    run("simulate", "one.toml", "--frames", "150", cwd=tmp_path)
    window = tomllib.loads(run("align", "one.mcap", "--reference", "door", cwd=tmp_path))["sensors"][
        "window"
    ]["pose"]
    assert math.dist((window["x_m"], window["y_m"]), (4, 3)) < 0.25
    assert window["yaw_deg"] == pytest.approx(-90, abs=4)


def test_the_roads_tripwire_counts_from_process_and_from_the_history_after_a_restart(shared, tmp_path):
    (scene,) = (shared / "cases" / "traffic").glob("road*.toml")
    run("simulate", scene, "-o", tmp_path / "road.bin")
    wire = "--tripwires", '{"line": [[20, 15], [-20, 15]]}'
    results = run("process", tmp_path / "road.bin", *wire).splitlines()
    ways = Counter(
        event["direction"]
        for line in results
        for event in json.loads(line)["events"]
        if event["kind"] == "cross"
    )
    assert ways == {"in": 4, "out": 3} == json.loads(results[-1])["tripwires"]["line"]

    with Service("serve", "--state-dir", tmp_path / "state", *wire) as service:
        quick.play(service, gr.open(tmp_path / "road.bin"))
        counts = service.restart().get("/v1/counts")["counts"]
        assert counts == [{"sensor": "default", "tripwire": "line", "start": None, "in": 4, "out": 3}]
        by_second = service.get("/v1/counts", interval_s=1, sensor="default")["counts"]
        assert sum(each["in"] for each in by_second) == 4 > max(each["in"] for each in by_second)
        for wrong in ("interval_s=0", "interval_s=x", "zone=line", "since=1&since=2"):
            assert service.http.get(f"/v1/counts?{wrong}").status_code == 422


def test_a_room_answers_the_api_like_a_sensor_and_names_a_silent_one():
    person, zones = circling(3j), {"hall": {"zones": {"all": [[-3, 0], [3, 0], [3, 6], [-3, 6]]}}}
    with Service(command=quick.COMMAND) as service, Sender(service.ingest, lossless=True) as sender:
        service.http.patch("/v1/config", json=ROOM | {"sensors": ROOM["sensors"] | zones}).raise_for_status()
        assert service.get("/v1/targets", sensor="hall")["targets"] == []
        frames = merged(frames_of("door", [person], 2), frames_of("window", [person], 60))
        for frame in frames[:80]:
            sender.send(frame)
        body = service.until("/v1/targets", lambda body: body["targets"] and body["time"] > 1.9)
        assert (body["sensor"], body["zones"], body["targets"][0]["sensors"]) == (
            "hall",
            {"all": [1]},
            ["door", "window"],
        )
        assert service.http.get("/v1/targets?sensor=door&sensor=window").status_code == 422

        for frame in paced(frames[80:]):
            sender.send(frame)
            if frame.time > 5 and service.sensor("hall")["silent"] == ["door"]:
                break
        result = service.get("/v1/result", sensor="hall")
        assert ([each["id"] for each in result["targets"]], result["warnings"][0]["code"]) == (
            [1],
            "silent_sensor",
        )

        events = service.until("/v1/events", lambda body: len(body["events"]) >= 4, sensor="hall")["events"]
        assert [event["kind"] for event in events] == ["appear", "enter", "leave", "vanish"]
        assert len(service.get("/v1/history", track=events[0]["track"])["tracks"][0]["path"]) > 10
        service.http.patch("/v1/config", json={"rooms": {}}).raise_for_status()
        assert [each["name"] for each in service.get("/v1/sensors")] == ["door", "window"]
