"""Events from a running service: on the stream, and in the history."""

import json
import signal
import sqlite3
import subprocess
from contextlib import closing

import pytest

from testbed.running import Service, environment
from tests.service import quick

ZONES = ("--zones", json.dumps({"door": quick.DOOR}))


def kinds(body):
    return [event["kind"] for event in body["events"]]


def test_a_sensor_that_falls_silent_ends_its_targets_on_the_stream_and_in_the_history(service):
    service.http.patch("/v1/config", json={"zones": {"door": quick.DOOR}})
    with service.http.stream("GET", "/v1/stream") as stream:
        quick.play(service, quick.walk("silent", frames=14))
        named, seen = False, []
        for line in stream.iter_lines():
            if line.startswith("data: ") and (result := json.loads(line[6:]))["sensor"] == "silent":
                seen += kinds(result)
                if named:
                    break
            named = line == "event: silence"

    assert seen == ["appear", "enter", "leave", "vanish"]
    assert (result["frame"], result["targets"], result["zones"]) == (13, [], {"door": []})
    service.until("/v1/events", lambda body: kinds(body) == seen, sensor="silent")


def test_after_a_restart_the_history_has_the_crossing_and_the_one_track(tmp_path):
    with Service("serve", *ZONES, "--state-dir", tmp_path, command=quick.COMMAND) as service:
        quick.play(service, quick.walk())
        service.restart()

        enter, leave = service.get("/v1/events", zone="door")["events"]
        (track,) = service.get("/v1/history")["tracks"]
        assert kinds(service.get("/v1/events")) == ["appear", "enter", "leave", "vanish"]

    time = pytest.approx(1.05, abs=0.16)  # the walker is at the door's near edge after 1 s
    assert enter == {
        "time": time,
        "sensor": "default",
        "kind": "enter",
        "target": track["target"],
        "zone": "door",
        "direction": None,
        "track": track["id"],
    }
    assert leave["kind"] == "leave"
    assert track["end"] == track["path"][-1]["time"] == pytest.approx(2.4)
    assert 4 < len(track["path"]) < 12
    assert all(point["y_m"] == pytest.approx(3 + point["time"], abs=0.1) for point in track["path"])


def test_the_state_folder_has_one_holder_and_a_killed_one_leaves_nobody_in_the_zone(tmp_path):
    with Service("serve", *ZONES, "--state-dir", tmp_path, command=quick.COMMAND) as service:
        command = [*quick.COMMAND, "serve", "--state-dir", tmp_path, "--http", service.url]
        second = subprocess.run(
            [*command, "--ingest", service.ingest], capture_output=True, text=True, env=environment()
        )
        quick.play(service, quick.walk(frames=14))
        service.until("/v1/events", lambda body: "enter" in kinds(body))
        holder = service.process.pid
        service.stop(signal.SIGKILL)

        body = service.start().until("/v1/events", lambda body: "vanish" in kinds(body))

    assert second.returncode == 1
    assert f"{tmp_path} is in use by process {holder} on " in second.stderr
    assert kinds(body) == ["appear", "enter", "leave", "vanish"]


def test_a_history_that_cannot_be_written_holds_up_no_frame_and_catches_up(tmp_path):
    with Service("serve", *ZONES, "--state-dir", tmp_path, command=quick.COMMAND) as service:
        with closing(sqlite3.connect(tmp_path / "history.sqlite", timeout=60)) as other:
            other.execute("BEGIN IMMEDIATE")
            quick.play(service, quick.walk())
            service.logged("The history is failing: database is locked")

            assert service.sensor("default")["processed"] == 25
            assert service.metric("gnomp_radar_output_failing", output="history") == 1

        service.until("/v1/events", lambda body: kinds(body) == ["enter", "leave"], zone="door")


def test_pages_follow_each_other_and_times_may_be_dates(service):
    service.http.patch("/v1/config", json={"zones": {"door": quick.DOOR}})
    quick.play(service, quick.walk("paged"))
    service.until("/v1/events", lambda body: "vanish" in kinds(body), sensor="paged")

    first = service.get("/v1/events?since=&until=&sensor=paged&zone=&limit=3")
    last = service.get("/v1/events", sensor="paged", cursor=first["next"])

    assert (kinds(first), kinds(last), last["next"]) == (["appear", "enter", "leave"], ["vanish"], None)
    assert kinds(service.get("/v1/events", sensor="paged", order="newest", limit=1)) == ["vanish"]
    assert kinds(service.get("/v1/events?sensor=paged&since=1970-01-01T01:00:02.3+01:00")) == ["vanish"]
    assert service.get("/v1/history", sensor="paged", since="1970-01-02")["tracks"] == []


@pytest.mark.parametrize("query", ["since=yesterday", "until=nan", "cursor=1_" + "9" * 30, "limit=0"])
def test_a_bad_query_names_its_parameter(service, query):
    answer = service.http.get(f"/v1/events?{query}")

    assert (answer.status_code, answer.json()["detail"][0]["loc"]) == (422, ["query", query.split("=")[0]])


@pytest.mark.parametrize(
    ("route", "query"), [("events", "kind=enter"), ("events", "zone=a&zone=b"), ("history", "zone=door")]
)
def test_a_filter_that_would_not_be_applied_is_refused(service, route, query):
    answer = service.http.get(f"/v1/{route}?{query}")

    assert (answer.status_code, answer.json()["detail"][0]["loc"]) == (422, ["query", query.split("=")[0]])


def test_a_frame_warning_is_counted_each_time_and_logged_once(service):
    quick.play(
        service, [quick.frame(number, "clipped", do=quick.CLIP * (number != 2)) for number in range(5)]
    )
    service.logged("Frame 0 of 'clipped' has the warning clipping: 3% of the samples")

    assert service.metric("gnomp_radar_frame_warnings_total", sensor="clipped", code="clipping") == 4
    assert service.log.count("'clipped' has the warning") == 1
