"""A simulated DCA1000 on loopback and a simulated radar on a pseudo-terminal.

They follow TI's guides and public packet captures, and share no code or constant with the product.
"""

import os
import select
import socket
import struct
import threading
import time
import tty
from contextlib import contextmanager

import numpy as np

from radar_io.live.network import Link

HOST = "127.0.0.1"
PAYLOAD = 1456
DEADLINE_S = 60


def wait_until(condition, deadline_s=DEADLINE_S):
    end = time.monotonic() + deadline_s
    while not (result := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.005)
    return result


def udp_socket():
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.bind((HOST, 0))
    return udp


def packet(sequence, count, payload):
    return struct.pack("<I", sequence % 2**32) + (count % 2**48).to_bytes(6, "little") + payload


def packets(stream, count=0, size=PAYLOAD):
    """The datagrams for these bytes, of which `count` went before."""
    return [
        packet((count + at) // size + 1, count + at, stream[at : at + size])
        for at in range(0, len(stream), size)
    ]


def noise(profile, frames, seed=0):
    """(frame, loop, slot, rx, sample, 2)"""
    return np.random.default_rng(seed).integers(-999, 999, (frames, *profile.shape, 2), dtype=np.int16)


def two_lanes(samples):
    """I0 I1 Q0 Q1"""
    return samples.reshape(-1, 2, 2).swapaxes(1, 2).astype("<i2").tobytes()


class Device:
    """Calls `step` on a thread while the `with` block lasts."""

    def __enter__(self):
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._leaving.set()
        self._thread.join()
        self.close()

    def _run(self):
        while not self._leaving.is_set():
            self.step()


class Card(Device):
    """`events` lists each request as hex, and is shared with the radar so that their order can be seen."""

    def __init__(self, tail_s=0.05):
        self.tail_s = tail_s  # 2 s on a real card
        self.events = []
        self.recording = False
        self.silent = False
        self.refused = set()
        self.deaf_after_mode = 0  # requests to ignore after command 3
        self.lose = lambda sequence: False
        self.on_start = self.on_radar_reset = lambda: None
        self._control, self._out = udp_socket(), udp_socket()  # it replies from another port
        with udp_socket() as control, udp_socket() as data:
            ports = control.getsockname()[1], data.getsockname()[1]
        self.link = Link(HOST, HOST, *ports, card_port=self._control.getsockname()[1])
        self._lock = threading.RLock()
        self._deaf = self._sequence = self._count = 0
        self._waiting, self._fed_at = b"", 0.0

    @property
    def options(self):
        """The command line that points at this card."""
        link = self.link
        ports = ["--control-port", str(link.control_port), "--data-port", str(link.data_port)]
        return ["--card", f"{HOST}:{link.card_port}", "--listen", HOST, *ports]

    @property
    def codes(self):
        return [int(event[6:8], 16) for event in self.events if event.startswith("5a a5")]

    def feed(self, stream):
        """Bytes from the radar. They leave once a full packet is waiting."""
        with self._lock:
            if self.recording:
                stream, self._fed_at = self._waiting + stream, time.monotonic()
                whole = len(stream) - len(stream) % PAYLOAD
                for at in range(0, whole, PAYLOAD):
                    self._send(stream[at : at + PAYLOAD])
                self._waiting = stream[whole:]

    def report(self, status):
        self._reply(0x0A, status)

    def power_cycle(self):
        with self._lock:
            self.recording, self._sequence, self._count, self._waiting = False, 0, 0, b""

    def step(self):
        with self._lock:
            if self._waiting and time.monotonic() - self._fed_at >= self.tail_s:
                self._send(self._waiting)
                self._waiting = b""
                self.report(0x0100)
        if select.select([self._control], [], [], 0.005)[0]:
            self._obey(self._control.recv(512))

    def close(self):
        self._control.close()
        self._out.close()

    def _obey(self, request):
        self.events.append(request.hex(" "))
        head, code, length = struct.unpack_from("<3H", request)
        self._deaf -= 1
        if self.silent or self._deaf >= 0 or (head, request[6 + length :]) != (0xA55A, b"\xaa\xee"):
            return
        if code in self.refused:
            return self._reply(code, 1)
        if code == 0x01:
            self.power_cycle()
        elif code == 0x02:
            self.on_radar_reset()
        elif code == 0x03:
            self._deaf = self.deaf_after_mode
        elif code in (0x05, 0x06):
            with self._lock:
                self.recording, self._waiting = code == 0x05, b""
            if code == 0x05:
                self.on_start()
        self._reply(code, 0x0402 if code == 0x0E else 0)

    def _reply(self, code, status):
        self._out.sendto(struct.pack("<4H", 0xA55A, code, status, 0xEEAA), (HOST, self.link.control_port))

    def _send(self, payload):
        self._sequence += 1
        if not self.lose(self._sequence):
            self._out.sendto(packet(self._sequence, self._count, payload), (HOST, self.link.data_port))
        self._count += len(payload)


class Radar(Device):
    """The SDK demo's command line. Once started, it feeds the card a frame of `frames()` every period."""

    def __init__(self, card, frames=tuple, period_s=0.01, sdk="03.03.00.03"):
        self.card, self.frames, self.period_s, self.sdk = card, frames, period_s, sdk
        self.lines = []
        self.replies = {}  # by command name: all that is printed after the echo
        self.junk = b""  # received before the first command
        self.halted = False
        self.sent = 0
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self._typed, self._run_of, self._due = b"", None, 0.0
        self._configured, self._first_start = (
            {},
            None,
        )  # the values of each command; those that may not change
        card.on_radar_reset = self.reboot

    @property
    def running(self):
        return self._run_of is not None

    def start(self):
        self._due, self._run_of = time.monotonic(), iter(self.frames())

    def reboot(self):
        self._run_of, self.halted, self._configured, self._first_start = None, False, {}, None
        os.write(self._master, b"******\n\rxWR16xx MMW Demo\n\r******\n\rmmwDemo:/>")

    def halt(self):
        """As when its processing overruns a frame."""
        os.write(self._master, self._halt(2305))

    @property
    def slope_hz_per_s(self):
        """As the firmware sets it: truncated to steps of 48.279 kHz/µs, or three quarters of that."""
        values = self._configured[b"profileCfg"]
        step = (3.6 if float(values[1]) > 70 else 2.7) * 900e3 / 2**26
        return int(float(values[7]) / step) * step * 1e12

    def step(self):
        if (run := self._run_of) is not None and time.monotonic() >= self._due:
            self._due += self.period_s
            if (frame := next(run, None)) is not None:
                self.card.feed(frame)
                self.sent += 1
        if select.select([self._master], [], [], 0.002)[0]:
            *lines, self._typed = (self._typed + os.read(self._master, 4096)).split(b"\n")
            for line in lines:
                self.lines.append(line.decode())
                self.card.events.append(line.decode())
                if not self.halted:
                    line, self.junk = self.junk + line, b""
                    os.write(self._master, line + b"\n" + self._answer(line))

    def close(self):
        os.close(self._master)
        os.close(self._slave)

    def _halt(self, line):
        self._run_of, self.halted = None, True
        return b"Exception: ./mss/mss_main.c, line %d.\n" % line

    def _halts_at_start(self):
        fixed = [self._configured.get(name) for name in (b"channelCfg", b"adcCfg", b"lowPower")]
        self._first_start = self._first_start or fixed
        streams = self._configured.get(b"lvdsStreamCfg", [b"0"] * 4)[2] != b"0"
        blocks = self._configured.get(b"adcbufCfg", [b"1"])[-1] != b"1"
        return self.sdk >= "03" and (fixed != self._first_start or (streams and blocks))

    def _answer(self, line):
        name, reply = line.split()[0], b"Done\n"
        if name in self.replies:
            return self.replies[name]
        if not name.isascii():
            reply = b"'" + name + b"' is not recognized as a CLI command\n"
        elif name == b"version":
            reply = f"Platform      : xWR16xx\n\rmmWave SDK Version      : {self.sdk}\n\rDone\n".encode()
        elif name == b"sensorStop":
            reply = reply if self.running else b"Ignored: Sensor is already stopped\nDone\n"
            self._run_of = None
        elif self.running:
            reply = b"Ignored: This command is not allowed after sensor has started\nDone\n"
        elif name != b"sensorStart":
            self._configured[name] = line.split()[1:]
        elif self.sdk >= "03.05" and b"calibData" not in self._configured:
            reply = (
                b"Error: Full configuration must be provided before sensor can be started the first time\n"
            )
            reply += b"Error -1\n"
        elif self._halts_at_start():
            return self._halt(1872)
        else:
            reply = b"Debug: Init Calibration Status = 0x7fe\n\rDone\n"
            self.start()
        return reply + b"\rmmwDemo:/>"


@contextmanager
def bench(*radar_args, **radar_options):
    """A card and its radar."""
    with Card() as card, Radar(card, *radar_args, **radar_options) as radar:
        yield card, radar


CFG = """\
% 12 288 bytes a frame
sensorStop
flushCfg
dfeDataOutputMode 1
channelCfg 15 3 0
adcCfg 2 1
adcbufCfg -1 0 0 1 1
profileCfg 0 77 30 7 62 0 0 60 1 48 2500 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 2
frameCfg 0 1 8 0 10 1 0
lvdsStreamCfg -1 0 1 0
sensorStart
"""


def write_cfg(folder, old="", new=""):
    path = folder / "radar.cfg"
    path.write_text(CFG.replace(old, new))
    return path
