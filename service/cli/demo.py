"""`gnomp-radar demo`"""

import logging
import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from service.cli._running import run_service
from service.cli._service_flags import IngestOption, ServiceFlags
from service.cli.options import SettingsFlags, with_flags

log = logging.getLogger(__name__)


@with_flags
def demo(
    *,
    scene: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE", help="A TOML scene, or built in: cyclist, people, road, room, walkers."
        ),
    ] = "cyclist",
    ingest: IngestOption = "tcp://127.0.0.1:0",
    service: ServiceFlags,
    settings: SettingsFlags,
) -> None:
    """Run the service with a simulated sensor."""
    from radar_io.sender import FrameSocket, paced
    from radar_io.simulator import load_scene, simulate

    frames = simulate(load_scene(scene), loop=True)
    if scene == "room" and settings.config is None:
        settings = replace(settings, config=Path(__file__).with_name("room.toml"))
    stopping = threading.Event()

    def send(address: str) -> None:
        start = time.time()
        with FrameSocket(address) as sender:
            for frame in paced(frames):
                if stopping.is_set():
                    return
                sender.send(replace(frame, time=start + frame.time))

    def start_sensor(address: str, stack: ExitStack) -> None:
        log.info("A simulated sensor plays the scene %r, over and over.", scene)
        sensor = threading.Thread(target=send, args=[address], name="simulator", daemon=True)
        sensor.start()
        stack.callback(sensor.join, 0.5)
        stack.callback(stopping.set)

    run_service(service, settings, ingest, on_ready=start_sensor)
