"""`gnomp-radar capture`"""

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from radar_io.errors import InputError
from radar_io.frame import Frame
from service.cli._own_service import own_service
from service.cli._recording import KEEP_HELP, warn_if_meant_as_folder
from service.cli._sensor import CardFlags, SendFlags, SerialOption, ToOption, Uplink, until_signalled
from service.cli.options import BoardOption, with_flags
from service.runtime.logs import log_for_service

log = logging.getLogger(__name__)

LINK_QUEUE_BYTES = 16 * 2**20
LINK_WAIT_S = 1.0  # a frame that has waited longer gives way to newer ones
DISK_QUEUE_BYTES = 256 * 2**20  # rides out a disk that stalls for seconds


@with_flags
def capture(
    *,
    profile: Annotated[
        Path, typer.Option(metavar="FILE", help="The chirp profile; with --serial, the radar's .cfg.")
    ],
    board: BoardOption = None,
    to: ToOption = None,
    serial: SerialOption = None,
    card: CardFlags,
    send: SendFlags,
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE.mcap|FOLDER", help="Record the frames, in a folder as many files."),
    ] = None,
    keep: Annotated[str | None, typer.Option(metavar="SIZE|AGE", help=KEEP_HELP)] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Let --record replace a file.")] = False,
) -> None:
    """Send a live radar's frames, from a DCA1000 card, to the service.

    With --serial the radar is set up and started too; without, start it once the card is ready.
    Ctrl-C stops both.
    """
    from radar_io.configs import cfg_commands, load_profile
    from radar_io.layout import refuse_mixed
    from radar_io.live.capture import Capture
    from radar_io.live.outlet import Outlet
    from radar_io.sender import FrameSocket

    log_for_service("plain")
    uplink = Uplink(send)
    outlets: dict[str, Outlet] = {}
    sender: FrameSocket | None = None

    def deliver(frame: Frame) -> None:
        for outlet in outlets.values():
            outlet.put(uplink.named(frame))

    warn_once = functools.cache(log.warning)

    def publish(frame: Frame) -> None:
        assert sender is not None
        sender.send(uplink.quantized(frame))
        if outlets["link"].dropped and not sender.dropped:  # the sender itself reports an absent service
            warn_once(
                "The link cannot keep up, so frames are dropped. --bits 2 cuts the traffic to an eighth."
            )

    if keep is not None and (record is None or not record.is_dir()):
        raise InputError("--keep needs --record with a folder that exists.")
    chirps = load_profile(profile, board)
    refuse_mixed(chirps, "The radar's stream")
    live = Capture(chirps, card.link(), deliver, serial=serial, commands=cfg_commands(profile))
    with until_signalled() as stop, ExitStack() as outputs, live:
        sender = uplink.connect(to or outputs.enter_context(own_service(stop, bits=send.bits)))
        outputs.enter_context(sender)
        outlets["link"] = outputs.enter_context(closing(Outlet(publish, LINK_QUEUE_BYTES, LINK_WAIT_S)))
        live.set_up()
        if record is not None:  # only now, so that a device that does not answer costs no file
            write = outputs.enter_context(_recording(record, overwrite, keep))
            outlets["disk"] = outputs.enter_context(closing(Outlet(write, DISK_QUEUE_BYTES)))
        live.run(stop)
    log.info("Captured %s. Sent %d frames.", live.counts, sender.sent if sender else 0)
    if "disk" in outlets and outlets["disk"].dropped:
        log.warning(
            "The disk was too slow for %d frames, which are not in %s.", outlets["disk"].dropped, record
        )


@contextmanager
def _recording(path: Path, overwrite: bool, keep: str | None) -> Iterator[Callable[[Frame], None]]:
    from radar_io.recordings.mcap import Recorder

    written = 0

    def write(frame: Frame) -> None:
        nonlocal written
        written += recorder.write_frame(frame)

    recorder = Recorder(path, overwrite, keep)
    warn_if_meant_as_folder(path)
    try:
        with recorder:
            yield write
    finally:
        if not written and path.is_file():  # an empty file would only block the next try
            path.unlink()
