"""A board without a capture card: reads the points from its second serial port, and keeps them coming."""

from __future__ import annotations

import functools
import logging
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Self

import serial

from radar_io._points import BoardStream
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.live.commands import Commands, frame_limit, last_values, points_are_off
from radar_io.live.uart import Radar, port_errors
from radar_io.profile import Profile

log = logging.getLogger(__name__)

DATA_BAUD = 921_600
PAUSE_S = 0.05  # without a byte. The board sends each packet in one go
SILENCE_S = 3.0  # beyond two frame periods, before it is reported
RESTART_S = 10.0  # of silence, before the board is set up afresh
REOPEN_S = 0.2
MAX_LAG_S = 1.0  # of the stamps behind the clock. They then jump to it
MAX_LEAD_S = 30.0  # of the stamps over the clock, at which the profile is doubted
SLEW = 1e-3  # by which the stamps follow the clock. A board's crystal is off by a twentieth of that


def data_baud(commands: Commands) -> int:
    values = last_values(commands, "configDataPort") or []
    return int(values[0][:9]) if values and values[0].isdecimal() else DATA_BAUD


def open_port(port: str, baud: int) -> serial.Serial:
    with port_errors(port):
        try:
            return serial.Serial(port, baud, timeout=PAUSE_S, exclusive=True)
        except ValueError:
            raise InputError(f"The serial port {port} cannot run at {baud} baud.") from None


class Stamps:
    """Unix time for frames that are timed by their numbers, which are steadier than their arrival."""

    def __init__(self) -> None:
        self._offset_s, self._last_s = -float("inf"), 0.0

    def of(self, counted_s: float, now: float) -> float:
        lag_s, most_s = now - counted_s - self._offset_s, SLEW * (counted_s - self._last_s)
        if lag_s > MAX_LAG_S:
            self._offset_s = now - counted_s
        else:
            self._offset_s += min(max(lag_s, -most_s), most_s)
        self._last_s = counted_s
        return counted_s + self._offset_s


class DataPort:
    """With `serial`, the board's command port, it is sent `commands` and started.

    with DataPort("/dev/ttyACM1", profile, serial="/dev/ttyACM0", commands=cfg_commands(path)) as board:
        board.run(print)
    """

    def __init__(
        self,
        port: str,
        profile: Profile,
        *,
        serial: str | None = None,
        commands: Commands = (),
        baud: int | None = None,
    ) -> None:
        if serial is not None and not commands:
            raise InputError(
                "Only an SDK .cfg can be sent over --serial. Give one as --profile, "
                "or leave --serial out and start the radar by other means."
            )
        self._name, self._baud, self._profile = port, baud or data_baud(commands), profile
        self._serial, self._commands = serial, commands
        self._stream, self._stamps = BoardStream(profile), Stamps()
        self.counts = self._stream.counts
        self._warn_once = functools.cache(log.warning)
        self._started = False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._port = stack.enter_context(open_port(self._name, self._baud))
            self._radar = None if self._serial is None else Radar(self._serial)
            if self._radar is not None:
                stack.callback(self._radar.close)
            self._resources = stack.pop_all()
        if points_are_off(self._commands):
            log.warning("The .cfg switches the points off. Make it `guiMonitor -1 1 0 0 0 0 0`.")
        return self

    def __exit__(self, *_: object) -> None:
        with self._resources, suppress(InputError):  # the cable may be out
            if self._radar is not None and self._started:
                self._radar.stop()

    def run(self, deliver: Callable[[Frame], None], stop: threading.Event | None = None) -> None:
        """Give each frame to `deliver`, which must not block, until `stop` is set."""
        stop = stop or threading.Event()
        self._start()
        log.info("Listening to %s at %d baud.", self._name, self._baud)
        last_frame = last_byte = time.monotonic()  # each also counts from the last reconnection
        due_s, has_limit, reported = 2 * self._profile.cycle_s, frame_limit(self._commands), False
        while not stop.is_set():
            try:
                data = self._port.read(self._port.in_waiting or 1)
            except OSError:
                self._pass_on(self._stream.end(), deliver)
                self._reconnect(stop)
                last_frame = last_byte = time.monotonic()
                reported = False
                continue
            now = time.monotonic()
            if data:
                last_byte = now
            if self._pass_on(self._stream.feed(data), deliver):
                last_frame, reported = now, False
            if now - last_frame > due_s + SILENCE_S and not reported:
                reported = True
                self._report_silence(heard=last_byte > last_frame)
            if now - last_byte > due_s + RESTART_S and not (has_limit and self.counts.packets):
                self._restart()
                last_frame = last_byte = time.monotonic()

    def _pass_on(self, frames: Iterable[Frame], deliver: Callable[[Frame], None]) -> bool:
        packets, damaged = self.counts.packets, self.counts.damaged
        for frame in frames:
            stamp = self._stamps.of(frame.time, now := time.time())
            if stamp > now + MAX_LEAD_S:
                self._warn_once(
                    "Frames come faster than the profile says. Is it the one that the board runs?"
                )
            deliver(replace(frame, time=stamp))
        if self.counts.damaged.bit_length() > damaged.bit_length():  # ever more rarely
            log.warning("Damaged packets on %s so far: %d.", self._name, self.counts.damaged)
        return self.counts.packets > packets

    def _report_silence(self, heard: bool) -> None:
        advice = f"`gnomp-radar doctor {self._name}` looks for the cause."
        if heard:
            log.warning("%s %s. %s", self._name, self._stream.why_no_frames(), advice)
        elif self.counts.packets:
            log.warning("The points have stopped after %d frames; waiting for more.", self.counts.packets)
        else:
            start = "" if self._radar else " Give --serial to start the radar."
            log.warning("Nothing comes from %s.%s %s", self._name, start, advice)

    def _start(self) -> None:
        if self._radar is not None:
            self._radar.configure(self._commands)
            self._started = True
            self._radar.start()

    def _restart(self) -> None:
        """A board that lost power has forgotten its set-up."""
        try:
            if self._radar is not None:
                self._radar.reopen()
                self._start()
        except InputError as error:
            log.warning("%s", error)

    def _reconnect(self, stop: threading.Event) -> None:
        log.warning("%s is gone. Waiting for it to come back.", self._name)
        self._port.close()
        if self._radar is not None:
            self._radar.close()  # while it is held open, the board would come back under another name
        while not stop.wait(REOPEN_S):
            with suppress(OSError):
                self._port.open()
                log.info("%s is back.", self._name)
                return self._restart()
