"""The second promise: what users stored with the release opens whole."""

import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from radar_io import wire
from radar_io.configs import describe, load_profile
from radar_io.quantizing import quantize_frame
from radar_io.recordings import open_recording
from service.cli import app
from tests.released.samples import KINDS, RELEASE, SECOND_RELEASE, document, lost, message, records, text

MOVER = ("mover.bin", "--profile", "mover.profile.json")
# A better estimator may move a value, but only within its noise.
TOLERANCES = {"range_m": 0.03, "velocity_mps": 0.05, "azimuth_deg": 1.5, "x_m": 0.1, "y_m": 0.05}


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(RELEASE)


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def process(*arguments):
    return run("process", *arguments, "--config", "settings.toml", "--workers", 1).splitlines()


def assert_alike(old, new):
    for key, tolerance in TOLERANCES.items():
        assert float(new[key]) == pytest.approx(float(old[key]), abs=tolerance), key


def assert_same_results(expected, lines):
    results = [json.loads(line) for line in lines]
    for old, new in zip(expected, results, strict=True):
        assert all(old[key] == new[key] for key in ("sensor", "frame", "time", "bits", "complete"))
        assert_alike(old["detections"][0], new["detections"][0])
    assert lost(expected[-1], results[-1]) == []
    (target,) = results[-1]["targets"]
    assert_alike(expected[-1]["targets"][0], target)
    assert results[-1]["zones"] == {"door": [target["id"]]}


@pytest.mark.parametrize("kind", KINDS)
def test_a_recording_gives_its_results(kind):
    assert_same_results(records(f"expected/{kind}.jsonl"), process(f"mcap/{kind}.mcap"))


@pytest.mark.parametrize("name", json.loads((SECOND_RELEASE / "expected.json").read_bytes()))
def test_a_converted_file_gives_its_results(name):
    expected = json.loads((SECOND_RELEASE / "expected.json").read_bytes())[name]
    results = map(json.loads, run("process", SECOND_RELEASE / name, "--workers", 1).splitlines())
    for old, new in zip(expected, results, strict=True):
        assert lost(old, new) == []
        for each in zip(old["detections"], new["detections"], strict=True):
            assert_alike(*each)


def test_raw_samples_give_their_results_and_lines():
    lines = process(*MOVER, "--lines")
    assert_same_results(records("results.jsonl"), lines)
    assert lost(records("results-lines.jsonl")[0], json.loads(lines[0])) == []


@pytest.mark.parametrize("rows", ["detections", "targets"])
def test_csv_columns_keep_their_places(rows):
    old, new = text(f"{rows}.csv").splitlines(), process(*MOVER, "--format", "csv", "--rows", rows)
    assert f"{new[0]},".startswith(f"{old[0]},")
    last = [next(row for row in csv.DictReader(lines) if row["frame"] == "7") for lines in (old, new)]
    assert_alike(*last)


@pytest.mark.parametrize("kind", KINDS)
def test_a_message_and_a_recording_hold_the_samples_they_were_made_from(kind):
    source = list(open_recording("mover.bin", load_profile("mover.profile.json")))[3]
    for frame in wire.decode(message(kind)), list(open_recording(f"mcap/{kind}.mcap"))[3]:
        assert (frame.sensor, frame.number, frame.time) == ("gate", 3, 0.12)
        assert frame.profile.shape == source.profile.shape
        if kind == "int16":
            np.testing.assert_array_equal(frame.data, source.data)
        else:
            made = quantize_frame(source, frame.data.bits, kind.split("-")[-1], frame.data.full_scale)
            np.testing.assert_array_equal(frame.data.values, made.data.values)


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_service_would_still_understand_what_is_sent(kind):
    old = message(kind)
    name, header, body = wire.encode(wire.decode(old))
    assert (name, json.loads(header), bytes(body)) == (old[0], json.loads(old[1]), old[2])


@pytest.mark.parametrize("name", ["small", "inspected", "mover", "reflector", "calibrated"])
def test_a_profile_keeps_every_value(name):
    stored = document(f"{name}.profile.json")
    now = describe(load_profile(f"{name}.profile.json"))
    for key, value in stored.items():
        if isinstance(value, dict):
            assert value.items() <= now[key].items()
        else:
            assert now[key] == (pytest.approx(value) if isinstance(value, float) else value), key
    assert lost(stored, json.loads(run("inspect", f"{name}.profile.json", "--json"))) == []


@pytest.mark.parametrize("name", ["mover", "reflector"])
def test_a_scene_gives_the_same_samples_and_truth(name, tmp_path):
    run("simulate", f"{name}.toml", "-o", tmp_path / "again.bin")
    again, stored = (np.fromfile(path, "<i2") for path in (tmp_path / "again.bin", f"{name}.bin"))
    np.testing.assert_allclose(again, stored, atol=1)
    truths = map(json.loads, (tmp_path / "again.truth.jsonl").read_text().splitlines())
    assert not any(lost(*pair) for pair in zip(records(f"{name}.truth.jsonl"), truths, strict=True))


def test_a_calibration_is_measured_alike_and_still_applies():
    line = run("calibrate", "reflector.bin", "--profile", "reflector.profile.json", "--distance", 2.5).split()
    stored = text("calibrated.cfg-line.txt").split()
    assert line[0] == stored[0]
    np.testing.assert_allclose(np.array(line[1:], float), np.array(stored[1:], float), atol=0.002)

    result = json.loads(process("reflector.bin", "--profile", "calibrated.profile.json", "--bits", 16)[0])
    strongest = result["detections"][0]
    assert strongest["range_m"] == pytest.approx(2.5, abs=0.02)
    assert strongest["azimuth_deg"] == pytest.approx(0, abs=1)
