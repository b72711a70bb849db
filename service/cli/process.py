"""`gnomp-radar process`"""

import shlex
import signal
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Annotated

import typer

from gnomp_radar.notices import Notices
from gnomp_radar.results import Result
from gnomp_radar.settings import Settings
from radar_io.errors import InputError
from radar_io.frame import Frame
from service.cli._output import Format, OutputFlags
from service.cli._recording import ArrayOption, AxesOption
from service.cli.options import (
    BoardOption,
    CaptureArgument,
    ClusterOption,
    ProfileOption,
    SettingsFlags,
    WorkersOption,
    read_profile,
    with_flags,
)


@with_flags
def process(
    capture: CaptureArgument,
    *,
    profile: ProfileOption = None,
    board: BoardOption = None,
    axes: AxesOption = None,
    array: ArrayOption = None,
    lines: Annotated[bool, typer.Option("--lines", help="Add each chirp's lines to the JSON.")] = False,
    output: OutputFlags,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
    settings: SettingsFlags,
) -> None:
    """Process a recording; write its results to standard output."""
    from radar_io.recordings import holds_points, open_recording

    if output.format == Format.csv and lines:
        raise InputError("CSV lists detections or targets, not lines. Leave out --lines or --format csv.")
    if holds_points(capture):
        raise InputError(
            f"{capture.name} is a CSV, or the demo's serial output, and holds no ADC samples. "
            f"For its points, use: gnomp-radar track {shlex.quote(str(capture))}"
        )
    chosen = settings.load()
    recording = open_recording(capture, read_profile(profile, board), axes=axes, array=array)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that the workers are ended
    frames = output.note_poses(recording, chosen)
    with closing(process_with_notices(frames, chosen, workers, cluster)) as results:
        output.write(results, capture.name, recording.frames, lines, chosen.rooms)


def process_with_notices(
    frames: Iterable[Frame], settings: Settings, workers: int | None, cluster: str | None = None
) -> Generator[Result, None, None]:
    """Each frame's result. What the user should know of them is logged on the way."""
    from service.runtime.offline import process_recording

    notices = Notices(keep_all_bits="--bits 16")

    def noticed() -> Iterator[Frame]:
        for frame in frames:
            notices.before(frame, settings.for_sensor(frame.sensor))
            yield frame

    with closing(process_recording(noticed(), settings, workers, cluster)) as results:
        for result in results:
            notices.after(result)
            yield result
