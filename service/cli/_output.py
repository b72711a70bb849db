"""Results on standard output, for every command that gives them."""

import io
import sys
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from gnomp_radar.readable import counted
from gnomp_radar.results import Result
from gnomp_radar.settings import Settings
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.pose import Pose

if TYPE_CHECKING:
    from radar_io.recordings.rosbag import BagWriter


class Format(StrEnum):
    json = "json"
    csv = "csv"


class Rows(StrEnum):
    detections = "detections"
    targets = "targets"
    events = "events"


@dataclass(frozen=True)
class OutputFlags:
    format: Annotated[Format, typer.Option(help="JSON, a frame a line; or CSV for a spreadsheet.")] = (
        Format.json
    )
    rows: Annotated[Rows | None, typer.Option(help="What the CSV lists.  [default: detections]")] = None
    ros_bag: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the detections to a new ROS 2 bag.")
    ] = None

    def __post_init__(self) -> None:
        if self.format == Format.json and self.rows is not None:
            raise InputError("--rows chooses what a CSV lists. Add --format csv.")

    def note_poses(self, frames: Iterable[Frame], settings: Settings) -> Iterator[Frame]:
        """Pass the frames through this, so that a bag knows where their sensors are."""
        for frame in frames:
            if self.ros_bag is not None:
                self._poses[frame.sensor] = settings.for_sensor(frame.sensor, frame.profile).pose
            yield frame

    @cached_property
    def _poses(self) -> dict[str, Pose]:
        return {}

    def write(
        self,
        results: Iterable[Result],
        name: str,
        frames: int | None,
        lines: bool = False,
        rooms: Container[str] = (),
    ) -> None:
        """Each result as it comes. A terminal also gets a bar for the `frames` of `name`, and a summary."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        with ExitStack() as stack:
            if self.ros_bag is not None:
                from radar_io.recordings.rosbag import BagWriter

                results = _also_into(stack.enter_context(BagWriter(self.ros_bag)), results, self._poses)
            if not sys.stderr.isatty():
                return self._write(results, sys.stdout, lines)
            from service.cli._progress import Watch

            watch = stack.enter_context(Watch(name, frames, rooms))
            self._write(watch.count(results), watch.stdout, lines)

    def _write(self, results: Iterable[Result], stream: TextIO, lines: bool) -> None:
        if self.format == Format.csv:
            from service.export.csv import write_csv

            write_csv((result.as_dict() for result in results), (self.rows or Rows.detections).value, stream)
        else:
            for result in results:
                stream.write(result.as_json(lines).decode() + "\n")
                stream.flush()


def _also_into(bag: "BagWriter", results: Iterable[Result], poses: Mapping[str, Pose]) -> Iterator[Result]:
    for result in results:
        if result.sensor in poses:  # a room has no points of its own
            bag.write_result(result.as_dict(), pose=poses[result.sensor])
        yield result
    bag.close()
    if bag.lost:
        raise InputError(f"The bag {bag.path} lacks {counted(bag.lost, 'result')}. Is its disk full?")
