"""The card's stream with nothing around it, in which a frame is found by its place."""

from __future__ import annotations

import itertools
import logging
from bisect import bisect_right
from collections.abc import Callable, Iterator

import numpy as np

from radar_io._diagnostics import PROBE_BYTES, layout_doubts
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.layout import damaged_chirps, decode_frame, headers_in_place, stream_bytes
from radar_io.limits import PAYLOAD_BYTES
from radar_io.profile import Profile
from radar_io.recordings._packets import MIN_PAYLOAD_BYTES
from radar_io.recordings._recording import Recording, of_known_length

log = logging.getLogger(__name__)


def open_stream(name: str, profile: Profile, size: int, read_at: Callable[[int, int], bytes]) -> Recording:
    """`read_at(start, count)` gives bytes of a stream of `size`. Sub-frames follow each other in it."""
    sub_frames = profile.sub_frames
    sizes = [stream_bytes(each) for each in sub_frames]
    *starts, cycle = itertools.accumulate(sizes, initial=0)
    for doubt in layout_doubts(read_at(0, min(max(PROBE_BYTES, sizes[0]), size)), profile):
        log.warning("%s: %s", name, doubt)
    last = bisect_right(starts, size % cycle) - 1
    count = size // cycle * len(sizes) + last
    if (rest := size % cycle - starts[last]) or not count:
        _report_rest(name, count, rest, sizes[last])

    def read_from(first: int) -> Iterator[Frame]:
        for number in range(first, count):
            cycles, place = divmod(number, len(sizes))
            own, start = sub_frames[place], cycles * cycle + starts[place]
            if len(raw := read_at(start, sizes[place])) < sizes[place]:
                raise InputError(f"{name} shrank while it was read, at frame {number}.")
            holes = _zero_filled(raw, start)
            if own.layout.hsi_header and not holes and any(raw) and not headers_in_place(raw, own):
                raise InputError(
                    f"{name}: the HSI headers of frame {number} are out of place. "
                    "Is it the profile it was recorded with, and was the software stream off?"
                )
            missing = damaged_chirps(own, holes) if holes else ()
            yield Frame(own, decode_frame(raw, own), number, profile.time_of(number), missing_chirps=missing)

    return of_known_length(profile, count, read_from)


def _report_rest(name: str, frames: int, rest: int, frame_bytes: int) -> None:
    """A trailing part is a warning, and no whole frame an error."""
    lacking = frame_bytes - rest
    found = (
        f"{name} holds {frames + rest * 100 // frame_bytes / 100:.10g} frames of {frame_bytes} bytes: "
        f"the last lacks {lacking} byte{'s' * (lacking > 1)}"
    )
    question = "Was it cut short, or recorded with another profile?"
    if not frames:
        raise InputError(f"{found}, so there is no whole frame. {question}")
    log.warning("%s and is left out. %s", found, question)


def _zero_filled(raw: bytes, offset: int) -> list[tuple[int, int]]:
    """Byte ranges where the recorder put zeros for lost packets: they begin and end where packets do."""
    zero = np.frombuffer(raw, dtype=np.uint64) == 0
    if not zero.any() or zero.all():
        return []
    runs = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2) * 8
    on_packet_edge = ((runs + offset % PAYLOAD_BYTES) % PAYLOAD_BYTES == 0) | (runs == 0) | (runs == len(raw))
    long_enough = runs[:, 1] - runs[:, 0] >= MIN_PAYLOAD_BYTES
    return [(start, stop) for start, stop in runs[on_packet_edge.all(axis=1) & long_enough].tolist()]
