"""What a picture needs to remember of a recording, in memory that does not grow with its length."""

from __future__ import annotations

from dataclasses import dataclass, field

from gnomp_radar.results import Detection, Result, Target

MAX_MOMENTS = 2000  # about one for each pixel along the time axis
MAX_DETECTIONS = 64  # of each moment, movers first; more would only blacken the picture


@dataclass(frozen=True, slots=True)
class Moment:
    seconds: float  # since the first frame
    run: int  # counts the sensor's restarts, after which ids start again
    detections: list[Detection]
    targets: list[Target]


@dataclass(slots=True)
class Track:
    id: int
    seconds: list[float] = field(default_factory=list)
    states: list[Target] = field(default_factory=list)


class History:
    """Evenly spaced moments of one sensor: every frame at first, then every second one, and so on."""

    def __init__(self) -> None:
        self.moments: list[Moment] = []
        self.frames = 0
        self.seconds = 0.0
        self._stride = 1
        self._run = 0
        self._last: tuple[int, float] | None = None

    def add(self, result: Result, frame_period_s: float) -> None:
        measurement = result.measurement
        if self._last is not None:
            number, time = self._last
            self._run += measurement.frame < number or measurement.time < time
            self.seconds += measurement.time - time if measurement.time > time else frame_period_s
        self._last = measurement.frame, measurement.time

        if self.frames % self._stride == 0:
            detections = sorted(measurement.detections, key=lambda each: bool(each.static))[:MAX_DETECTIONS]
            self.moments.append(Moment(self.seconds, self._run, detections, result.targets))
        if len(self.moments) > MAX_MOMENTS:
            self.moments, self._stride = self.moments[::2], 2 * self._stride
        self.frames += 1

    def tracks(self) -> list[Track]:
        """Each unbroken life of an id, in order of appearance."""
        tracks: list[Track] = []
        alive: dict[tuple[int, int], Track] = {}
        for moment in self.moments:
            before, alive = alive, {}
            for target in moment.targets:
                key = moment.run, target.id
                if (track := before.get(key)) is None:
                    tracks.append(track := Track(target.id))
                track.seconds.append(moment.seconds)
                track.states.append(target)
                alive[key] = track
        return tracks
