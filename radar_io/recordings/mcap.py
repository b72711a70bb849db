"""Records live frames and results, to one MCAP file or to a folder of them."""

from __future__ import annotations

import contextlib
import logging
import os
import struct
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from radar_io.errors import InputError, argument
from radar_io.frame import Frame
from radar_io.pose import Pose
from radar_io.recordings._cloud import frame_id
from radar_io.recordings._mcap.folder import Folder
from radar_io.recordings._mcap.writer import Entry, McapWriter, frame_entry, result_entry

log = logging.getLogger(__name__)

SYNC_S = 0.4  # leaves the disk time to finish within the second that a power cut may cost
_FAILURES = (OSError, struct.error)  # the latter: MCAP's 65535 channels are used up


class Recorder:
    """Safe to share between threads.

    If `path` is a folder, it gets numbered, time-stamped files of bounded length, and `keep` (a size
    such as "20GB", or an age such as "7d") has the oldest removed. While the disk is full or failing,
    `error` says why and nothing is recorded; each frame tries again.
    """

    def __init__(self, path: str | Path, overwrite: bool = False, keep: str | None = None) -> None:
        self.path = Path(path)
        self.error: str | None = None
        self._folder = Folder.keeping(self.path, keep) if self.path.is_dir() else None
        self._file: McapWriter | None = None
        if self._folder is not None:
            if not os.access(self.path, os.W_OK | os.X_OK):
                raise InputError(f"The folder {path} cannot be written to. Check its owner.")
        elif keep is not None:
            raise InputError(
                f"{argument('keep')} needs a folder to record into, and {path} is none. Make it first."
            )
        else:
            try:
                self._file = McapWriter(self.path, overwrite)
            except FileExistsError:
                raise InputError(
                    f"{path} already exists. Record to another name or to a folder, "
                    f"or add {argument('overwrite', True)}."
                ) from None
        self._begun = time.monotonic()  # of the open file
        self._unsynced = False
        self._poses: dict[str, Pose] = {}
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._syncer = threading.Thread(target=self._sync_until_closed, name="recording sync", daemon=True)
        self._syncer.start()

    def write_frame(self, frame: Frame) -> bool:
        """False if it was not recorded."""
        return self._write(frame_entry(frame))

    def write_result(self, result: Mapping[str, Any], *, pose: Pose | None = None) -> bool:
        """Also writes its detections as a point cloud. False if it was not recorded.

        Give the sensor's `pose`, so that the clouds of posed sensors share one coordinate frame.
        """
        if pose is not None:
            self._poses = self._poses | {result["sensor"]: pose}  # a new one, since other threads read it
        if self.error is not None:
            return False
        return self._write(result_entry(result, frame_id(result["sensor"], self._poses)))

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            self._end_file()
        self._syncer.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _write(self, entry: Entry) -> bool:
        with self._lock:
            if self._closed.is_set():
                return False
            try:
                # The log time is one clock for all sensors, whatever theirs say.
                self._file_for(entry).add(entry, log_time=time.time_ns())
            except _FAILURES as error:
                self._pause(error)
                if self._folder is not None:  # a new file gets past a bad block or a limit of size
                    self._end_file()
                return False
            self._unsynced = True
            if self.error is not None:
                self.error = None
                log.warning("Recording to %s goes on.", self.path)
            return True

    def _file_for(self, entry: Entry) -> McapWriter:
        file, folder = self._file, self._folder
        if folder is not None and (file is None or ("frames" in entry.messages and self._is_full(file))):
            self._end_file()
            folder.prune()
            self._file, self._begun = folder.new_file(), time.monotonic()
        assert self._file is not None
        return self._file

    def _is_full(self, file: McapWriter) -> bool:
        folder, age_s = self._folder, time.monotonic() - self._begun
        return folder is not None and (file.size >= folder.file_bytes or age_s >= folder.file_s)

    def _end_file(self) -> None:
        file, self._file = self._file, None
        if file is None:
            return
        try:
            file.close()
        except _FAILURES as error:
            self._pause(error)
        if self._folder is not None and not file.entries:
            with contextlib.suppress(OSError):
                file.path.unlink()

    def _pause(self, error: Exception) -> None:
        if self.error is None:
            self.error = getattr(error, "strerror", None) or str(error)
            log.error(
                "Recording to %s is paused: %s. Its whole frames are kept, and it goes on when it can.",
                self.path,
                self.error,
            )

    def _sync_until_closed(self) -> None:
        named: McapWriter | None = None  # the latest file whose name has reached the disk
        pruned = time.monotonic()
        while not self._closed.wait(SYNC_S):
            # A disk that fails here fails the next write too, which reports it. A device cannot be synced.
            with contextlib.suppress(OSError), contextlib.ExitStack() as descriptors:
                with self._lock:
                    file, unsynced, self._unsynced = self._file, self._unsynced, False
                    if self._folder is not None and time.monotonic() - pruned > self._folder.file_s:
                        pruned = time.monotonic()  # files also age while no frame comes
                        self._folder.prune(None if file is None else file.path)
                    if file is None or not unsynced:
                        continue
                    descriptors.callback(os.close, copy := os.dup(file.fileno()))
                os.fsync(copy)  # outside the lock, so that frames need not wait for the disk
                if file is not named:
                    named = file
                    descriptors.callback(os.close, parent := os.open(file.path.parent, os.O_RDONLY))
                    os.fsync(parent)
