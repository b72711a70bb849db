"""CSVs as people save them."""

import csv
import io
import itertools
import math
import random

import pytest

from gnomp_radar.point_clouds import read_point_clouds, track_point_clouds
from gnomp_radar.settings import Settings
from radar_io.errors import InputError
from radar_io.profile import REFERENCE

HEADER = "frame,time,x_m,y_m,z_m,velocity_mps,snr_db"
# Someone walks away at 1 m/s, with a second, faint point. Frames 1005 and 1006 are empty.
ROWS = [
    f"{1000 + k},{1200 + k / 10:.3f},{x:.3f},{3 + k / 10:.3f},0.250,0.980,{snr_db}"
    for k in range(12)
    for x, snr_db in ((-0.5, 30.5), (-0.4, 21.0))
    if k not in (5, 6)
]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def track(tmp_path):
    def run(content, **settings):
        path = tmp_path / "points.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        results = track_point_clouds(read_point_clouds(path), Settings(**settings))
        return [each.as_dict() for each in itertools.islice(results, 30)]

    return run


def quoted(text):
    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_ALL).writerows(line.split(";") for line in text.splitlines())
    return stream.getvalue()


def test_every_frame_number_gets_a_result_and_the_walker_one_id(track):
    results = track(CLEAN)

    assert [result["frame"] for result in results] == list(range(1000, 1012))
    assert [result["time"] for result in results] == pytest.approx([1200 + k / 10 for k in range(12)])
    first = results[0]["detections"][0]
    assert (first["x_m"], first["y_m"], first["z_m"], first["snr_db"]) == pytest.approx((-0.5, 3, 0.25, 30.5))
    assert first["range_m"] == pytest.approx(math.hypot(0.5, 3, 0.25))
    states = [(target["id"], target["state"]) for result in results[4:8] for target in result["targets"]]
    assert states == [(1, "moving"), (1, "coasting"), (1, "coasting"), (1, "moving")]
    (last,) = results[-1]["targets"]
    assert (last["x_m"], last["y_m"], last["z_m"]) == pytest.approx((-0.49, 4.1, 0.25), abs=0.05)


SAVED_AS = {
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": quoted(GERMAN),
    "tabs in UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "spaces": CLEAN.replace(",", "   "),
    "a title in a code page": ("Büro, frame 1\nsep=;\n\n" + GERMAN).encode("cp1252"),
    "capitals and units": CLEAN.replace(HEADER, "Frame, Time (s), X [m], Y_M, z m, Velocity (m/s), SNR dB"),
    "a row of units": CLEAN.replace(HEADER, HEADER + "\n,s,m,m,m,m/s,dB"),
    "extra columns": "\n".join([f"note,{HEADER},", *(f'"a, b",{row},' for row in ROWS)]),
    "unsorted": "\n".join([HEADER, *random.Random(0).sample(ROWS, len(ROWS))]),
    "joined files": "\n".join([HEADER, *ROWS[:7], ",,,,,,", '# part "2', HEADER, *ROWS[7:]]),
    "thousands": GERMAN.replace("\n10", "\n1.0").replace(";120", ";1.20"),
    "other loggers' names": CLEAN.replace(HEADER, "Frame #,Timestamp,X,Y,Z,Doppler,SNR"),
    "short names beside ours": "\n".join([f"x,v,{HEADER}", *(f"7,8,{row}" for row in ROWS)]),
    "SNR in tenths": CLEAN.replace(",30.5", ",305").replace(",21.0", ",210"),
    "a total": CLEAN + "Total,24011,-9,71,5,19.6,515\n",
    "a total for a sensor": "\n".join(
        [f"sensor,{HEADER}", *(f"default,{row}" for row in ROWS), "Total,20110,24011,-9,71,5,19.6,515"]
    ),
    "typographic minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_however_it_was_saved_the_result_is_the_same(track, how):
    assert track(SAVED_AS[how]) == track(CLEAN)


def test_columns_that_are_left_out_are_null(track):
    cells = [line.split(",") for line in CLEAN.splitlines()]
    last = track("\n".join(",".join([*row[:4], row[5]]) for row in cells))[-1]
    assert {last["bits"], last["detections"][0]["snr_db"], last["targets"][0]["z_m"]} == {None}
    assert last["targets"][0]["y_m"] == pytest.approx(4.1, abs=0.05)


def test_the_pose_the_gate_and_the_zones_apply(track):
    zones = {"door": [(4, 0), (5, 0), (5, 1), (4, 1)]}
    results = track(CLEAN, pose={"x_m": 0.5, "z_m": 2, "yaw_deg": 90}, zones=zones, min_range_m=3.15)

    assert results[0]["detections"] == []
    (last,) = results[-1]["targets"]
    assert (last["x_m"], last["y_m"], last["z_m"], last["vx_mps"]) == pytest.approx(
        (4.6, 0.5, 2.25, 1), abs=0.06
    )
    assert results[-1]["zones"] == {"door": [1]}


def test_each_sensor_is_tracked_apart(track):
    results = track(
        "\n".join([f"sensor,{HEADER}", *(f"{name},{row}" for name in ("door", "'007") for row in ROWS)])
    )
    assert [(result["sensor"], len(result["targets"])) for result in results[-2:]] == [
        ("door", 1),
        ("007", 1),
    ]


@pytest.mark.parametrize("name", ["#1", "Total"])
def test_a_sensor_may_be_named_like_a_comment_or_a_total(track, name):
    results = track("\n".join([f"sensor,{HEADER}", "# a comment", *(f"{name},{row}" for row in ROWS)]))
    assert results == [
        each | {"sensor": name, "events": [e | {"sensor": name} for e in each["events"]]}
        for each in track(CLEAN)
    ]


def test_a_profile_gives_the_time_of_a_file_that_has_none(tmp_path):
    (path := tmp_path / "points.csv").write_text("frame,x,y,v\n7,0,2,1\n9,0,2.2,1\n")
    (cloud,) = read_point_clouds(path, REFERENCE)
    assert [time for _, time, _ in cloud] == pytest.approx([0, 0.04, 0.08])
    with pytest.raises(InputError, match=r"no column time\. Give `profile`"):
        read_point_clouds(path)


def test_a_header_alone_gives_no_results(track):
    assert track(HEADER) == []


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1001,1200.1,abc,3,0,1,20", "line 4: x_m is 'abc', which is not a number"),
        ("1001,1200.1,1,,0,1,20", "line 4: y_m is empty"),
        ("1001,1200.1,1,3,0,,20", "line 4: velocity_mps is empty"),
        ("1001,1200.1,1,inf,0,1,20", "line 4: y_m is inf"),
        ("1001.5,1200.1,1,3,0,1,20", "line 4: frame is 1001.5, but must be a whole number"),
        ("1001,1200.1,1", "line 4, has 3 cells"),
        ("1001,1200,1,0,5,3,1,0,1,20", "line 4, has 10 cells, its header 7. With decimal commas"),
        ("1001,1300,1,3,0,1,20", "line 4: frame 1001 also has an earlier time"),
        ("99999999999,1300,1,3,0,1,20", "line 4: frame 99999999999 is over a million"),
    ],
)
def test_a_bad_row_is_named_by_its_line(track, row, message):
    with pytest.raises(InputError, match=message):
        track("\n".join([HEADER, *ROWS[:2], row, *ROWS[2:]]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no header"),
        ("Points\nframe;time;x_m;y_m\n1;1;1;1", "line 2, has no column velocity_mps"),
        (f"{HEADER},X_M", "line 1, names the column x_m twice"),
        (f"{HEADER}\n1,5,0,3,0,1,20\n2,5,0,3,0,1,20", "line 3: frame 2 is no later"),
    ],
)
def test_a_file_that_is_no_point_cloud_is_refused(track, text, message):
    with pytest.raises(InputError, match=message):
        track(text)


def test_damaged_files_give_results_or_a_message(track):
    rng, pieces = random.Random(0), [*',;"\n\t#-.e09 \0', "", "nan", "1e308", "9999", "1e-320", "x_m", "é"]
    refused = 0
    for _ in range(200):
        text = rng.choice([CLEAN, GERMAN])
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(text))
            text = text[:place] + rng.choice(pieces) + text[place + rng.choice([0, 1, 5]) :]
        try:
            results = track(text)
        except InputError:
            refused += 1
        else:
            assert all(math.isfinite(target["range_m"]) for each in results for target in each["targets"])
    assert 20 < refused < 180
