"""Frames from the card's packets.

The card's stream has no frame marks. Each packet says how many bytes were sent before it, and that
count alone places it.
"""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

from radar_io.frame import Frame
from radar_io.layout import damaged_chirps, decode_frame
from radar_io.limits import PAYLOAD_BYTES
from radar_io.live.counts import StreamCounts
from radar_io.live.stream import Framing, OpenFrame
from radar_io.profile import Profile

HEADER_BYTES = 10  # a 4-byte sequence number, which adds nothing to the 6-byte count that follows
COUNT_WRAP = 2**48

WINDOW_PACKETS = 64  # how far out of order a packet may come
WINDOW_BYTES = WINDOW_PACKETS * PAYLOAD_BYTES
GRACE_S = 0.25  # and how late
CONFIRMING_PACKETS = 3  # in a row, before a jump in the count is believed

# When the radar falls silent, the card holds the last, short packet back for 2 s.
SILENCE_S = 1.5
ENDED_S = 3.0

log = logging.getLogger(__name__)


class _Packet(NamedTuple):
    position: int  # the card's byte count, without its wrap
    payload: bytes
    time: float


class Assembler:
    """Yields frames in order, stamped with the time of their first packet.

    A frame's number is its place in the card's stream; after a restart the numbers carry on rising.
    """

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.counts = StreamCounts()
        self._framing = Framing(profile)
        self._head: int | None = None  # the position that the next packet should have
        self._heard_at, self._heard_bytes = -math.inf, 0  # of the latest packet
        self._origin = 0  # the position at which frame 0 of this run begins
        self._first_number = 0  # of that frame
        self._last_number = -1  # of the latest frame given out
        self._next = 0  # the index in this run of the earliest frame not yet given out
        self._joined = 0  # the index of the frame in which we began to listen
        self._open: dict[int, OpenFrame] = {}
        self._strays: list[_Packet] = []  # consecutive packets that do not fit the stream

    @property
    def pending(self) -> bool:
        """Whether part of a frame has come and the rest may follow."""
        return bool(self._open)

    def add(self, datagram: bytes, time: float) -> list[Frame]:
        """Take one UDP datagram, and return the frames that are now finished."""
        self.counts.packets += 1
        if len(datagram) <= HEADER_BYTES:
            self.counts.ignored_packets += 1
            return []
        count = int.from_bytes(datagram[4:HEADER_BYTES], "little")
        payload = datagram[HEADER_BYTES:]
        after_silence = time - self._heard_at >= SILENCE_S
        is_tail = after_silence and len(payload) < self._heard_bytes
        self._heard_at, self._heard_bytes = time, len(payload)
        if self._head is None:
            return self._follow([_Packet(count, payload, time)])
        lead = (count - self._head + COUNT_WRAP // 2) % COUNT_WRAP - COUNT_WRAP // 2
        if lead < 0 and after_silence and count < WINDOW_BYTES:
            return self._follow([_Packet(count, payload, time)])
        if lead > WINDOW_BYTES or not self._place(self._head + lead, payload, time):
            return self._hold(_Packet(count, payload, time))
        if self._strays and lead >= 0:
            self._forget_strays()
        if is_tail and lead >= 0:
            return self._end_run()
        return self._finish_due(time)

    def expire(self, time: float) -> list[Frame]:
        """Call while nothing arrives: gives up on packets that are overdue."""
        return self.flush() if time - self._heard_at >= ENDED_S else self._finish_due(time)

    def flush(self) -> list[Frame]:
        """Every frame that has begun, whole or not."""
        return [frame for index in sorted(self._open) if (frame := self._finish(index))]

    def _place(self, position: int, payload: bytes, time: float) -> bool:
        """Copy a payload into the frames that it spans. False if it brings nothing new."""
        assert self._head is not None
        news = position >= self._head
        self._head = max(self._head, position + len(payload))
        position -= self._origin
        while payload:
            index = self._framing.index(position)
            start, stop = self._framing.start(index), self._framing.start(index + 1)
            piece, payload = payload[: stop - position], payload[stop - position :]
            if index >= self._next:
                if index not in self._open:
                    self._open[index] = OpenFrame(stop - start, time)
                news |= self._open[index].fill(position - start, piece)
            position = stop
        return news

    def _hold(self, stray: _Packet) -> list[Frame]:
        """Hold a packet whose byte count does not fit the stream.

        One such packet is a duplicate or junk. Several in a row mean that the stream has jumped or restarted.
        """
        assert self._head is not None
        if self._strays and not 0 < abs(stray.position - self._strays[-1].position) <= WINDOW_BYTES:
            self._forget_strays()
        self._strays.append(stray)
        # Old packets can come again in a burst, so it takes many to go back anywhere but to the start.
        positions = [packet.position for packet in self._strays]
        at_start = min(positions) == 0 and max(positions) <= 2 * len(positions) * PAYLOAD_BYTES
        ahead = min(positions) >= self._head % COUNT_WRAP
        if len(self._strays) < (CONFIRMING_PACKETS if at_start or ahead else WINDOW_PACKETS):
            return []
        packets, self._strays = self._strays, []
        return self._follow(sorted(packets))

    def _forget_strays(self) -> None:
        self.counts.ignored_packets += len(self._strays)
        self._strays = []

    def _follow(self, packets: list[_Packet]) -> list[Frame]:
        """Take up the stream where these packets are."""
        start, frames = packets[0].position, []
        if self._head is not None and start >= self._head % COUNT_WRAP:
            wraps = self._head - self._head % COUNT_WRAP  # a long loss within one run
        else:
            frames = self.flush()
            self.counts.restarts += self._head is not None
            self._begin_run(origin=0, head=start)
            wraps = 0
        for position, payload, time in packets:
            self._place(wraps + position, payload, time)
        return frames + self._finish_due(packets[-1].time)

    def _end_run(self) -> list[Frame]:
        """The card has sent its remainder, so the radar is silent and its next byte will begin a frame."""
        assert self._head is not None
        frames = self.flush()
        if extra := (self._head - self._origin) % self._framing.cycle_bytes:
            log.warning(
                "The radar fell silent %d bytes into a frame of %d. Unless it was reset or was already "
                "running when the card started, the profile is not the one that it runs.",
                extra,
                self._framing.cycle_bytes,
            )
            self._begin_run(origin=self._head, head=self._head)
        return frames

    def _begin_run(self, origin: int, head: int) -> None:
        number = self._last_number + 1
        self._first_number = number + -number % self._framing.cycle_frames  # the number tells the sub-frame
        self._origin, self._head = origin, head
        self._next = self._joined = self._framing.index(head - origin)

    def _finish_due(self, time: float) -> list[Frame]:
        frames = []
        while self._open and self._is_due(index := min(self._open), time):
            if frame := self._finish(index):
                frames.append(frame)
        return frames

    def _is_due(self, index: int, time: float) -> bool:
        """Whether nothing more can be expected for this frame, or for any that are missing before it."""
        assert self._head is not None
        frame = self._open[index]
        if not frame.holes and index == self._next:
            return True
        beyond = self._head - self._origin - self._framing.start(index + 1)
        if beyond < 0:
            return False
        frame.passed_at = min(frame.passed_at, time)
        return beyond >= WINDOW_BYTES or time - frame.passed_at >= GRACE_S

    def _finish(self, index: int) -> Frame | None:
        frame = self._open.pop(index)
        self.counts.lost_bytes += self._framing.start(index) - self._framing.start(self._next)
        self._next = index + 1
        if frame.holes:
            began_before_we_listened = index == self._joined > 0 and frame.holes[0][0] == 0
            only_padding = frame.raw.count(0) == len(frame.raw)  # some cards fill up their last packet
            if began_before_we_listened or only_padding:
                return None
            self.counts.lost_bytes += sum(stop - start for start, stop in frame.holes)
            self.counts.incomplete_frames += 1
        self.counts.frames += 1
        self.counts.last_time = frame.time
        if self.counts.frames == 1:
            self.counts.first_time = frame.time
        self._last_number = self._first_number + index
        profile = self._framing.profile(index)
        samples = decode_frame(frame.raw, profile)
        missing = damaged_chirps(profile, frame.holes) if frame.holes else ()
        return Frame(profile, samples, self._last_number, frame.time, missing_chirps=missing)
