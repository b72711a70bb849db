"""Why do no points come from a board's data port? It listens and asks, and changes nothing."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import closing, suppress

from radar_io._points import BoardStream
from radar_io.errors import InputError
from radar_io.live._data_port import DATA_BAUD, data_baud, open_port
from radar_io.live.checks import Finding
from radar_io.live.commands import Commands, points_are_off
from radar_io.live.uart import Radar, port_errors
from radar_io.profile import Profile

USUAL_BAUDS = (DATA_BAUD, 115_200, 460_800, 1_250_000, 1_843_200, 3_125_000)  # of TI's demos and labs
LISTEN_S = 1.0  # beyond two frame periods


def check_data_port(
    port: str, profile: Profile | None, commands: Commands, baud: int | None = None
) -> Iterator[Finding]:
    if points_are_off(commands):
        yield Finding("Points", "The .cfg switches the points off.", "Make it `guiMonitor -1 1 0 0 0 0 0`.")
    try:
        yield _check(port, baud or data_baud(commands), LISTEN_S + 2 * (profile.cycle_s if profile else 0))
    except InputError as error:
        yield Finding.of_error("Data port", error)


def sends_packets(port: str) -> bool:
    with suppress(InputError):
        return _has_packets(_listen(port, DATA_BAUD, LISTEN_S)[0])
    return False


def _check(port: str, baud: int, listen_s: float) -> Finding:
    stream, heard = _listen(port, baud, listen_s)
    if stream.counts.packets:
        return Finding("Data port", f"{port} sends points, as an {stream.firmware}.")
    if _has_packets(stream):
        return Finding.of_error("Data port", InputError(f"{port} {stream.why_no_frames()}."))
    for other in (each for each in USUAL_BAUDS if heard and each != baud):
        with suppress(InputError):
            if _has_packets(_listen(port, other, listen_s)[0]):
                return Finding(
                    "Baud rate", f"{port} sends at {other} baud, not {baud}.", f"Give --baud {other}."
                )
    if heard:
        found = f"{port} sends bytes, but no packets at {baud} or another usual baud rate."
        return Finding("Baud rate", found, "Give --baud the firmware's rate. Is the demo flashed?")
    with suppress(InputError), closing(Radar(port)) as radar:
        radar.version()
        found = f"{port} answers commands, so it is the command port: the ports are swapped."
        return Finding("Data port", found, "Give it as --serial, and the board's second port as PORT.")
    found = f"Nothing comes from {port}, as is right until the radar is started."
    return Finding(
        "Data port", found, "`listen` with --serial starts it. Use the board's second port as PORT."
    )


def _listen(port: str, baud: int, seconds: float) -> tuple[BoardStream, bool]:
    """Up to the first frame. Also says whether any byte came."""
    stream, heard = BoardStream(None, warn=lambda _: None), False
    deadline = time.monotonic() + seconds
    with open_port(port, baud) as device, port_errors(port):
        while time.monotonic() < deadline:
            heard |= bool(data := device.read(device.in_waiting or 1))
            if list(stream.feed(data)):
                break
    return stream, heard


def _has_packets(stream: BoardStream) -> bool:
    return bool(stream.counts.packets or stream.counts.foreign or stream.counts.damaged)
