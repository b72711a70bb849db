"""Both promises, for what the second release added: its history, folders, scenes, flags and routes."""

import json
import shutil

import pytest
import typer

import gnomp_radar as gr
from radar_io.simulator import load_scene, simulate
from service.cli import app
from testbed.running import Service
from tests.released.samples import SECOND_RELEASE as RELEASE
from tests.released.samples import lost
from tests.released.test_files import run
from tests.service import quick


def document(name):
    return json.loads((RELEASE / name).read_bytes())


def holds(old, new):
    """Whether every value is still there. Objects may have gained keys."""
    if isinstance(old, dict):
        return all(key in new and holds(old[key], new[key]) for key in old)
    if isinstance(old, list):
        return len(old) == len(new) and all(map(holds, old, new))
    return old == new


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    state = shutil.copytree(RELEASE / "state", tmp_path_factory.mktemp("released") / "state")
    flags = "--config", RELEASE / "settings.toml", "--state-dir", state, "--history-days", 3650
    with Service("serve", *flags) as running:
        running.stored = {route: running.get(f"/v1/{route}") for route in ("config", "events", "history")}
        yield running


@pytest.mark.parametrize("route", ["config", "events", "history"])
def test_the_state_folder_opens_whole(service, route):
    assert holds(document(f"api/{route}.json"), service.stored[route])


def test_the_folder_of_recordings_gives_answers_of_the_same_shape(service):
    frames = list(gr.open(RELEASE / "recordings"))
    assert len(frames) == 16
    quick.play(service, frames)
    for route in ("targets", "result", "sensors"):
        assert lost(document(f"api/{route}.json"), service.get(f"/v1/{route}"), route) == []


def test_every_route_flag_and_metric_is_still_there(service):
    paths, commands = service.get("/openapi.json")["paths"], typer.main.get_command(app).commands
    for path, methods in document("openapi.json")["paths"].items():
        for method, operation in methods.items():
            old, new = (
                {each["name"] for each in o.get("parameters", [])} for o in (operation, paths[path][method])
            )
            assert old <= new
    for name, flags in document("flags.json").items():
        assert set(flags) <= {
            flag for each in commands[name].params for flag in each.opts + each.secondary_opts
        }
    metrics = service.http.get("/metrics").text
    for name in (RELEASE / "metric-names.txt").read_text().splitlines():
        assert f"# TYPE {name.removeprefix('# TYPE ')}" in metrics


@pytest.mark.parametrize("name", ["posed", "real", "sub_frames", "walker"])
def test_a_scene_simulates_frames_of_its_stored_profile(name):
    frame = next(simulate(load_scene(str(RELEASE / f"{name}.toml"))))
    assert frame.profile.shape == gr.load_profile(RELEASE / f"{name}.profile.json").shape


def test_the_csv_of_points_is_tracked_into_the_same_columns():
    old = (RELEASE / "targets.csv").read_text().splitlines()
    new = run("track", RELEASE / "points.csv", "--format", "csv", "--rows", "targets").splitlines()
    assert new[0].startswith(old[0])
    assert {row.split(",")[5] for row in new[1:]} == {row.split(",")[5] for row in old[1:]}
