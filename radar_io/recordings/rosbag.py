"""Writes detections to a ROS 2 bag, as one `sensor_msgs/msg/PointCloud2` a frame on /SENSOR/points."""

from __future__ import annotations

import contextlib
import logging
import re
import sqlite3
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from pathlib import Path
from typing import Any, Final, Self

from radar_io.errors import InputError, quote
from radar_io.pose import Pose
from radar_io.recordings import _ros
from radar_io.recordings._cloud import any_posed, frame_id, nanoseconds

log = logging.getLogger(__name__)

COMMIT_S = 1.0
_BAG_VERSION: Final = 8  # the earlier of the two that rosbags writes, which more releases of ROS read
_ACCOUNTS = {"connections", "counts", "added_types", "min_timestamp", "max_timestamp"}  # of rosbags' writer
_RESERVE_BYTES = 512 * 2**10  # of the disk, held back to close the bag: the metadata of 256 topics, twice


class BagWriter:
    """For one thread at a time. The folder must be new or empty.

    A failing disk raises OSError, and takes back the results since the last commit. `lost` counts them all,
    `error` says why until a commit succeeds, and the bag can be written to again.
    """

    def __init__(self, folder: str | Path) -> None:
        try:
            from rosbags.rosbag2 import Writer
            from rosbags.typesys import Stores, get_typestore
        except ImportError:
            raise InputError("A ROS bag needs the extra `ros`: pip install 'gnomp-radar[ros]'.") from None
        self.path = Path(folder).resolve()
        if self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
            raise InputError(f"{folder} already exists. Give a new or empty folder for the bag.")
        if self.path.is_mount():
            raise InputError(f"{folder} is a mount point. Give a new folder inside it for the bag.")
        if re.search(r"[?#]|%[0-9a-fA-F]{2}", str(self.path)):  # rosbags puts the path into a URI as it is
            raise InputError(f"A bag cannot be written to a path with ?, # or % in it, as {self.path} has.")
        self._types = get_typestore(Stores.ROS2_HUMBLE)
        self.lost = 0
        self.error: str | None = None
        self._names: dict[str, str] = {}  # in ROS, by sensor
        self._poses: dict[str, Pose] = {}  # by the name in ROS
        self._written_poses: dict[str, Pose] = {}
        self._uncommitted = 0  # results
        self._committed: dict[str, Any] = {}
        # An SQLite connection serves only the thread that made it, so one thread makes all calls on it.
        self._thread = ThreadPoolExecutor(1, "ros bag")
        if self.path.exists():
            self.path.rmdir()  # rosbags insists on making it
        self._bag: Any = Writer(self.path, version=_BAG_VERSION)
        self._commit_timer: threading.Timer | None = None
        self._closed = False
        self._run(self._open)

    def write_result(
        self, result: Mapping[str, Any], *, pose: Pose | None = None, log_time: float | None = None
    ) -> None:
        """Give the sensor's `pose` for /tf_static. `log_time`, in Unix seconds, is else the result's own."""
        self._run(self._write, result, pose, nanoseconds(result["time"] if log_time is None else log_time))

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            with self._thread:
                self._run(self._close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, call: Callable[..., None], *arguments: object) -> None:
        try:
            self._thread.submit(call, *arguments).result()
        except sqlite3.Error as error:
            raise OSError(None, str(error), str(self.path)) from None

    def _open(self) -> None:
        self._bag.open()
        self._database = getattr(self._bag, "storage", self._bag).conn  # early rosbags have no `storage`
        self._reserve = tempfile.TemporaryFile(buffering=0, dir=self.path)  # noqa: SIM115
        with contextlib.suppress(OSError):
            self._reserve.write(bytes(_RESERVE_BYTES))
        self._commit()

    def _close(self) -> None:
        with self._reserve, contextlib.suppress(sqlite3.Error):
            self._commit()
        self._bag.close()

    def _write(self, result: Mapping[str, Any], pose: Pose | None, log_time: int) -> None:
        name, types = self._name(result["sensor"]), self._types.types
        if pose is not None:
            self._poses[name] = pose
        self._uncommitted += 1
        with self._transaction():
            if (any_posed(self._poses) or self._written_poses) and self._poses != self._written_poses:
                # Each message holds all sensors, since a late subscriber gets only the last.
                self._add("/tf_static", _ros.transforms(types, self._poses, result["time"]), log_time)
                self._written_poses = dict(self._poses)
            self._add(f"/{name}/points", _ros.cloud(types, result, frame_id(name, self._poses)), log_time)
        if self._commit_timer is None:  # or a crash would take the whole bag
            self._commit_timer = threading.Timer(COMMIT_S, self._ask_for_commit)
            self._commit_timer.daemon = True
            self._commit_timer.start()

    def _name(self, sensor: str) -> str:
        if sensor not in self._names:
            name = wanted = _ros.ros_name(sensor)
            while name in self._names.values():
                name += "_2"
            if name != wanted:
                log.warning(
                    "Two sensors are %s in ROS, so %s is %s in this bag.", wanted, quote(sensor), name
                )
            self._names[sensor] = name
        return self._names[sensor]

    def _add(self, topic: str, message: Any, log_time: int) -> None:
        kind = message.__msgtype__
        connection = next((each for each in self._bag.connections if each.topic == topic), None)
        if connection is None:
            offered = [_ros.latched()] if kind == _ros.TRANSFORMS else []
            connection = self._bag.add_connection(
                topic, kind, typestore=self._types, offered_qos_profiles=offered
            )
        self._bag.write(connection, log_time, self._types.serialize_cdr(message, kind))

    def _ask_for_commit(self) -> None:
        with contextlib.suppress(RuntimeError):  # the bag was closed meanwhile
            self._thread.submit(self._commit_if_open)

    def _commit_if_open(self) -> None:
        self._commit_timer = None
        if not self._closed and self._uncommitted:
            self._commit()

    def _commit(self) -> None:
        with self._transaction():
            self._database.commit()
        self._committed = {
            name: copy(getattr(self._bag, name)) for name in _ACCOUNTS & vars(self._bag).keys()
        }
        self._uncommitted, self.error = 0, None

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        """After a failure, the database and rosbags' account of it both go back to the last commit."""
        try:
            yield
        except sqlite3.Error as error:
            self.lost, self.error = self.lost + self._uncommitted, str(error)
            self._uncommitted, self._written_poses = 0, {}
            for name, value in self._committed.items():
                setattr(self._bag, name, copy(value))
            self._database.rollback()
            raise
