"""From the bytes of a board's data port to frames, with a count of all that is lost on the way."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from radar_io._points._axes import ELEVATION, VELOCITY, Values, strongest_first
from radar_io._points._packets import Splitter
from radar_io._points._stand_in import GrowingStandIn
from radar_io._points._tlvs import DamagedPacket, ForeignPacket, Packet, read_packet
from radar_io.errors import argument
from radar_io.frame import DetectedPoints, Frame
from radar_io.profile import Profile

log = logging.getLogger(__name__)

USUAL_PERIOD_S = 0.1  # of TI's stock configurations
SHORT_GAP = 8  # frames. A number that steps further, or back, waits for the next packet to confirm it
MAX_GAP = 100_000  # frames, or hours. A greater step in the numbers is damage, or another run


@dataclass(slots=True)
class PacketCounts:
    packets: int = 0  # whole ones, each of which became a frame
    points: int = 0
    damaged: int = 0  # cut, or with impossible contents
    foreign: int = 0  # of another firmware
    missing: int = 0  # frame numbers that were passed over, the damaged packets' among them
    restarts: int = 0  # of the frame numbers
    skipped_bytes: int = 0  # outside any packet

    def __str__(self) -> str:
        losses = {
            "damaged packets": self.damaged,
            "packets of another kind": self.foreign,
            "frames missing by their numbers": self.missing,
            "restarts of the numbers": self.restarts,
            "bytes outside packets": self.skipped_bytes,
        }
        listed = "".join(f"; {name}: {count}" for name, count in losses.items() if count)
        return f"{self.packets} packet{'s' * (self.packets != 1)} with {self.points} points{listed}"


class BoardStream:
    """Frames keep the board's numbers. A packet has no time, so that is counted in frame periods from 0."""

    def __init__(self, profile: Profile | None, warn: Callable[[str], None] = log.warning) -> None:
        self.counts = PacketCounts()
        self.firmware: str | None = None  # of the last whole packet
        self._profile, self._warn = profile, warn
        self._splitter, self._stand_in = Splitter(), GrowingStandIn(USUAL_PERIOD_S)
        self._last: tuple[int, float] | None = None  # number and time
        self._number: int | None = None  # the board's own, of the last packet that was believed
        self._held: Packet | None = None
        self._has_heights = False
        self._foreign_types: tuple[int, ...] = ()

    def feed(self, data: bytes) -> Iterator[Frame]:
        """The frames that these bytes complete. No bytes stand for a pause in the stream."""
        return self._frames(self._splitter.feed(data) if data else self._splitter.pause())

    def end(self) -> Iterator[Frame]:
        """The stream has broken off. It may go on later."""
        yield from self._frames(self._splitter.end())
        held, self._held = self._held, None
        if held is not None:
            yield self._frame(held)

    def why_no_frames(self) -> str:
        """To follow the name of the port or the file, once bytes have come and no frame has."""
        if self.counts.foreign:
            types = ", ".join(map(str, self._foreign_types[:8])) or "none"
            return (
                f"has packets of another lab's firmware, such as the vital-signs demo, with no points that "
                f"are read (TLV types {types}). Use the out-of-box demo with guiMonitor's points on, or the "
                "people-tracking lab"
            )
        if self.counts.damaged:
            return (
                "is a board's serial output, but has no whole packet that is read. It is damaged, or from "
                "another lab, whose header differs. Use the out-of-box demo or the people-tracking lab"
            )
        return "has no packet of the demo. Check that it is the board's second serial port, and its baud rate"

    def _frames(self, packets: Iterable[bytes | None]) -> Iterator[Frame]:
        counts = self.counts
        for data in packets:
            try:
                if data is None:
                    raise DamagedPacket
                packet = read_packet(data)
            except DamagedPacket:
                counts.damaged += 1
            except ForeignPacket as error:
                counts.foreign, self._foreign_types = counts.foreign + 1, error.args[0]
            else:
                yield from self._believed(packet)
        counts.skipped_bytes = self._splitter.skipped_bytes

    def _believed(self, packet: Packet) -> Iterator[Frame]:
        """A packet has no checksum, and one flipped bit in its number would move all later times."""
        held, self._held = self._held, None
        if held is not None:
            if _follows(packet.frame, self._number) and not _follows(packet.frame, held.frame):
                self.counts.damaged += 1
            else:
                yield self._frame(held)
        if _follows(packet.frame, self._number):
            yield self._frame(packet)
        else:
            self._held = packet

    def _frame(self, packet: Packet) -> Frame:
        self._number = packet.frame
        self.firmware = f"xWR{packet.platform:04x} with SDK {packet.sdk[0]}.{packet.sdk[1]}"
        sub_frames = self._profile.sub_frames if self._profile else ()
        turn = packet.sub_frame % max(len(sub_frames), 1)
        given = sub_frames[turn] if sub_frames else None
        points = strongest_first(self._measured(packet, given))
        profile = given or self._stand_in.holding(points)
        number = packet.frame * max(len(sub_frames), 1) + turn
        self.counts.packets += 1
        self.counts.points += len(points)
        return Frame(profile, DetectedPoints(points, given is None), number, self._time(number, profile))

    def _measured(self, packet: Packet, profile: Profile | None) -> Values:
        points = packet.points
        # Antennas at one height make the firmware write z = 0.
        self._has_heights = self._has_heights or bool(points[:, ELEVATION].any())
        if not self._has_heights:
            points[:, ELEVATION] = np.nan
        if profile is None and not self.counts.packets:
            lacks = ", and velocities are null" if packet.sdk[0] < 3 else ""
            self._warn(
                f"Without {argument('profile')}, frames are taken to be {USUAL_PERIOD_S} s apart{lacks}."
            )
        if packet.in_doppler_bins and profile is not None:
            size = 1 << (profile.loops - 1).bit_length()  # of the demo's Doppler FFT
            signed = (points[:, VELOCITY] + size // 2) % size - size // 2
            points[:, VELOCITY] = signed * 2 * profile.max_velocity_mps / size
        elif packet.in_doppler_bins:
            points[:, VELOCITY] = np.nan
        return points

    def _time(self, number: int, profile: Profile) -> float:
        time = 0.0
        if self._last is not None:
            before, time = self._last
            if 0 < number - before <= MAX_GAP:
                self.counts.missing += number - before - 1
                clock = self._profile or profile
                time += clock.time_of(number) - clock.time_of(before)
            else:
                self.counts.restarts += number != before
                time += profile.frame_period_s
        self._last = number, round(time, 6)
        return self._last[1]


def _follows(number: int, before: int | None) -> bool:
    return before is None or 0 <= number - before <= SHORT_GAP
