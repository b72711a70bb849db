"""What every kind of recording is opened as."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from radar_io.frame import Frame
from radar_io.profile import Profile

Warn = Callable[..., None]


@dataclass(frozen=True, slots=True)
class Recording:
    """Frames on disk. Each pass reads them afresh, one at a time, and no file stays open in between."""

    profile: Profile  # of the first frame
    frames: int | None  # how many; None where only a full pass can tell
    _read: Callable[[], Iterator[Frame]] = field(repr=False)

    def __iter__(self) -> Iterator[Frame]:
        return self._read()


def warn_once(log: logging.Logger) -> Warn:
    """Gives each warning about a recording once, however often it is read."""
    return functools.cache(log.warning)
