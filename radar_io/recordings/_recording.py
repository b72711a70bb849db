"""What every kind of recording is opened as."""

from __future__ import annotations

import functools
import itertools
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, overload

from radar_io.frame import Frame
from radar_io.profile import Profile

Warn = Callable[..., None]


class Index(NamedTuple):
    """How many frames there are, and how to read on from the one at a position."""

    length: int
    read_from: Callable[[int], Iterator[Frame]]


@dataclass(frozen=True)
class Recording:
    """Frames on disk. Each pass reads them afresh, one at a time.

    `len(recording)`, `recording[3]` and `recording[10:20]` work as on a list. The first of them takes
    one pass over a file of packets or an MCAP file.
    """

    profile: Profile  # of the first frame
    frames: int | None  # how many the file says it holds; None where only a full pass can tell
    _read: Callable[[], Iterator[Frame]]
    # What a kind of file can do better than by a plain pass:
    _make_index: Callable[[], Index] | None = None
    _count_by_sensor: Callable[[], dict[str, int]] | None = None
    _read_with_results: Callable[[], Iterator[Frame | dict[str, Any]]] | None = None
    files: tuple[Path, ...] = ()  # that it is read from
    summary: str | None = None  # of a log: its firmware, and what is lost in it

    def __iter__(self) -> Iterator[Frame]:
        return self._read()

    def __len__(self) -> int:
        return self._index.length

    def __bool__(self) -> bool:
        return self.frames != 0  # without the pass that `len` may take

    @overload
    def __getitem__(self, position: int) -> Frame: ...
    @overload
    def __getitem__(self, position: slice) -> Recording: ...
    def __getitem__(self, position: int | slice) -> Frame | Recording:
        positions, read_from = range(len(self)), self._index.read_from
        if not isinstance(position, slice):
            if not -len(self) <= position < len(self):
                raise IndexError(f"There is no frame {position} in a recording of {len(self)}.")
            return next(read_from(positions[position]))
        chosen = positions[position]

        def read_chosen(start: int) -> Iterator[Frame]:
            if (rest := chosen[start:]) and rest.step > 0:
                return itertools.islice(read_from(rest[0]), 0, rest[-1] - rest[0] + 1, rest.step)
            return (next(read_from(each)) for each in rest)

        index = Index(len(chosen), read_chosen)
        return Recording(self.profile, len(chosen), lambda: read_chosen(0), lambda: index, files=self.files)

    def __repr__(self) -> str:
        count = "frames" if self.frames is None else f"{self.frames} frame{'s' * (self.frames != 1)}"
        if self.frames and not self[0].has_samples:
            return f"<Recording of {count} of points>"
        return f"<Recording of {count}, each (loop, slot, rx, sample) = {self.profile.shape}>"

    def frames_by_sensor(self) -> dict[str, int]:
        """How many frames each sensor has, in order of appearance; from the file's summary if it has one."""
        if self._count_by_sensor is not None:
            return self._count_by_sensor()
        return dict(Counter(frame.sensor for frame in self))

    def with_results(self) -> Iterator[Frame | dict[str, Any]]:
        """The frames, and between them any results that `serve` recorded."""
        return (self._read_with_results or self._read)()

    @functools.cached_property
    def _index(self) -> Index:
        if self._make_index is not None:
            return self._make_index()
        return Index(sum(1 for _ in self), lambda start: itertools.islice(self, start, None))


def of_known_length(profile: Profile, length: int, read_from: Callable[[int], Iterator[Frame]]) -> Recording:
    """A recording of one sensor whose frames can be found by their position alone."""
    index = Index(length, read_from)
    return Recording(
        profile, length, lambda: read_from(0), lambda: index, lambda: {next(read_from(0)).sensor: length}
    )


def warn_once(log: logging.Logger) -> Warn:
    """Gives each warning about a recording once, however often it is read."""
    return functools.cache(log.warning)
