"""The Ethernet link to the card: who is where, and this machine's two UDP sockets."""

from __future__ import annotations

import errno
import ipaddress
import socket
import sys
from contextlib import suppress
from dataclasses import dataclass

from radar_io.errors import InputError, quote

# The card's factory settings.
CARD_HOST = "192.168.33.180"
LISTEN_HOST = "192.168.33.30"
CONTROL_PORT = 4096
DATA_PORT = 4098

WANTED_BUFFER_BYTES = 32 * 2**20  # most of a second at 40 MB/s
_LINUX = sys.platform == "linux"
_SO_RCVBUFFORCE = 33  # Linux: lets a privileged process pass net.core.rmem_max


@dataclass(frozen=True, slots=True)
class Link:
    """The card sends to the host address and ports stored in it, whoever asks."""

    card: str = CARD_HOST
    listen: str = LISTEN_HOST
    control_port: int = CONTROL_PORT  # on this machine, for the card's replies
    data_port: int = DATA_PORT
    card_port: int = CONTROL_PORT  # on the card, for commands

    def bind_control(self) -> socket.socket:
        return self._bind(self.control_port)

    def bind_data(self) -> socket.socket:
        """With as large a receive buffer as the system grants."""
        data = self._bind(self.data_port)
        for option in (socket.SO_RCVBUF, *([_SO_RCVBUFFORCE] if _LINUX else [])):
            with suppress(OSError):
                data.setsockopt(socket.SOL_SOCKET, option, WANTED_BUFFER_BYTES)
        return data

    def _bind(self, port: int) -> socket.socket:
        # No SO_REUSEADDR: two programs on one port would each get some of the packets.
        udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            udp.bind((resolve(self.listen), port))
        except OSError as error:
            udp.close()
            raise InputError(self._why_not_bound(port, error)) from None
        return udp

    def _why_not_bound(self, port: int, error: OSError) -> str:
        if error.errno == errno.EADDRINUSE:
            return (
                f"UDP port {port} on {self.listen} is in use. "
                "Stop the other program that talks to the card, such as another `capture`."
            )
        if error.errno == errno.EADDRNOTAVAIL:
            return (
                f"This machine does not have the address {self.listen}, which the card sends to. Give it to "
                f"the card's network interface: sudo ip addr add {self.listen}/24 dev INTERFACE"
            )
        return f"Cannot listen on UDP port {port} of {self.listen}: {error.strerror}. Choose another port."


def resolve(host: str) -> str:
    try:
        return str(ipaddress.IPv4Address(host))
    except ValueError:
        with suppress(OSError, ValueError):
            return socket.gethostbyname(host)
    raise InputError(f"{quote(host)} is not an IPv4 address or a known host name. Check --card and --listen.")


def buffer_bytes(udp: socket.socket) -> int:
    """The receive buffer that was granted. Linux reports twice that, to cover its own overhead."""
    return udp.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // (2 if _LINUX else 1)
