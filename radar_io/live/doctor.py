"""Why is there no data? Asks the devices, and changes nothing on them."""

from __future__ import annotations

import re
import socket
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from serial.tools.list_ports import comports

from radar_io.errors import InputError
from radar_io.limits import MAX_LOAD, stream_rate
from radar_io.live._port_checks import sends_packets
from radar_io.live.card import Card
from radar_io.live.checks import Finding, check_buffer, check_profile, check_threshold
from radar_io.live.commands import Commands, last_values
from radar_io.live.network import Link
from radar_io.live.uart import NoPromptError, Radar, sdk_version
from radar_io.profile import Profile

CARD_MBITS = 1000
_XDS110 = (0x0451, 0xBEF3)  # USB vendor and product of the debug probe on TI's boards
_PLATFORM = re.compile(r"Platform\s*:\s*(\S+)")
_SIOCGIFADDR = 0x8915  # Linux: an interface's IPv4 address


def diagnose(
    link: Link, profile: Profile | None, commands: Commands, serial: str | None
) -> Iterator[Finding]:
    """What was checked, in the order of the data's path. A finding with a remedy is a problem."""
    if profile is not None:
        yield from check_profile(profile, commands)
    yield from check_serial(serial, profile, commands)
    try:
        data = link.bind_data()
    except InputError as error:
        yield Finding.of_error("Host address", error)
        # Any socket shows the limit on buffers.
        with Link(listen="127.0.0.1", data_port=0).bind_data() as data:
            yield check_buffer(data, profile)
        yield Finding("Card", "Not asked, since its reply could not be received.", checked=False)
        return
    with data:
        yield Finding(
            "Host address", f"{link.listen} is on this machine, and UDP port {link.data_port} is free."
        )
        if mbits := _link_speed(data):
            yield check_link_speed(mbits, profile)
        yield check_buffer(data, profile)
        yield _check_card(link)


def check_link_speed(mbits: int, profile: Profile | None) -> Finding:
    found = f"The network interface runs at {mbits} Mbit/s."
    if mbits >= CARD_MBITS:
        return Finding("Ethernet", found)
    if profile is not None and stream_rate(profile) * 8 > MAX_LOAD * mbits * 1e6:
        found += f" The radar alone makes {stream_rate(profile) * 8e-6:.0f}."
    return Finding(
        "Ethernet", found, "The card sends its bursts at gigabit speed: use a gigabit port and cable."
    )


def check_serial(port: str | None, profile: Profile | None, commands: Commands) -> Iterator[Finding]:
    if port is None:
        ports = sorted(each.device for each in comports() if (each.vid, each.pid) == _XDS110)
        hint = f"a TI board seems to be on {ports[0]}" if ports else "no TI board is on USB"
        yield Finding("Serial port", f"Not checked without --serial; {hint}.", checked=False)
        return
    try:
        with closing(Radar(port)) as radar:
            reply = radar.version()
    except InputError as error:
        if isinstance(error, NoPromptError) and sends_packets(port):
            found = f"{port} sends the board's packets, so it is the data port: the ports are swapped."
            yield Finding("Serial port", found, "Give the board's first port as --serial.")
        else:
            yield Finding.of_error("Serial port", error)
        return
    platform, version = _PLATFORM.search(reply), sdk_version(reply)
    details = f" as an {platform[1]}" if platform else ""
    details += f" with SDK {version[0]}.{version[1]}" if version else ""
    yield Finding("Serial port", f"The radar answers on {port}{details}.")
    if commands and version and version >= (3, 5) and last_values(commands, "calibData") is None:
        found = "This SDK does not start without calibData, and the .cfg has none."
        yield Finding("Firmware", found, "Add `calibData 0 0 0` before sensorStart.")
    if profile is not None and (finding := check_threshold(profile, commands, lambda: reply)):
        yield finding


def _check_card(link: Link) -> Finding:
    try:
        with closing(Card(link)) as card:
            card.ping()
            return Finding("Card", f"The card answers at {link.card}, with FPGA version {card.version()}.")
    except InputError as error:
        return Finding.of_error("Card", error)


def _link_speed(udp: socket.socket) -> int | None:
    """Mbit/s of the interface that has this socket's address, where the system tells."""
    if sys.platform != "linux":
        return None
    import fcntl

    for _, name in socket.if_nameindex():
        with suppress(OSError, ValueError):
            request = fcntl.ioctl(udp, _SIOCGIFADDR, name.encode().ljust(40, b"\0"))
            if socket.inet_ntoa(request[20:24]) == udp.getsockname()[0]:
                speed = int(Path("/sys/class/net", name, "speed").read_text())
                return speed if speed > 0 else None
    return None
