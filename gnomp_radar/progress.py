"""Signs of life during long work, in a terminal or a notebook."""

from __future__ import annotations

import operator
import sys
import time
from collections.abc import Iterable, Iterator

from gnomp_radar.readable import counted
from radar_io.frame import Frame

_REDRAW_S = 0.25


def with_progress(frames: Iterable[Frame], label: str, shown: bool) -> Iterable[Frame]:
    """The same frames, counted on standard error as they are taken."""
    if not shown:
        return frames
    # A recording tells its length here if it can do so without a full pass.
    total = frames.frames if hasattr(frames, "frames") else operator.length_hint(frames)
    return _counting(frames, label, total)


def _counting(frames: Iterable[Frame], label: str, total: int | None) -> Iterator[Frame]:
    """A plain line: rich's bar needs widgets in a notebook, and takes over the caller's standard output."""
    start = drawn = time.monotonic()
    done = 0
    for done, frame in enumerate(frames, 1):
        yield frame
        if (now := time.monotonic()) - drawn >= _REDRAW_S:
            drawn = now
            share = f" of {total}" if total else ""
            # The cursor waits at the start of the line, so that a message replaces the count.
            print(f"{label}: frame {done}{share}", end="\r", file=sys.stderr, flush=True)
    print(f"{label}: {counted(done, 'frame')} in {time.monotonic() - start:.1f} s", file=sys.stderr)
