"""`plot`: a picture of a recording."""

import logging
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from gnomp_radar._plot import require_matplotlib
from radar_io.errors import InputError, quote
from radar_io.frame import Frame
from service.cli._recording import ArrayOption, AxesOption
from service.cli.options import (
    BoardOption,
    CaptureArgument,
    ProfileOption,
    SettingsFlags,
    WorkersOption,
    read_profile,
    with_flags,
)
from service.cli.process import process_with_notices

log = logging.getLogger(__name__)


@with_flags
def plot(
    capture: CaptureArgument,
    profile: ProfileOption = None,
    board: BoardOption = None,
    axes: AxesOption = None,
    array: ArrayOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png or .svg.  [default: CAPTURE.png, here]"),
    ] = None,
    frame: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The frame shown in detail.  [default: the last with the most targets]"
        ),
    ] = None,
    sensor: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where the file holds several.  [default: the first]")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the picture if it exists.")] = False,
    workers: WorkersOption = None,
    *,
    flags: SettingsFlags,
) -> None:
    """Draw a recording: one frame in detail, and the tracks over time."""
    settings = flags.load()
    named = capture.absolute()  # a folder may be given as "."
    path = output or Path(f"{named.stem}.png")
    kind = _kind_to_write(path, overwrite)
    require_matplotlib()

    from radar_io.recordings import open_recording

    recording = open_recording(capture, read_profile(profile, board), axes=axes, array=array)

    from gnomp_radar._plotting.picture import gather, plain_maps, render
    from gnomp_radar.progress import with_progress

    watched = sys.stderr.isatty()
    frames = _of_sensor(with_progress(recording, "Processing", watched), sensor)
    subject = gather(frames, lambda each: process_with_notices(each, settings, workers), frame)
    own = settings.for_sensor(subject.frame.sensor, subject.frame.profile)
    maps = plain_maps(subject, with_progress(recording, "Micro-Doppler", watched), own)
    picture = render(subject, maps, own, named.name, kind)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(picture)
    typer.echo(path)


def _kind_to_write(path: Path, overwrite: bool) -> str:
    """Checked first, so that a mistake does not cost the processing."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg"):
        raise InputError(f"plot writes PNG or SVG, and {path} names neither. End --output in .png or .svg.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name with --output, or give --overwrite.")
    return kind


def _of_sensor(frames: Iterable[Frame], name: str | None) -> Iterator[Frame]:
    seen: dict[str, None] = {}
    for frame in frames:
        seen[frame.sensor] = None
        if frame.sensor == (next(iter(seen)) if name is None else name):
            yield frame
    names = ", ".join(map(quote, seen))
    if name is not None and name not in seen:
        raise InputError(f"The recording has no sensor {quote(name)}. Give --sensor one of: {names}.")
    if name is None and len(seen) > 1:
        log.warning("The recording holds the sensors %s. Drawing the first; --sensor picks another.", names)
