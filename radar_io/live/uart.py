"""The radar's command port: send a line, and read up to the firmware's prompt."""

from __future__ import annotations

import errno
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile

import serial

from radar_io.errors import InputError
from radar_io.live.commands import Commands

BAUD = 115_200
MAX_LINE = 255  # the firmware's buffer
REPLY_S = 1.5
START_S = 5.0  # `sensorStart` calibrates the chip first
BOOT_S = 1.5  # from a reset to the prompt; TI's users wait 1 s
ATTEMPTS = 3  # stray bytes, at boot or from a modem probe, spoil the line that follows them
MAX_SHOWN = 300  # characters of a reply that an error repeats

_POLL_S = 0.05
_WRITE_S = 5.0  # only a wedged USB device takes this long
_PROMPT = re.compile(r"(?:\b\w+|LVDS Stream):/>")
# A prompt without a verdict before it is left over from the boot, or from an empty line.
_VERDICT = re.compile(r"\bDone\b|\bError\b|\bIgnored\b|not recognized")
_REFUSAL = re.compile(r"\bError\b|\bIgnored\b|not recognized")
_EXCEPTION = re.compile(r"Exception:[^\r\n]*(?=[\r\n])")  # what the firmware prints as it halts
_SDK_VERSION = re.compile(r"SDK Version\s*:\s*(\d{1,4})\.(\d{1,4})")
_RUN_CONTROL = ("sensorStop", "flushCfg", "sensorStart")


class NoPromptError(InputError):
    """The firmware has halted, or is not there."""


class HaltedError(NoPromptError):
    """The firmware has said that it halts."""


class Radar:
    """The demo firmware of TI's mmWave SDK. A refusal raises InputError, with the radar's own words."""

    def __init__(self, port: str) -> None:
        self._port = port
        self._unasked = ""  # the end of what it has printed since its last reply
        self._serial = serial.Serial(baudrate=BAUD, timeout=_POLL_S, write_timeout=_WRITE_S, exclusive=True)
        self._serial.port = port
        self.reopen()

    def reopen(self) -> None:
        """A board that lost power comes back as a new device."""
        with port_errors(self._port):
            self._serial.close()
            self._serial.open()

    def version(self) -> str:
        """The platform and SDK version, in the firmware's words."""
        return self._ask("version")

    def reset(self, pull_reset: Callable[[], None]) -> None:
        """Ends a halt, and averts one: the firmware halts if its channels change after its first start."""
        self._listen()
        self._unasked = ""
        pull_reset()
        deadline = time.monotonic() + BOOT_S
        while not _PROMPT.search(self._listen()) and time.monotonic() < deadline:
            time.sleep(_POLL_S / 5)
        self._unasked = ""

    def halt(self) -> str | None:
        """The firmware's words, once, if it has halted since the last command."""
        with suppress(InputError):  # a port that is gone shows as silence of the stream
            if found := _EXCEPTION.search(self._listen()):
                self._unasked = ""
                return _tidy(found[0], "")[:MAX_SHOWN]
        return None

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
        if self._serial.is_open:  # it is closed while the cable is out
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
                if isinstance(error, HaltedError):
                    break
        raise NoPromptError(
            f"The radar on {self._port} does not answer `{command}`: {problem}. Use the first of the board's "
            "two serial ports, with the SDK demo flashed and the SOP jumpers at 001, and reset the board."
        )

    def _listen(self) -> str:
        with port_errors(self._port):
            news = self._serial.read(self._serial.in_waiting).decode("ascii", errors="replace")
        self._unasked = self._unasked[-MAX_SHOWN:] + news
        return self._unasked

    def _exchange(self, command: str, wait_s: float) -> str:
        deadline, received = time.monotonic() + wait_s, b""
        if words := self.halt():
            raise HaltedError(f'it had halted with "{words}"')
        self._unasked = ""
        with port_errors(self._port):
            self._serial.write(command.encode("ascii", errors="replace") + b"\n")
            while (waiting := self._serial.in_waiting) or time.monotonic() < deadline:
                received += self._serial.read(waiting or 1)
                text = received.decode("ascii", errors="replace")
                if (verdict := _VERDICT.search(text)) and (prompt := _PROMPT.search(text, verdict.end())):
                    self._unasked = text[prompt.end() :]
                    text = text[: prompt.end()]
                if halted := _EXCEPTION.search(text):
                    raise HaltedError(f'it halted with "{_tidy(halted[0], "")[:MAX_SHOWN]}"')
                if verdict and prompt:
                    return _tidy(text, command)
                if time.monotonic() > deadline:  # the data port never stops talking
                    break
        reply = _tidy(received.decode("ascii", errors="replace"), command)
        raise NoPromptError(f'it said only "{reply[:MAX_SHOWN]}"' if reply else "it said nothing")


@contextmanager
def port_errors(port: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = {
            errno.ENOENT: "does not exist. Plug in the radar's USB cable; it gives /dev/ttyACM0 and 1",
            errno.EACCES: "is closed to this user. Run `sudo usermod -aG dialout $USER` and log in again",
            errno.EAGAIN: "is in use. Close the other program that has it open",
            errno.EBUSY: "is in use. Close the other program that has it open",
        }.get(error.errno or 0, f"failed ({error}). Check the name and the USB cable")
        raise InputError(f"The serial port {port} {problem}.") from None


def sdk_version(reply: str) -> tuple[int, int] | None:
    """From the reply to `version`."""
    found = _SDK_VERSION.search(reply)
    return (int(found[1]), int(found[2])) if found else None


def _tidy(text: str, command: str) -> str:
    """A reply on one printable line, without the echo and the prompt."""
    lines = (line for line in _PROMPT.sub("\n", text).splitlines() if line.strip() != command)
    return " ".join(re.sub(r"[^ -~]", " ", " ".join(lines)).split())
