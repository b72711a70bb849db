"""The radar's command port: send a line, and read up to the firmware's prompt."""

from __future__ import annotations

import errno
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile

import serial

from radar_io.errors import InputError

BAUD = 115_200
MAX_LINE = 255  # the firmware's buffer
REPLY_S = 1.5
START_S = 5.0  # `sensorStart` calibrates the chip first
ATTEMPTS = 3  # stray bytes, at boot or from a modem probe, spoil the line that follows them
MAX_SHOWN = 300  # characters of a reply that an error repeats

_POLL_S = 0.05
_WRITE_S = 5.0  # only a wedged USB device takes this long
_PROMPT = re.compile(r"(?:\w+|LVDS Stream):/>")
# A prompt without a verdict before it is left over from the boot, or from an empty line.
_VERDICT = re.compile(r"\bDone\b|\bError\b|\bIgnored\b|not recognized")
_REFUSAL = re.compile(r"\bError\b|\bIgnored\b|not recognized")
_RUN_CONTROL = ("sensorStop", "flushCfg", "sensorStart")

Commands = Sequence[tuple[int, str]]  # each with its line number in the .cfg


class NoPromptError(InputError):
    """The firmware has halted, or is not there."""


class Radar:
    """The demo firmware of TI's mmWave SDK. A refusal raises InputError, with the radar's own words."""

    def __init__(self, port: str) -> None:
        self._port = port
        self._serial = serial.Serial(baudrate=BAUD, timeout=_POLL_S, write_timeout=_WRITE_S, exclusive=True)
        self._serial.port = port
        self.reopen()

    def reopen(self) -> None:
        """A board that lost power comes back as a new device."""
        with self._port_errors():
            self._serial.close()
            self._serial.open()

    def version(self) -> str:
        """The platform and SDK version, in the firmware's words."""
        return self._ask("version")

    def configure(self, commands: Commands) -> None:
        """Stop the radar and send it the whole set-up but `sensorStart`, since the card must run first."""
        self._ask("sensorStop")  # any answer will do: it may be stopped already
        self._require("flushCfg", "`flushCfg`")
        for number, command in takewhile(lambda line: not line[1].startswith("sensorStart"), commands):
            if len(command) > MAX_LINE:
                raise InputError(
                    f"Line {number} of the .cfg is over {MAX_LINE} characters. Use fewer digits."
                )
            if command.split()[0] not in _RUN_CONTROL:
                self._require(command, f"line {number} of the .cfg, `{command}`")

    def start(self) -> None:
        self._require(
            "sensorStart",
            "`sensorStart`",
            "SDK 3.5 and later need `calibData 0 0 0` in the .cfg, and the demo cannot run frames over "
            "768 KiB or chirps that fill more than about half of the frame period.",
            START_S,
        )

    def stop(self) -> None:
        self._ask("sensorStop", attempts=1)

    def close(self) -> None:
        self._serial.close()

    def _require(
        self,
        command: str,
        name: str,
        remedy: str = "Use a .cfg written for the chip and SDK version on the board.",
        wait_s: float = REPLY_S,
    ) -> None:
        try:
            reply = self._exchange(command, wait_s)
            if "not recognized" in reply:
                reply = self._exchange(command, wait_s)
        except NoPromptError as error:
            raise NoPromptError(f"The radar did not complete {name}: {error}. {remedy}") from None
        if _REFUSAL.search(reply):
            raise InputError(f'The radar refused {name}: "{reply[:MAX_SHOWN]}". {remedy}')

    def _ask(self, command: str, attempts: int = ATTEMPTS) -> str:
        """The reply to a command that is safe to repeat, and may be the first since the radar booted."""
        for _ in range(attempts):
            try:
                reply = self._exchange(command, REPLY_S)
                if "not recognized" not in reply:
                    return reply
                problem = f'it said "{reply[:MAX_SHOWN]}"'
            except NoPromptError as error:
                problem = str(error)
        raise NoPromptError(
            f"The radar on {self._port} does not answer `{command}`: {problem}. Use the first of the board's "
            "two serial ports, with the SDK demo flashed and the SOP jumpers at 001, and reset the board."
        )

    def _exchange(self, command: str, wait_s: float) -> str:
        deadline, received = time.monotonic() + wait_s, b""
        with self._port_errors():
            self._serial.read(self._serial.in_waiting)
            self._serial.write(command.encode("ascii", errors="replace") + b"\n")
            while (waiting := self._serial.in_waiting) or time.monotonic() < deadline:
                received += self._serial.read(waiting or 1)
                text = received.decode("ascii", errors="replace")
                if (verdict := _VERDICT.search(text)) and _PROMPT.search(text, verdict.end()):
                    return _tidy(text, command)
                if time.monotonic() > deadline:  # the data port never stops talking
                    break
        reply = _tidy(received.decode("ascii", errors="replace"), command)
        raise NoPromptError(f'it said only "{reply[:MAX_SHOWN]}"' if reply else "it said nothing")

    @contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            problem = {
                errno.ENOENT: "does not exist. Plug in the radar's USB cable; it is usually /dev/ttyACM0",
                errno.EACCES: "is closed to this user. Run `sudo usermod -aG dialout $USER` and log in again",
                errno.EAGAIN: "is in use. Close the other program that has it open",
                errno.EBUSY: "is in use. Close the other program that has it open",
            }.get(error.errno or 0, f"failed ({error}). Check the name and the USB cable")
            raise InputError(f"The serial port {self._port} {problem}.") from None


def last_values(commands: Commands, name: str) -> list[str] | None:
    """The values of the last command of this name, which is the one that counts."""
    lines = (command.split() for _, command in reversed(commands))
    return next((words[1:] for words in lines if words[0] == name), None)


def frame_limit(commands: Commands) -> int:
    """The frames after which the radar stops by itself; 0 if it never does."""
    values = last_values(commands, "frameCfg") or []
    return int(values[3]) if len(values) > 3 and values[3].isdecimal() else 0


def _tidy(text: str, command: str) -> str:
    """A reply on one printable line, without the echo and the prompt."""
    lines = (line for line in _PROMPT.sub("\n", text).splitlines() if line.strip() != command)
    return " ".join(re.sub(r"[^ -~]", " ", " ".join(lines)).split())
