"""The whole chain in the caller's own process: the two steps that the service spreads over workers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from gnomp_radar._rooms import Rooms
from gnomp_radar.follower import Follower
from gnomp_radar.frames import Numbering, make_settings, several
from gnomp_radar.notices import Notices
from gnomp_radar.processing import process_frame
from gnomp_radar.progress import with_progress
from gnomp_radar.results import Result
from gnomp_radar.settings import Settings
from radar_io.errors import InputError, quote
from radar_io.frame import Frame


class Processor:
    """Takes frames one at a time, in order, and keeps each sensor's tracks in between.

    Any setting is a keyword, on top of `settings` if given.

    >>> processor = gr.Processor(bits=2, zones={"door": [(0, 2), (2, 2), (2, 5), (0, 5)]})
    >>> for frame in gr.open("walker.bin", "walker.profile.json"):
    ...     result = processor(frame)
    >>> result
    <Result of frame 24 of 'default' at 0.960 s: 2 detections, 1 target>
    >>> result.zones
    {'door': [1]}
    """

    def __init__(self, settings: Settings | None = None, **changes: Any) -> None:
        if not isinstance(settings, Settings | None):
            raise InputError(f"Give settings by name, such as bits=2, and not as {quote(settings)}.")
        self.settings = make_settings(settings, changes)
        self._numbering, self._rooms = Numbering(), Rooms()
        self._followers: defaultdict[str, Follower] = defaultdict(Follower)
        self._notices = Notices(None if "bits" in self.settings.model_fields_set else "bits=16")

    def __call__(self, frame: Frame) -> Result:
        return self.results(frame)[0]

    def results(self, frame: Frame) -> list[Result]:
        """The frame's result, followed by a result for each of the sensor's rooms that is due to report."""
        frame = self._numbering(frame)
        settings = self.settings.for_sensor(frame.sensor, frame.profile)
        self._notices.before(frame, settings)
        measurement = process_frame(frame, settings)
        result = self._followers[frame.sensor].follow(measurement, frame.profile, settings)
        results = [result, *self._rooms.follow(result, frame.profile, self.settings)]
        for each in results:
            self._notices.after(each)
        return results

    def __repr__(self) -> str:
        chosen = self.settings.given()
        return f"Processor({', '.join(f'{key}={value!r}' for key, value in chosen.items())})"


def process(
    frames: Iterable[Frame], settings: Settings | None = None, *, progress: bool = False, **changes: Any
) -> Iterator[Result]:
    """Each frame's result, as it is asked for. Settings are as for `Processor`; `progress` counts the frames.

    The results of `rooms` come between those of the frames.

    >>> results = list(gr.process(gr.open("walker.bin", "walker.profile.json"), bits=16))
    >>> for each in results[0].detections:
    ...     print(f"{each.range_m:.1f} m, {each.velocity_mps:z.1f} m/s")
    6.6 m, 0.0 m/s
    2.9 m, 1.0 m/s
    """
    processor, counted = (
        Processor(settings, **changes),
        with_progress(several(frames), "Processing", progress),
    )
    return (result for frame in counted for result in processor.results(frame))
