"""A service started on the release's state folder, fed by its senders and read by its clients."""

import json
import shutil

import pytest
import zmq

from radar_io.recordings import open_recording
from testbed.running import Service
from tests.released.samples import KINDS, RELEASE, document, lost, message, text
from tests.service import quick


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    shutil.copytree(RELEASE / "state", folder / "state")
    with Service("serve", "--state-dir", folder / "state", "--record", folder / "run.mcap") as running:
        quick.play(running, open_recording(RELEASE / "mcap" / "int16.mcap"))
        running.answers = {
            route: running.get(f"/v1/{route}")
            for route in ("targets", "result", "detections", "ranges", "spectrum", "sensors", "config")
        }
        yield running


def test_saved_settings_are_in_force(service):
    released = document("api/config.json")
    assert {key: service.answers["config"][key] for key in released} == released
    assert service.http.patch("/v1/config", json=released).is_success


def test_every_answer_holds_what_it_held(service):
    for route, answer in service.answers.items():
        assert lost(document(f"api/{route}.json"), answer, route) == []


def test_every_route_is_described_as_it_was(service):
    old, new = document("openapi.json"), service.get("/openapi.json")
    for path, methods in old["paths"].items():
        for method, operation in methods.items():
            now = new["paths"][path][method]
            assert operation["operationId"] == now["operationId"]
            assert operation["responses"].keys() <= now["responses"].keys()
            parameters = {each["name"]: each["required"] for each in now.get("parameters", [])}
            assert {each["name"] for each in operation.get("parameters", [])} <= parameters.keys()
            assert not any(parameters.values())
    del old["components"]["schemas"]["ValidationError"]  # FastAPI's own, which follows its version
    for name, schema in old["components"]["schemas"].items():
        assert schema["properties"].keys() <= new["components"]["schemas"][name]["properties"].keys()


def test_every_metric_keeps_its_kind_and_labels(service):
    def series(metrics):
        return {line.rpartition(" ")[0] for line in metrics.splitlines() if not line.startswith("#")}

    metrics = service.http.get("/metrics").text
    for name_and_kind in text("metric-names.txt").splitlines():
        assert f"# TYPE {name_and_kind}\n" in metrics
    assert series(text("api/metrics.txt")) - series(metrics) == set()


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_message_gives_a_streamed_result(service, kind):
    with zmq.Context() as context, context.socket(zmq.PUSH) as sensor:
        sensor.linger = 0
        sensor.connect(service.ingest)
        with service.http.stream("GET", "/v1/stream") as stream:
            lines = stream.iter_lines()
            assert next(lines) == ": connected"
            sensor.send_multipart([kind.encode(), *message(kind)[1:]])
            results = (json.loads(line[5:]) for line in lines if line.startswith("data:"))
            result = next(each for each in results if each["sensor"] == kind)

    released = json.loads(text("api/stream.sse.txt").splitlines()[2].removeprefix("data:"))
    assert lost(released, result) == []
    assert result["detections"][0]["range_m"] == pytest.approx(3.85, abs=0.03)
