"""Packets as TI's demos write them, and a pseudo-terminal that stands for the board's data port."""

import os
import struct
import tty

import numpy as np

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])


def packet(frame, records, count, sdk=3, platform=0x1843, sub_frame=0):
    body = b"".join(struct.pack("<2I", kind, len(value)) + value for kind, value in records)
    body = (b"" if platform == 0x1443 else struct.pack("<I", sub_frame)) + body
    length = -(-(36 + len(body)) // 32) * 32
    header = struct.pack(
        "<7I", sdk << 24 | 5 << 16, length, 0xA0000 | platform, frame, 0, count, len(records)
    )
    return (MAGIC + header + body).ljust(length, b"\x0f")


def sdk3(frame, points, snr_db=25.0, **header):
    """`points` are (x, y, z, velocity)."""
    side = struct.pack("<2h", round(10 * snr_db), 500) * len(points)
    records = [(1, np.array(points, "<f4").tobytes()), (7, side)] if len(points) else []
    return packet(frame, [*records, (6, bytes(24))], len(points), **header)


def sdk2(frame, points, platform=0x1642):
    """`points` are (x, y, z, Doppler bin)."""
    rows = [(0, doppler, 900, *(round(512 * each) for each in place)) for *place, doppler in points]
    body = struct.pack("<2H", len(points), 9) + np.array(rows, "<i2").tobytes()
    return packet(frame, [(1, body)], len(points), sdk=2, platform=platform)


def walk(frames, first=1):
    """Someone walks away at 0.5 m/s, in packets 0.1 s apart."""
    rng = np.random.default_rng(0)
    places = (np.array([0.5, 2 + 0.05 * k, 0.2, 0.5]) + rng.normal(0, 0.05, (6, 4)) for k in range(frames))
    return [sdk3(first + k, points) for k, points in enumerate(places)]


class Port:
    """`path` is a link to the terminal, which is a new one each time that the cable is plugged in."""

    def __init__(self, path):
        self.path = path
        self.plug_in()

    def plug_in(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path.symlink_to(os.ttyname(self._slave))

    def pull(self):
        self.path.unlink()
        os.close(self._master)
        os.close(self._slave)

    def write(self, data):
        while data:
            data = data[os.write(self._master, data) :]

    def fileno(self):
        return self._slave

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.pull()
