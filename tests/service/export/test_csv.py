import csv
import io

import pytest

from service.export.csv import write_csv

DETECTION = {
    "range_m": 2.93,
    "velocity_mps": -0.56,
    "azimuth_deg": 6.6,
    "x_m": 0.34,
    "y_m": 2.91,
    "snr_db": 39.5,
}
TARGET = {
    "id": 3,
    "x_m": 0.3,
    "y_m": 2.9,
    "vx_mps": 0.1,
    "vy_mps": 0.5,
    "range_m": 2.9,
    "velocity_mps": 0.5,
    "azimuth_deg": 6.0,
}


def result(**changes):
    frame = {"sensor": "hall", "frame": 17, "time": 1766316000.25, "bits": 2, "complete": True}
    return frame | {"detections": [DETECTION], "targets": [TARGET], "zones": {}} | changes


def written(results, rows):
    stream = io.StringIO(newline="")
    write_csv(results, rows, stream)
    return stream.getvalue()


def read(results, rows):
    return list(csv.DictReader(io.StringIO(written(results, rows), newline="")))


def test_each_detection_is_a_row_and_negative_numbers_stay_numbers():
    results = [result(), result(frame=18, detections=[]), result(frame=19, complete=False)]
    assert written(results, "detections").splitlines() == [
        "sensor,frame,time,bits,complete,range_m,velocity_mps,azimuth_deg,x_m,y_m,snr_db,elevation_deg,z_m,static,target",
        "hall,17,1766316000.25,2,True,2.93,-0.56,6.6,0.34,2.91,39.5,,,,",
        "hall,19,1766316000.25,2,False,2.93,-0.56,6.6,0.34,2.91,39.5,,,,",
    ]


def test_targets_list_their_zones():
    zones = {"door": [3], "desk": [4], "room": [3, 4]}
    rows = read([result(targets=[TARGET, TARGET | {"id": 4}, TARGET | {"id": 5}], zones=zones)], "targets")
    assert {row["id"]: row["zones"] for row in rows} == {"3": "door; room", "4": "desk; room", "5": ""}
    assert {key: float(rows[0][key]) for key in TARGET} == TARGET


def test_what_was_not_measured_is_an_empty_cell():
    (row,) = read([result(detections=[DETECTION | {"velocity_mps": None}])], "detections")
    assert row["velocity_mps"] == ""


def test_a_recording_with_nothing_in_it_still_has_a_header():
    assert written([], "targets").startswith("sensor,frame,time,")


@pytest.mark.parametrize(
    "name",
    ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1", "＝1", "007", "1e5", "3-4", "Mar 1", "TRUE"],
)
def test_names_that_a_spreadsheet_would_convert_stay_text(name):
    (row,) = read([result(sensor=name, zones={name: [3]})], "targets")
    for cell in row["sensor"], row["zones"]:
        assert cell.startswith("'")
        assert cell.replace("'", "") == name


def test_no_formula_appears_where_semicolons_separate_cells():
    text = written([result(sensor="a;=1+1", zones={"b": [3], "=2": [3]})], "targets")
    cells = [cell.strip() for row in csv.reader(io.StringIO(text), delimiter=";") for cell in row]
    assert not [cell for cell in cells if cell.startswith("=")]


@pytest.mark.parametrize("name", ["radar-1", 'north, "upper"', "two\nlines", "Küche", "走廊", "market"])
def test_ordinary_names_come_back_unchanged(name):
    (row,) = read([result(sensor=name)], "detections")
    assert row["sensor"] == name
