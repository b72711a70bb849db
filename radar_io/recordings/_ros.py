"""ROS 2's names and messages. Its axes are x forward, y to the left and z up."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from radar_io.pose import Pose
from radar_io.recordings._cloud import FIELDS, FLOAT32, ROOM, nanoseconds, points

CLOUD = "sensor_msgs/msg/PointCloud2"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
_TO_ROS = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
_MAX_SECONDS = 2**31 - 1  # of a message's stamp

Types = Mapping[str, Any]  # the classes of messages, by name


def ros_name(sensor: str) -> str:
    """ROS allows ASCII letters, digits and single underscores, and no digit first.

    Characters beyond the Latin script are spelt as their code points, or such names would all be alike.
    """
    spelt = re.sub(r"[^\x00-\u024f]", lambda match: f"_u{ord(match[0]):04x}_", sensor)
    name = re.sub(r"[^A-Za-z0-9]+", "_", spelt).strip("_")
    return name if name[:1].isalpha() else f"sensor_{name}".rstrip("_")


def cloud(types: Types, result: Mapping[str, Any], frame_id: str) -> Any:
    values = points(result)
    values[:, :3] = values[:, :3] @ _TO_ROS.T
    field = types["sensor_msgs/msg/PointField"]
    return types[CLOUD](
        header=_header(types, result["time"], frame_id),
        height=1,
        width=len(values),
        fields=[field(name, 4 * index, FLOAT32, 1) for index, name in enumerate(FIELDS)],
        is_bigendian=False,
        point_step=4 * len(FIELDS),
        row_step=values.nbytes,
        data=values.ravel().view(np.uint8),
        is_dense=bool(np.isfinite(values).all()),
    )


def transforms(types: Types, poses: Mapping[str, Pose], time: float) -> Any:
    """Each sensor's place in the room, by the name of its coordinate frame."""
    from scipy.spatial.transform import Rotation

    def stamped(name: str, pose: Pose) -> Any:
        turn = Rotation.from_matrix(_TO_ROS @ pose.rotation @ _TO_ROS.T)
        transform = types["geometry_msgs/msg/Transform"](
            types["geometry_msgs/msg/Vector3"](*_TO_ROS @ pose.position_m),
            types["geometry_msgs/msg/Quaternion"](*turn.as_quat()),
        )
        child = f"{ROOM}_sensor" if name == ROOM else name  # a frame cannot be its own parent
        return types["geometry_msgs/msg/TransformStamped"](_header(types, time, ROOM), child, transform)

    return types[TRANSFORMS]([stamped(*each) for each in poses.items()])


def latched() -> Any:
    """The quality of service that tf2 asks of /tf_static, so that a late subscriber gets it too."""
    from rosbags import interfaces as ros

    unset = ros.QosTime(0, 0)
    return ros.Qos(
        history=ros.QosHistory.KEEP_LAST,
        depth=1,
        reliability=ros.QosReliability.RELIABLE,
        durability=ros.QosDurability.TRANSIENT_LOCAL,
        deadline=unset,
        lifespan=unset,
        liveliness=ros.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unset,
        avoid_ros_namespace_conventions=False,
    )


def _header(types: Types, time: float, frame_id: str) -> Any:
    seconds, rest = divmod(nanoseconds(time), 10**9)
    stamp = types["builtin_interfaces/msg/Time"](min(seconds, _MAX_SECONDS), rest)
    return types["std_msgs/msg/Header"](stamp, frame_id)
