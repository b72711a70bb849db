"""`gnomp-radar convert`"""

import logging
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from service.cli._recording import ArrayOption, AxesOption
from service.cli._sensor import quantizer_settings
from service.cli.options import BoardOption, ProfileOption, read_profile

log = logging.getLogger(__name__)


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A recording, or a folder of --record.")],
    target: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="The new file: .mcap, .bin, .npy, .npz, .mat, .h5; or .csv for points."
        ),
    ],
    profile: ProfileOption = None,
    board: BoardOption = None,
    axes: AxesOption = None,
    array: ArrayOption = None,
    bits: Annotated[
        int | None,
        typer.Option(metavar="N", help="Keep 1 to 8 bits of each sample; 16 restores codes to samples."),
    ] = None,
    thresholds: Annotated[
        str | None, typer.Option(metavar="KIND", help="With --bits: fixed, dither or background.")
    ] = None,
    full_scale: Annotated[
        float | None, typer.Option(metavar="COUNTS", help="With --bits: the quantizer's full scale.")
    ] = None,
    sensor: Annotated[str | None, typer.Option(metavar="NAME", help="Keep this sensor alone.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT if it exists.")] = False,
) -> None:
    """Write a recording as another kind of file, in fewer bits, or repaired.

    With --bits, an .mcap holds few-bit codes and is small. In any other kind of file, codes are restored
    to ordinary samples. Of a damaged .mcap, every whole frame is kept.
    """
    from gnomp_radar.conversion import convert_recording
    from radar_io.recordings import open_recording

    settings = quantizer_settings(bits, thresholds, full_scale)
    recording = open_recording(source, read_profile(profile, board), axes=axes, array=array)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that no draft is left
    frames, sidecar = convert_recording(
        recording, target, None if bits is None else settings, sensor, overwrite
    )
    beside = "" if sidecar is None else f", and the profile to {sidecar}"
    size_mb = target.stat().st_size / 1e6
    log.info("Wrote %d frame%s to %s (%.3f MB)%s.", frames, "s" * (frames != 1), target, size_mb, beside)
