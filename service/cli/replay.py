"""`gnomp-radar replay`"""

import logging
from typing import Annotated

import typer

from service.cli._recording import ArrayOption, AxesOption
from service.cli._sensor import SendFlags, Uplink, until_signalled
from service.cli.options import BoardOption, CaptureArgument, ProfileOption, read_profile, with_flags

log = logging.getLogger(__name__)


@with_flags
def replay(
    capture: CaptureArgument,
    *,
    profile: ProfileOption = None,
    board: BoardOption = None,
    axes: AxesOption = None,
    array: ArrayOption = None,
    to: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The service's ingest address.")
    ] = "tcp://127.0.0.1:5555",
    loop: Annotated[bool, typer.Option("--loop", help="Play it over and over, as one long run.")] = False,
    send: SendFlags,
) -> None:
    """Send a recording to the service, at its own pace.

    No frame is dropped on this side: while the service is away or slow, the replay waits.
    """
    from radar_io.pacing import looped, paced
    from radar_io.recordings import open_recording

    uplink = Uplink(send)
    recording = open_recording(capture, read_profile(profile, board), axes=axes, array=array)
    sender = uplink.connect(to, lossless=True)
    with until_signalled() as stop, sender:
        for frame in paced(map(uplink.quantized, looped(recording) if loop else recording)):
            if stop.is_set():
                break
            sender.send(uplink.named(frame))
    log.info("Sent %d frame%s to %s.", sender.sent, "s" * (sender.sent != 1), to)
