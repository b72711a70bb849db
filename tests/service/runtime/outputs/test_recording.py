import json
import shutil
import signal
import threading
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from mcap.reader import make_reader

from gnomp_radar.results import Result
from gnomp_radar.settings import Settings
from radar_io.recordings import open_recording
from radar_io.recordings.mcap import Recorder
from service.runtime.outputs import output, recording, ros_bag
from testbed.running import Service, wait_for
from tests.service import quick
from tests.service.small_disk import SmallDisk


def test_a_stalled_disk_costs_the_recording_frames_and_blocks_nobody(tmp_path, monkeypatch):
    disk_answers, write_frame = threading.Event(), Recorder.write_frame
    monkeypatch.setattr(Recorder, "write_frame", lambda *args: disk_answers.wait() and write_frame(*args))
    monkeypatch.setattr(recording, "BACKLOG_BYTES", 4.5 * quick.SMALL.frame_bytes)
    monkeypatch.setattr(output, "FLUSH_S", 60)
    monkeypatch.setattr(output, "FINISH_S", 60)
    stalled = recording.Recording(tmp_path / "run.mcap", False, None)
    stalled.start()

    stalled.add_frame(quick.frame(0))
    wait_for(lambda: not stalled._backlog)
    for number in range(1, 20):
        stalled.add_frame(quick.frame(number))
    disk_answers.set()
    output.close_outputs([stalled])

    assert [frame.number for frame in open_recording(tmp_path / "run.mcap")] == [0, 16, 17, 18, 19]
    assert stalled.dropped == 15


@pytest.mark.parametrize(("name", "warns"), [("recordings", True), ("run.mcap", False), (".", False)])
def test_a_name_that_looks_like_a_folder_and_is_none_gets_a_warning(name, warns, tmp_path):
    with Service("serve", "--record", tmp_path / name, command=quick.COMMAND, ready=False) as service:
        assert ("give --record a folder that exists" in service.log) == warns


def test_two_runs_into_one_folder_keep_every_frame_though_the_first_is_killed(tmp_path):
    with Service("serve", "--record", tmp_path, "--keep", "1GB", command=quick.COMMAND) as service:
        quick.play(service, map(quick.frame, range(5)))
        wait_for(lambda: service.metric("gnomp_radar_output_backlog", output="recording") == 0)
        service.stop(signal.SIGKILL)
        quick.play(service.start(), map(quick.frame, range(5, 10)))

    assert len(list(tmp_path.glob("*.mcap"))) == 2
    assert [frame.number for frame in open_recording(tmp_path)] == list(range(10))


def test_a_disk_without_room_pauses_the_recording_until_it_has_some(tmp_path):
    resource = pytest.importorskip("resource")

    def failing():
        return service.metric("gnomp_radar_output_failing", output="recording")

    with Service("serve", "--record", tmp_path, command=quick.COMMAND) as service:
        limits = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (1000, limits[1]))
        quick.play(service, map(quick.frame, range(3)))
        wait_for(lambda: failing() and service.metric("gnomp_radar_unrecorded_total") == 6)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limits)
        quick.play(service, map(quick.frame, range(3, 6)))
        wait_for(lambda: not failing())

    assert [frame.number for frame in open_recording(tmp_path)] == [3, 4, 5]


def test_serve_writes_a_bag_that_rosbags_reads(tmp_path):
    highlevel = pytest.importorskip("rosbags.highlevel")
    with Service("serve", "--ros-bag", tmp_path / "bag", command=quick.COMMAND) as service:
        quick.play(service, quick.walk("door", frames=3))

    with highlevel.AnyReader([tmp_path / "bag"]) as bag:
        clouds = [bag.deserialize(data, topic.msgtype) for topic, _, data in bag.messages()]
        assert list(bag.topics) == ["/door/points"]

    ahead_and_left = [cloud.data.view(np.float32)[:2] for cloud in clouds]
    np.testing.assert_allclose(ahead_and_left, [[3, 0], [3.1, 0], [3.2, 0]], atol=1e-6)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_restart_adds_a_bag_and_leaves_the_first_alone(how, tmp_path):
    highlevel = pytest.importorskip("rosbags.highlevel")
    with Service("serve", env={"GNOMP_RADAR_ROS_BAG": str(tmp_path)}, command=quick.COMMAND) as service:
        quick.play(service, quick.walk("door", frames=3))
        service.stop(how)
        first = {path: path.read_bytes() for path in tmp_path.iterdir()}
        quick.play(service.start(), quick.walk("door", frames=2))

    (second,) = set(tmp_path.iterdir()) - first.keys()
    with highlevel.AnyReader([second]) as bag:
        assert bag.message_count == 2
    assert first
    assert first == {path: path.read_bytes() for path in first}


def test_a_bag_goes_inside_an_empty_mount_point(tmp_path, monkeypatch):
    pytest.importorskip("rosbags")
    monkeypatch.setattr(Path, "is_mount", lambda path: path == tmp_path)

    output.close_outputs([ros_bag.RosBag(tmp_path)])

    assert len(list(tmp_path.glob("*/metadata.yaml"))) == 1


def test_on_a_disk_that_is_full_at_the_start_the_bag_begins_once_there_is_room(tmp_path, monkeypatch):
    highlevel = pytest.importorskip("rosbags.highlevel")
    disk, folder = SimpleNamespace(free=0), tmp_path / "bag"
    monkeypatch.setattr(ros_bag.shutil, "disk_usage", lambda _: disk)
    latest = SimpleNamespace(
        result=Result(quick.measure(quick.frame(), Settings()), [], {}, []), settings=Settings()
    )

    bag = ros_bag.RosBag(folder)
    bag.start()
    bag.add_result(latest)
    assert wait_for(lambda: bag.problem) == "No space left on device"
    assert not folder.exists()
    disk.free = 2**30
    bag.add_result(latest)
    wait_for(lambda: not bag.waiting)
    output.close_outputs([bag])

    with highlevel.AnyReader([folder]) as reader:
        assert (reader.message_count, bag.dropped, bag.problem) == (1, 1, None)


def test_on_a_disk_that_fills_up_every_result_is_in_the_bag_or_counted(tmp_path):
    highlevel = pytest.importorskip("rosbags.highlevel")

    def failing():
        return service.metric("gnomp_radar_output_failing", output="ros_bag")

    def play(sensor, first, last):
        quick.play(service, [quick.frame(number, sensor) for number in range(first, last)])

    with SmallDisk(tmp_path / "disk") as disk:
        flags = "--ros-bag", disk.folder / "bag", "--state-dir", disk.folder / "state"
        with Service("serve", *flags, "--pose", '{"z_m": 2}', command=disk.prefix + quick.COMMAND) as service:
            play("early", 0, 10)
            wait_for(lambda: not (disk.outside / "bag/bag.db3-journal").exists())
            disk.fill()
            play("late", 0, 30)
            wait_for(failing)
            wait_for(lambda: service.metric("gnomp_radar_output_dropped_total", output="ros_bag") == 30)
            disk.free()
            play("late", 30, 40)
            wait_for(lambda: not failing())
            disk.fill()  # and it is still full when the service stops
            play("early", 10, 15)
        shutil.copytree(disk.outside / "bag", tmp_path / "bag")

    with highlevel.AnyReader([tmp_path / "bag"]) as bag:
        read = Counter(connection.topic for connection, *_ in bag.messages())
        assert read == {topic: each.msgcount for topic, each in bag.topics.items()}
    assert read == {"/early/points": 10, "/late/points": 10, "/tf_static": 2}
    assert "The ROS bag lacks 35 results." in service.log


def test_posed_sensors_share_a_frame_and_replays_follow_each_other(tmp_path):
    highlevel = pytest.importorskip("rosbags.highlevel")
    (settings := tmp_path / "room.toml").write_text('rooms.hall = ["a", "b"]\nsensors.b.pose.x_m = 2\n')
    flags = "--config", settings, "--ros-bag", tmp_path / "bag", "--record", tmp_path / "run.mcap"
    with Service("serve", *flags, command=quick.COMMAND) as service:
        quick.play(service, [*quick.walk("b", 3), *quick.walk("a", 3), *quick.walk("a", 3)])

    with highlevel.AnyReader([tmp_path / "bag"]) as bag:
        assert set(bag.topics) == {"/a/points", "/b/points", "/tf_static"}
        headers = [
            bag.deserialize(data, topic.msgtype).header
            for topic, _, data in bag.messages(bag.topics["/a/points"].connections)
        ]
    assert [header.stamp.nanosec / 1e9 for header in headers] == pytest.approx([0, 0.1, 0.2] * 2)
    with (tmp_path / "run.mcap").open("rb") as file:
        clouds = [
            json.loads(each.data) for *_, each in make_reader(file).iter_messages(["/a/points", "/b/points"])
        ]
    assert {header.frame_id for header in headers} == {cloud["frame_id"] for cloud in clouds} == {"room"}
