import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from radar_io.errors import InputError
from radar_io.pose import Pose
from radar_io.recordings import rosbag
from radar_io.recordings.rosbag import BagWriter
from testbed.devices import wait_until

highlevel = pytest.importorskip("rosbags.highlevel", reason="the extra `ros` is not installed")

RIGHT_AHEAD_UP = {"x_m": 0.5, "y_m": 3.0, "z_m": 1.25, "velocity_mps": -1.5, "snr_db": 20.0}


def result(sensor="door", detections=(RIGHT_AHEAD_UP,)):
    return {"sensor": sensor, "frame": 0, "time": 1.7e9 + 0.25, "detections": list(detections)}


def read(folder):
    with highlevel.AnyReader([folder]) as reader:
        return [
            (connection.topic, stamp, reader.deserialize(data, connection.msgtype))
            for connection, stamp, data in reader.messages()
        ]


def test_points_come_back_in_the_axes_of_ros(tmp_path):
    level = RIGHT_AHEAD_UP | {"x_m": -2.0, "z_m": None, "velocity_mps": None}
    with BagWriter(tmp_path) as bag, ThreadPoolExecutor(1) as other_thread:
        bag.write_result(result(detections=[RIGHT_AHEAD_UP, level, level | {"x_m": None}]))
        other_thread.submit(bag.write_result, result(detections=[])).result()
    (topic, stamp, cloud), (_, _, empty) = read(tmp_path)
    assert (topic, stamp, cloud.__msgtype__) == (
        "/door/points",
        1_700_000_000_250_000_000,
        "sensor_msgs/msg/PointCloud2",
    )
    assert (cloud.header.frame_id, cloud.header.stamp.nanosec) == ("door", 250_000_000)
    assert (cloud.width, cloud.height, cloud.row_step, empty.width) == (2, 1, 2 * cloud.point_step, 0)
    assert {field.datatype for field in cloud.fields} == {cloud.fields[0].FLOAT32}
    values = cloud.data.view("<f4").reshape(2, -1)
    np.testing.assert_equal(
        {field.name: values[:, field.offset // 4].tolist() for field in cloud.fields},
        {"x": [3, 3], "y": [-0.5, 2], "z": [1.25, 0], "velocity_mps": [-1.5, np.nan], "snr_db": [20, 20]},
    )


def test_each_sensor_gets_a_topic_of_its_own_that_ros_allows(tmp_path, caplog):
    with BagWriter(tmp_path / "new" / "bag") as bag:
        for sensor in ("front door", "front/door", "1", "Küche"):
            bag.write_result(result(sensor))
    assert [topic for topic, _, _ in read(tmp_path / "new" / "bag")] == [
        f"/{name}/points" for name in ("front_door", "front_door_2", "sensor_1", "K_che")
    ]
    assert "'front/door' is front_door_2" in caplog.text


@pytest.mark.parametrize("sensors", [("厨房", "门口"), ("门口", "厨房")])
def test_names_in_other_scripts_get_their_topics_in_any_order(sensors, tmp_path):
    with BagWriter(tmp_path) as bag:
        for sensor in sensors:
            bag.write_result(result(sensor) | {"time": 1 + (sensor == "门口")})
    assert [topic for topic, _, _ in read(tmp_path)] == ["/u53a8_u623f/points", "/u95e8_u53e3/points"]


def test_the_transforms_put_each_sensor_where_its_pose_says(tmp_path):
    poses = {"room": Pose(), "wall": Pose(x_m=1, y_m=2, z_m=3, yaw_deg=90, pitch_deg=-30)}
    with BagWriter(tmp_path) as bag:
        for number, (name, pose) in enumerate([*poses.items()] * 2):
            bag.write_result(result(name), pose=pose, log_time=number)
    messages = read(tmp_path)
    ((*_, sent),) = [message for message in messages if message[0] == "/tf_static"]
    origin, wall = sent.transforms
    assert (origin.child_frame_id, wall.child_frame_id, wall.header.frame_id) == (
        "room_sensor",
        "wall",
        "room",
    )
    assert {cloud.header.frame_id for *_, cloud in messages[-2:]} == {"room"}
    place, turn = wall.transform.translation, wall.transform.rotation
    assert (place.x, place.y, place.z) == (2, -1, 3)
    boresight = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).apply([1, 0, 0])
    np.testing.assert_allclose(boresight, [0, -(0.75**0.5), -0.5], atol=1e-9)  # to the right, and down
    assert "durability: 1" in (tmp_path / "metadata.yaml").read_text()  # transient local


def test_messages_are_on_the_disk_before_the_bag_is_closed(tmp_path, monkeypatch):
    monkeypatch.setattr(rosbag, "COMMIT_S", 0)
    with BagWriter(tmp_path / "bag") as bag:
        bag.write_result(result())
        with closing(sqlite3.connect(tmp_path / "bag" / "bag.db3")) as database:
            wait_until(lambda: database.execute("SELECT count(*) FROM messages").fetchall() == [(1,)])


def test_a_folder_in_use_and_a_missing_extra_are_named(tmp_path, monkeypatch):
    (tmp_path / "precious").touch()
    with pytest.raises(InputError, match="already exists"):
        BagWriter(tmp_path)
    (volume := tmp_path / "volume").mkdir()
    monkeypatch.setattr(type(volume), "is_mount", lambda path: path == volume)
    with pytest.raises(InputError, match="mount point"):
        BagWriter(volume)
    monkeypatch.setitem(sys.modules, "rosbags.rosbag2", None)
    with pytest.raises(InputError, match="extra `ros`"):
        BagWriter(tmp_path / "bag")
