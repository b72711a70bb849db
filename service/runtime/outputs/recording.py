"""Frames and results in MCAP files."""

from __future__ import annotations

from pathlib import Path

from gnomp_radar.results import Result
from radar_io.frame import Frame
from radar_io.pose import Pose
from radar_io.recordings.mcap import Recorder
from service.runtime.outputs.output import Output
from service.runtime.pipeline import Latest

BACKLOG_BYTES = 128 * 2**20  # ten seconds of the reference frame
RESULT_BYTES = 64 * 2**10  # about what a result holds, with its lines


class Recording(Output[Frame | tuple[Result, Pose]]):
    def __init__(self, path: Path, overwrite: bool, keep: str | None) -> None:
        super().__init__("recording", "The recording", BACKLOG_BYTES)
        self._recorder = Recorder(path, overwrite, keep)

    def add_frame(self, frame: Frame) -> None:
        self._put(frame, frame.queued_bytes)

    def add_result(self, latest: Latest) -> None:
        self._put((latest.result, latest.settings.pose), RESULT_BYTES)

    def _deliver(self, items: list[Frame | tuple[Result, Pose]]) -> None:
        (item,) = items
        if isinstance(item, Frame):
            written = self._recorder.write_frame(item)
        else:
            result, pose = item
            written = self._recorder.write_result(result.as_dict(), pose=pose)
        if not written:
            self._count_dropped(1)

    def _maintain(self) -> None:
        self.problem = self._recorder.error  # the recorder logs it, and resumes by itself

    def _finish(self) -> None:
        self._recorder.close()
