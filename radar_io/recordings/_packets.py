"""Recordings that keep the card's packets. They go through the same assembler as a live stream."""

from __future__ import annotations

import itertools
import logging
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from radar_io._diagnostics import PROBE_BYTES, layout_doubts, settle_headers
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.layout import cycle_bytes, refuse_mixed, stream_bytes
from radar_io.live.assembler import HEADER_BYTES, WINDOW_PACKETS, Assembler
from radar_io.profile import Profile
from radar_io.recordings._recording import Recording, Warn, warn_once

log = logging.getLogger(__name__)

MIN_PAYLOAD_BYTES, MAX_PAYLOAD_BYTES = 48, 1462  # by the card's user guide

Datagrams: TypeAlias = Callable[[], Iterator[tuple[bytes, float]]]  # each with its time


def open_packets(name: str, profile: Profile, datagrams: Datagrams, *, stamped: bool) -> Recording:
    refuse_mixed(profile, name)
    # Programs on the host do these, not the card.
    profile = profile.with_layout(reordered=False, msb_toggled=False, transmitters_first=False)
    start, head = _head(datagrams)
    if start == 0:
        profile = settle_headers(head, profile, name)
    for doubt in layout_doubts(head[-start % cycle_bytes(profile) :], profile):
        log.warning("%s: %s", name, doubt)
    warn = warn_once(log)

    def read() -> Iterator[Frame]:
        for frame in _frames(name, profile, datagrams, warn):
            yield frame if stamped else replace(frame, time=profile.time_of(frame.number))

    recording = Recording(profile, None, read)
    next(iter(recording))  # refuses a file with no frame now, not in the middle of a run
    return recording


def position(datagram: bytes) -> int:
    return int.from_bytes(datagram[4:HEADER_BYTES], "little")


def _head(datagrams: Datagrams) -> tuple[int, bytes]:
    """Where the recorded stream starts, and its bytes from there up to the first loss."""
    first = itertools.islice(datagrams(), PROBE_BYTES // MAX_PAYLOAD_BYTES)
    payloads = {position(datagram): datagram[HEADER_BYTES:] for datagram, _ in first}
    start, head = min(payloads, default=0), bytearray()
    while payload := payloads.get(start + len(head)):
        head += payload
    return start, bytes(head)


def _frames(name: str, profile: Profile, datagrams: Datagrams, warn: Warn) -> Iterator[Frame]:
    ends = deque([0], maxlen=WINDOW_PACKETS)  # of the latest packets, which may be out of order

    def assembled() -> Iterator[Frame]:
        assembler = Assembler(profile)
        for datagram, time in datagrams():
            ends.append(position(datagram) + len(datagram) - HEADER_BYTES)
            yield from assembler.add(datagram, time)
        yield from assembler.flush()

    last, count = None, 0
    for frame in assembled():  # one behind, since only the end of the file shows a frame to be cut short
        if last is not None:
            yield last
        last, count = frame, count + 1
    rest = max(ends) % cycle_bytes(profile)
    for size in map(stream_bytes, profile.sub_frames):
        if rest < size:
            break
        rest -= size
    if last is not None and not (rest and not last.received[-1, -1]):
        yield last
    elif count > 1:
        warn("%s ends %d bytes into a frame of %d; that part is left out.", name, rest, size)
    else:
        raise InputError(
            f"{name} holds no whole frame of {size} bytes. Was it recorded with another profile?"
        )
