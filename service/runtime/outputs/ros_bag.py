"""Detections in a ROS 2 bag."""

from __future__ import annotations

import contextlib
import errno
import logging
import os
import shutil
import time
from datetime import UTC, datetime
from pathlib import Path

from gnomp_radar.readable import counted
from gnomp_radar.results import Result
from radar_io.errors import InputError
from radar_io.pose import Pose
from radar_io.recordings.rosbag import BagWriter
from service.runtime.outputs.output import Output
from service.runtime.pipeline import Latest

log = logging.getLogger(__name__)

BACKLOG = 1000  # results
MIN_FREE_BYTES = 2**20  # to begin a bag: with less, each attempt could leave a broken one behind

Item = tuple[Result, Pose, float]  # with its log time


class RosBag(Output[Item]):
    def __init__(self, folder: Path) -> None:
        super().__init__("ros_bag", "The ROS bag", BACKLOG)
        self._folder = folder
        self._bag: BagWriter | None = None
        self._counted = 0  # of the bag's losses
        self._boot_time = time.time() - time.monotonic()  # so that no step of the clock reorders the bag
        if _has_space(folder):  # a full disk must not keep the service from starting
            self._open()

    def _open(self) -> BagWriter:
        if not _has_space(self._folder):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._bag = BagWriter(_free_place(self._folder))
        log.info("Writing a ROS bag to %s", self._bag.path)
        return self._bag

    def add_result(self, latest: Latest) -> None:
        if latest.result.sensor not in latest.settings.rooms:  # a room has no points of its own
            self._put((latest.result, latest.settings.pose, self._boot_time + time.monotonic()))

    def _deliver(self, items: list[Item]) -> None:
        ((result, pose, log_time),) = items
        try:
            bag = self._bag or self._open()
        except (OSError, InputError) as error:
            self._count_dropped(1)
            return self._report(getattr(error, "strerror", None) or str(error))
        with contextlib.suppress(OSError):  # the bag counts what it loses
            bag.write_result(result.as_dict(), pose=pose, log_time=log_time)

    def _maintain(self) -> None:
        if self._bag is not None:
            lost = self._bag.lost
            self._count_dropped(lost - self._counted)
            self._counted = lost
            self._report(self._bag.error)

    def _finish(self) -> None:
        try:
            if self._bag is not None:
                self._bag.close()
        except OSError as error:
            log.error("The ROS bag could not be closed: %s.", error.strerror or error)
        self._maintain()
        if self.dropped:
            log.warning("The ROS bag lacks %s.", counted(self.dropped, "result"))


def _has_space(folder: Path) -> bool:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    return shutil.disk_usage(existing).free >= MIN_FREE_BYTES


def _free_place(folder: Path) -> Path:
    """The folder itself if the bag can have it alone, which a mount point never allows. Else one inside."""
    if folder.is_dir() and (folder.is_mount() or any(folder.iterdir())):
        return folder / f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}"
    return folder
