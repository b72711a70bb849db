"""`gnomp-radar listen`"""

import logging
import os
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from service.cli._own_service import own_service
from service.cli._sensor import (
    BaudOption,
    ClientKeyOption,
    SendFlags,
    SensorOption,
    SerialOption,
    ServerKeyOption,
    ToOption,
    Uplink,
    until_signalled,
)
from service.cli.options import BoardOption
from service.runtime.logs import log_for_service

log = logging.getLogger(__name__)

LINK_QUEUE_BYTES = 16 * 2**20
LINK_WAIT_S = 5.0  # a frame that has waited longer gives way to newer ones


def listen(
    port: Annotated[
        str,
        typer.Argument(metavar="PORT", help="The board's data port, often /dev/ttyACM1.", show_default=False),
    ],
    *,
    profile: Annotated[
        Path, typer.Option(metavar="FILE", help="The chirp profile; with --serial, the radar's .cfg.")
    ],
    board: BoardOption = None,
    serial: SerialOption = None,
    baud: BaudOption = None,
    to: ToOption = None,
    sensor: SensorOption = None,
    server_key: ServerKeyOption = None,
    client_key: ClientKeyOption = None,
) -> None:
    """Send the points that a board detects itself to the service. It needs only the board's USB cable.

    With --serial the radar is set up and started too. Ctrl-C stops it.
    """
    from radar_io.configs import cfg_commands, load_profile
    from radar_io.live._data_port import DataPort
    from radar_io.live.outlet import Outlet

    log_for_service("plain")
    uplink = Uplink(SendFlags(sensor=sensor, server_key=server_key, client_key=client_key))
    live = DataPort(
        port, load_profile(profile, board), serial=serial, commands=cfg_commands(profile), baud=baud
    )
    sender, workers = None, None if "GNOMP_RADAR_WORKERS" in os.environ else 1  # points need none
    with until_signalled() as stop, ExitStack() as outputs, live:
        sender = uplink.connect(to or outputs.enter_context(own_service(stop, workers=workers)))
        outputs.enter_context(sender)
        link = outputs.enter_context(closing(Outlet(sender.send, LINK_QUEUE_BYTES, LINK_WAIT_S)))
        live.run(lambda frame: link.put(uplink.named(frame)), stop)
    log.info("Read %s. Sent %d frames.", live.counts, sender.sent if sender else 0)
