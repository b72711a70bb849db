"""Recording into a folder for a long time."""

import os
import re
import resource
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.recordings import open_recording
from radar_io.recordings._mcap import folder
from radar_io.recordings.mcap import Recorder
from testbed.devices import wait_until
from tests.radar_io.recordings.written import SMALL, echoes

SAMPLES = echoes(SMALL)[0]


def frame(number):
    return Frame(SMALL, SAMPLES, number, number / 25)


def record(path, numbers, **options):
    with Recorder(path, **options) as recorder:
        assert all([recorder.write_frame(frame(number)) for number in numbers])  # noqa: C419


def numbers(path):
    return [each.number for each in open_recording(path)]


@pytest.mark.parametrize(("limit", "value", "files"), [("MAX_FILE_BYTES", 10_000, 4), ("MAX_FILE_S", 0, 10)])
def test_files_are_bounded_and_read_back_as_one_recording(tmp_path, monkeypatch, caplog, limit, value, files):
    monkeypatch.setattr(folder, limit, value)
    record(tmp_path, range(10))
    names = [file.name for file in tmp_path.iterdir()]
    assert len(names) == files
    assert all(re.fullmatch(r"\d{6}_\d{4}-\d\d-\d\dT\d\d-\d\d-\d\dZ\.mcap", name) for name in names)
    recording = open_recording(tmp_path)
    assert (recording.frames, recording[7].number, numbers(tmp_path)) == (10, 7, list(range(10)))
    assert caplog.messages == []


def test_runs_stay_in_order_when_the_clock_goes_back(tmp_path, monkeypatch):
    record(tmp_path, [0, 1])
    monkeypatch.setattr(time, "gmtime", lambda: time.struct_time((1970, 1, 1, 0, 0, 0, 3, 1, 0)))
    record(tmp_path, [])
    record(tmp_path, [2], overwrite=True)
    record(tmp_path, [3])
    assert (numbers(tmp_path), len(list(tmp_path.iterdir()))) == ([0, 1, 2, 3], 3)


def test_a_killed_run_and_the_next_leave_every_frame(tmp_path):
    program = (
        "import os, sys; from tests.radar_io.recordings.test_folder import *;"
        "recorder = Recorder(sys.argv[1]); [recorder.write_frame(frame(n)) for n in range(5)];"
        "os.kill(os.getpid(), 9)"
    )
    root = os.path.dirname(__file__) + "/../../.."
    assert subprocess.run([sys.executable, "-c", program, tmp_path], cwd=root).returncode == -9
    (tmp_path / "000002_2026-01-01T00-00-00Z.mcap").touch()  # as a power cut can leave one
    record(tmp_path, [5, 6])
    assert numbers(tmp_path) == list(range(7))
    assert open_recording(tmp_path).frames_by_sensor() == {"default": 7}


def test_the_last_frame_and_the_files_name_reach_the_disk_unasked(tmp_path, monkeypatch):
    synced = {}
    monkeypatch.setattr(os, "fsync", lambda fd: synced.update({os.fstat(fd).st_ino: os.fstat(fd).st_size}))
    with Recorder(tmp_path) as recorder:
        recorder.write_frame(frame(0))
        [file] = tmp_path.iterdir()
        wait_until(lambda: tmp_path.stat().st_ino in synced)
        assert synced[file.stat().st_ino] == file.stat().st_size


def test_keep_bounds_the_size_and_spares_other_files(tmp_path):
    (tmp_path / "precious.mcap").write_bytes(bytes(200_000))
    record(tmp_path, range(100), keep="100kB")
    (tmp_path / "precious.mcap").unlink()
    assert 70_000 < sum(file.stat().st_size for file in tmp_path.iterdir()) < 105_000
    kept = numbers(tmp_path)
    assert kept == list(range(kept[0], 100))


@pytest.mark.parametrize(("keep", "left"), [(None, [0, 1, 2]), ("1.5 d", [1, 2]), ("12h", [2])])
def test_old_files_go_only_with_keep(tmp_path, keep, left):
    record(tmp_path, [0])
    record(tmp_path, [1])
    for days, file in zip((2, 1), sorted(tmp_path.iterdir()), strict=True):
        os.utime(file, (time.time() - days * 86_400,) * 2)
    record(tmp_path, [2], keep=keep)
    assert numbers(tmp_path) == left


@pytest.mark.parametrize("keep", ["", "20", "5m", "0GB", "-1d", "1e9s", "nan d"])
def test_a_keep_that_could_be_misread_is_refused(tmp_path, keep):
    with pytest.raises(InputError, match="a size"):
        Recorder(tmp_path, keep=keep)


def test_keep_needs_a_folder_and_reading_needs_a_file(tmp_path):
    with pytest.raises(InputError, match="needs a folder"):
        Recorder(tmp_path / "run.mcap", keep="1d")
    with pytest.raises(InputError, match=r"no \.mcap"):
        open_recording(tmp_path)


@contextmanager
def room_for(size):
    """The kernel then takes part of a write and refuses the rest, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(("name", "room"), [("", 2000), ("run.mcap", 5000)])
def test_a_full_disk_pauses_the_recording_until_there_is_room(tmp_path, caplog, name, room):
    with Recorder(tmp_path / name) as recorder:
        recorder.write_frame(frame(0))
        with room_for(room):
            written = [recorder.write_frame(frame(number)) for number in range(1, 5)]
        assert (written, recorder.error) == ([False] * 4, "File too large")
        assert (recorder.write_frame(frame(5)), recorder.error) == (True, None)
    assert [("is paused" in text, text.endswith("goes on.")) for text in caplog.messages] == [
        (True, False),
        (False, True),
    ]
    assert numbers(tmp_path / name) == [0, 5]
    assert "damaged" not in caplog.text
    assert len(list(tmp_path.iterdir())) <= 2
