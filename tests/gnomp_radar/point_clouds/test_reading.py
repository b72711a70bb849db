"""CSVs as people save them."""

import csv
import io
import itertools
import math
import random

import pytest

import gnomp_radar as gr
from gnomp_radar.point_clouds import read_point_clouds, track_point_clouds
from gnomp_radar.settings import Settings
from radar_io.errors import InputError
from radar_io.profile import REFERENCE
from radar_io.recordings import open_recording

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
    "statistics": CLEAN + "Avg,1200,0,3,0,1,25\nMax,1201,0,4,0,1,30\nTotal (20 rows),,,,,,\n",
    "notes that read like statistics": "\n".join([f"note,{HEADER}", *(f"max,{row}" for row in ROWS)]),
    "by numpy.savetxt": "# " + CLEAN.replace(",", " "),
    "rows for empty frames": CLEAN + "1005,1200.5,,,,,\n1006,1200.6,nan,nan,nan,nan,nan\n",
    "the time of day": CLEAN.replace(",120", ",00:20:0"),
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


def test_a_sensor_named_like_a_comment_keeps_rows_that_end_in_text(track):
    assert len(track("\n".join([f"sensor,{HEADER},note", *(f"#1,{row},walks" for row in ROWS)]))) == 12


def walk(tmp_path, stamp, number=lambda k: k):
    rows = (f"{number(k)},{stamp(k)},0,{3 + k / 25:.2f},1,30" for k in range(200))
    (path := tmp_path / "walk.csv").write_text("\n".join(["frame,Timestamp,x,y,v,snr", *rows]))
    return path


@pytest.mark.parametrize("per_second", [10**3, 10**6, 10**9])
def test_unix_time_may_count_fractions_of_a_second(tmp_path, per_second):
    (cloud,) = read_point_clouds(walk(tmp_path, lambda k: (25 * 1_700_000_000 + k) * per_second // 25))
    assert cloud.times - 1.7e9 == pytest.approx([k / 25 for k in range(200)], abs=1e-6)


@pytest.mark.parametrize(
    ("stamp", "profile", "warnings"),
    [
        (lambda k: k // 25, None, ["clock"]),
        (lambda k: k // 25, REFERENCE, ["clock"]),
        (lambda k: 7, REFERENCE, ["clock"]),
        (lambda k: "", REFERENCE, []),
    ],
)
def test_stamps_that_stand_still_give_way_to_the_frame_period(tmp_path, stamp, profile, warnings):
    frames = open_recording(walk(tmp_path, stamp), profile=profile)
    last = list(gr.process(frames))[-1].as_dict()
    (target,) = last["targets"]
    assert (target["id"], target["vy_mps"]) == (1, pytest.approx(1, abs=0.05))
    assert [each["code"] for each in last["warnings"]] == warnings


def test_a_constant_frame_number_does_not_make_a_walk_one_frame(tmp_path):
    with pytest.raises(InputError, match="frame 1 is the only one"):
        read_point_clouds(walk(tmp_path, lambda k: k / 25, lambda k: 1))


def test_a_header_alone_gives_no_results_and_says_so(track, caplog):
    assert track(HEADER) == []
    assert "no rows" in caplog.text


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
