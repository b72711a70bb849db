import json
import re

import numpy as np
import pytest

from testbed.running import Service
from tests.service import quick

LISTS = ("targets", "detections", "ranges", "lines")
HALL = {"hall": [[-1, 0], [1, 0], [1, 9], [-1, 9]]}


def test_routes_before_any_frame_with_one_sensor_and_with_two():
    with Service(command=quick.COMMAND) as service:
        for name in LISTS:
            body = service.get(f"/v1/{name}")
            assert (body[name], body["frame"], body["stale"]) == ([], None, True)

        quick.play(service, [quick.frame(5, "porch")])
        assert service.get("/v1/ranges")["sensor"] == "porch"

        quick.play(service, [quick.frame(9, "yard")])
        unclear = service.http.get("/v1/ranges")
        assert unclear.status_code == 400
        assert "'porch', 'yard'" in unclear.json()["detail"]
        assert [service.get("/v1/ranges", sensor=name)["frame"] for name in ("porch", "yard")] == [5, 9]


def test_routes_show_the_latest_frame_and_no_old_target_as_current(service):
    service.http.patch("/v1/config", json={"zones": HALL})
    quick.play(service, [quick.frame(number, "walker") for number in range(11)])

    whole = service.get("/v1/result", sensor="walker")
    (target,) = whole["targets"]
    assert (whole["frame"], whole["time"], whole["stale"], whole["bits"]) == (10, 0.4, False, 3)
    assert (target["y_m"], target["vy_mps"]) == pytest.approx((3.4, 1), abs=0.05)
    assert whole["zones"] == {"hall": [target["id"]]}
    assert service.get("/v1/targets", sensor="walker")["targets"] == [target]
    for name in ("detections", "ranges", "lines"):
        assert service.get(f"/v1/{name}", sensor="walker")[name][0]["range_m"] == 3.4
    assert service.get("/v1/spectrum", sensor="walker")["power_db"] == [0, 1, 30, 2]

    silent = service.until("/v1/targets", lambda body: body["stale"], sensor="walker")
    assert (silent["frame"], silent["targets"], silent["zones"]) == (10, [], {"hall": []})
    assert silent["age_s"] > 2
    assert service.sensor("walker")["stale"]


@pytest.mark.parametrize("route", [*LISTS, "result", "spectrum", "heatmap", "stream"])
def test_an_unknown_sensor_is_not_found(service, route):
    answer = service.http.get(f"/v1/{route}", params={"sensor": "nobody"})

    assert answer.status_code == 404
    assert "'nobody'" in answer.json()["detail"]


def test_a_heat_map_is_drawn_once_a_frame_and_shrunk_with_its_peak_kept(service):
    quick.play(service, [quick.frame(0, "heat")])
    first, again = (service.get("/v1/heatmap", sensor="heat") for _ in range(2))
    quick.play(service, [quick.frame(1, "heat")])
    later = service.get("/v1/heatmap", sensor="heat")

    (row,), (column,) = np.nonzero(first["power_db"])
    assert np.shape(first["power_db"]) == (8, 256)
    assert (first["velocity_mps"][row], first["range_m"][column]) == (-1, 301.5)
    assert first["power_db"] == again["power_db"] != later["power_db"]


def test_a_frame_of_one_loop_has_an_empty_heat_map(service):
    quick.play(service, [quick.frame(0, "one loop", profile=quick.SMALL.replace(loops=1))])

    assert service.get("/v1/heatmap", sensor="one loop")["power_db"] == []


def test_a_change_keeps_the_other_settings_and_reaches_the_next_frame(service):
    service.http.patch("/v1/config", json={"pfa": 0.2})
    changed = service.http.patch("/v1/config", json={"bits": 1}).json()
    quick.play(service, [quick.frame(0, "changed")])

    assert (changed["bits"], changed["pfa"]) == (1, 0.2)
    assert service.get("/v1/config") == changed
    assert service.get("/v1/result", sensor="changed")["bits"] == 1


def test_settings_sent_back_whole_change_only_what_was_altered(tmp_path):
    mounted = quick.SMALL.replace(pose={"z_m": 2.5})

    def height_m(number):
        quick.play(service, [quick.frame(number, profile=mounted)])
        return service.get("/v1/page/sensors")["default"][0]["pose"]["z_m"]

    with Service("serve", "--state-dir", tmp_path, command=quick.COMMAND) as service:
        shown = service.get("/v1/config")
        assert service.http.patch("/v1/config", json=shown | {"bits": 2}).json() == shown | {"bits": 2}
        assert height_m(0) == 2.5
        assert json.loads((tmp_path / "settings.json").read_text())["settings"] == {"bits": 2}

        service.http.patch("/v1/config", json={"pose": shown["pose"]})
        assert height_m(1) == 0


@pytest.mark.parametrize(
    "bad",
    [
        '"pfa": 2',
        '"pfa": NaN',
        '"pfa": "0.1"',
        '"nope": 1',
        '"min_range_m": 9',
        '"zones": {"\\ud800": 1}',
        '"pfa',
    ],
)
def test_a_change_with_one_bad_part_is_refused_whole(service, bad):
    before = service.http.patch("/v1/config", json={"max_range_m": 5}).json()

    answer = service.http.patch(
        "/v1/config", content=f'{{"bits": 1, {bad}}}', headers={"Content-Type": "application/json"}
    )

    assert answer.status_code == 422
    assert answer.json()["detail"][0]["msg"]
    assert service.get("/v1/config") == before


def test_a_wrong_method_is_told_the_right_ones(service):
    answer = service.http.put("/v1/config", json={"bits": 1})

    assert (answer.status_code, answer.headers["allow"]) == (405, "GET, PATCH")


def test_metrics_count_frames_failures_stages_and_latency(service):
    timed = service.metric("gnomp_radar_latency_seconds_count")
    lines_s = service.metric("gnomp_radar_stage_seconds_sum", stage="lines")
    name = 'a "quoted" \\ name'
    quick.play(service, [quick.frame(0, name, takes_ms=7), quick.frame(3, name, do=quick.RAISE)])

    def count(what, **labels):
        return service.metric(f"gnomp_radar_frames_{what}_total", sensor=name, **labels)

    assert (count("received"), count("processed"), count("skipped")) == (2, 1, 2)
    assert (count("failed", reason="error"), count("dropped")) == (1, 0)
    assert service.metric("gnomp_radar_latency_seconds_count") == timed + 1
    assert service.metric("gnomp_radar_stage_seconds_sum", stage="lines") == pytest.approx(lines_s + 0.007)


def test_the_docs_load_nothing_from_the_internet(service):
    page = service.http.get("/docs").text
    links = re.findall(r'(?:src|href)="(.*?)"', page)

    assert "://" not in page
    assert len(links) >= 2
    assert all(service.http.get(link).is_success for link in links)


def test_a_change_sent_as_a_form_is_told_the_header_it_lacks(service):
    answer = service.http.patch("/v1/config", data={"bits": "2"})
    assert answer.status_code == 422
    assert "Content-Type: application/json" in answer.json()["detail"][0]["msg"]
