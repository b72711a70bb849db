"""What every kind of recording is opened as."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from radar_io.frame import Frame
from radar_io.profile import Profile


@dataclass(frozen=True, slots=True)
class Recording:
    """Frames on disk. Each pass reads them afresh, one at a time, and no file stays open in between."""

    profile: Profile  # of the first frame
    frames: int | None  # how many; None where only a full pass can tell
    _read: Callable[[], Iterator[Frame]] = field(repr=False)

    def __iter__(self) -> Iterator[Frame]:
        return self._read()
