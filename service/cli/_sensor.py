"""What the commands on the sensor's side share: how frames are sent, and where the card is."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import ValidationError

from gnomp_radar.settings import Settings
from radar_io.errors import InputError, explain, quote
from radar_io.frame import Frame
from radar_io.live.network import CARD_HOST, CONTROL_PORT, DATA_PORT, LISTEN_HOST, Link

if TYPE_CHECKING:
    from radar_io.sender import FrameSocket

MAX_PORT = 65_535

SerialOption = Annotated[
    str | None, typer.Option("--serial", metavar="PORT", help="The radar's command port, often /dev/ttyACM0.")
]
BaudOption = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=10**8, help="Of the data port.  [default: the .cfg's, or 921600]"),
]
ToOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="The service's ingest address.  [default: run one here]")
]
SensorOption = Annotated[str | None, typer.Option(metavar="NAME", help="The sensor's name.")]
ServerKeyOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The service's public key; encrypts the link.")
]
ClientKeyOption = Annotated[Path | None, typer.Option(metavar="FILE", help="This sensor's secret key.")]


@dataclass(frozen=True)
class CardFlags:
    card: Annotated[str, typer.Option(metavar="HOST[:PORT]", help="The card's address.")] = CARD_HOST
    listen: Annotated[str, typer.Option(metavar="HOST", help="The address the card sends to.")] = LISTEN_HOST
    control_port: Annotated[
        int, typer.Option(metavar="PORT", min=1, max=MAX_PORT, help="UDP port for commands and replies.")
    ] = CONTROL_PORT
    data_port: Annotated[
        int, typer.Option(metavar="PORT", min=1, max=MAX_PORT, help="UDP port the samples come to.")
    ] = DATA_PORT

    def link(self) -> Link:
        host, colon, port = self.card.partition(":")
        if not host or (colon and not (port.isdecimal() and 0 < int(port) <= MAX_PORT)):
            raise InputError(f"--card takes HOST or HOST:PORT, such as {CARD_HOST}, not {quote(self.card)}.")
        return Link(host, self.listen, self.control_port, self.data_port, int(port or self.control_port))


@dataclass(frozen=True)
class SendFlags:
    """The quantizer's flags are not read from the environment, where they are meant for the service."""

    sensor: SensorOption = None
    bits: Annotated[
        int | None,
        typer.Option(metavar="N", help="Quantize to 1 to 8 bits before sending.  [default: int16]"),
    ] = None
    thresholds: Annotated[
        str | None, typer.Option(metavar="KIND", help="With --bits: fixed, dither or background.")
    ] = None
    full_scale: Annotated[
        float | None, typer.Option(metavar="COUNTS", help="With --bits: the quantizer's full scale.")
    ] = None
    server_key: ServerKeyOption = None
    client_key: ClientKeyOption = None


def quantizer_settings(bits: int | None, thresholds: str | None, full_scale: float | None) -> Settings:
    """What --bits, --thresholds and --full-scale say; 16 bits if nothing."""
    flags = {"bits": bits, "thresholds": thresholds, "full_scale": full_scale}
    given = {key: value for key, value in flags.items() if value is not None}
    if given and bits is None:
        raise InputError("--thresholds and --full-scale set up the quantizer. Give --bits too.")
    try:
        return Settings.model_validate({"bits": 16} | given)
    except ValidationError as error:
        raise InputError(f"In the command line, {explain(error)}.") from None


class Uplink:
    """Frames on their way to a service, named and quantized as the flags say."""

    def __init__(self, flags: SendFlags) -> None:
        from radar_io.wire import encode_name

        if flags.sensor is not None:
            encode_name(flags.sensor)
        self._settings = quantizer_settings(flags.bits, flags.thresholds, flags.full_scale)
        self._flags = flags

    def connect(self, address: str, lossless: bool = False) -> "FrameSocket":
        from radar_io.sender import FrameSocket

        flags = self._flags
        return FrameSocket(
            address, server_key=flags.server_key, client_key=flags.client_key, lossless=lossless
        )

    def named(self, frame: Frame) -> Frame:
        return frame if self._flags.sensor is None else replace(frame, sensor=self._flags.sensor)

    def quantized(self, frame: Frame) -> Frame:
        from radar_io.quantizing import quantize_frame

        return quantize_frame(
            frame, self._settings.bits, self._settings.thresholds, self._settings.full_scale
        )


@contextmanager
def until_signalled() -> Iterator[threading.Event]:
    """SIGTERM and a closed terminal act like Ctrl-C: the block unwinds, and the command ends normally.

    Python discards an interrupt that lands in a finalizer, as it may during an import. So the block
    also gets an event, which is set first, and its loop must end on that.
    """
    stop = threading.Event()

    def interrupt(*_: object) -> None:
        stop.set()
        raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        for number in numbers:
            stack.callback(signal.signal, number, signal.signal(number, interrupt))
        yield stop
