"""What the live pipeline knows of one sensor: its frames in flight, its latest result and its counts."""

from __future__ import annotations

import time
from collections import Counter, deque
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Literal

from gnomp_radar.follower import Follower, silence_s
from gnomp_radar.results import Event, Measurement, Result
from gnomp_radar.settings import Settings
from radar_io.frame import Frame
from radar_io.profile import Profile

DropReason = Literal["queue_full", "too_old", "memory"]
FailReason = Literal["error", "worker_lost", "late"]

RATE_WINDOW_S = 2.0
MAX_MARKS = 1024  # events that a rate is measured over


@dataclass(slots=True, eq=False)
class Job:
    """A frame on its way through the pipeline. Times are `time.monotonic()`."""

    frame: Frame
    arrived: float
    settings: Settings = field(init=False)  # these three are set when a worker gets the frame
    future: Future[Measurement] = field(init=False)
    started: float = field(init=False)
    finished: float | None = None


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Latest:
    """A result, with what it was made from."""

    result: Result
    frame: Frame
    settings: Settings
    arrived: float
    latency_s: float
    stage_seconds: dict[str, float]  # those outside the worker

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.arrived

    @property
    def stale(self) -> bool:
        return self.age_s > silence_s(self.frame.profile)


@dataclass(frozen=True, slots=True)
class SensorStatus:
    """A sensor's state at one moment: received = processed + dropped + failed + in_flight."""

    name: str
    profile: Profile
    max_range_m: float
    max_velocity_mps: float
    rate_hz: float  # results a second
    latency_s: float | None  # of the latest result, from the frame's arrival
    link_bytes_per_s: float
    age_s: float | None
    stale: bool
    received: int
    processed: int
    dropped: int
    failed: int
    in_flight: int
    skipped: int  # numbers that never arrived
    restarts: int
    sensors: list[str] | None = None  # of a room
    silent: list[str] | None = None  # those of them that are stale, or were never heard


class Rate:
    """An amount a second, over the last few."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque(maxlen=MAX_MARKS)  # (time, total until then)

    def add(self, amount: int, now: float) -> None:
        self._marks.append((now, amount + (self._marks[-1][1] if self._marks else 0)))
        while len(self._marks) > 2 and self._marks[1][0] < now - RATE_WINDOW_S:
            self._marks.popleft()

    def per_second(self) -> float:
        if not self._marks:
            return 0.0
        (start, before), (end, after) = self._marks[0], self._marks[-1]
        return (after - before) / (end - start) if end > start else 0.0


class Sensor:
    """The pipeline changes this under its lock. `latest` may be read without it."""

    def __init__(self, name: str, profile: Profile) -> None:
        self.name, self.profile = name, profile
        self.newest: Frame  # to arrive
        self.waiting: deque[Job] = deque()  # for a worker
        self.working: deque[Job] = deque()  # with a worker, or finished behind one that is not
        self.running = 0
        self.worker_seconds = 0.0  # its place in the turn for workers
        self.follower = Follower()
        self.latest: Latest | None = None
        self.is_live = False  # from a result until the silence after it has been reported
        self.heard = self.answered = 0.0  # when the last frame came, and the last result
        self.received = self.processed = self.skipped = 0
        self.dropped: Counter[DropReason] = Counter()
        self.failed: Counter[FailReason] = Counter()
        self.warnings: Counter[str] = Counter()  # frames, by code
        self._number: int | None = None
        self._results, self._bytes = Rate(), Rate()

    @property
    def overdue_s(self) -> float:
        """How long its next result is overdue. Negative while the last one is current."""
        return time.monotonic() - self.answered - silence_s(self.profile)

    @property
    def in_flight(self) -> int:
        return len(self.waiting) + len(self.working)

    def note_arrival(self, job: Job, wire_bytes: int) -> None:
        if self._number is not None and job.frame.profile == self.profile:
            self.skipped += max(0, job.frame.number - self._number - 1)
        self._number, self.profile, self.heard = job.frame.number, job.frame.profile, job.arrived
        self.newest, self.received = job.frame, self.received + 1
        self._bytes.add(wire_bytes, job.arrived)

    def follow(self, job: Job, measurement: Measurement) -> Latest:
        """Turn the next measurement into the latest result."""
        before = time.monotonic()
        result = self.follower.follow(measurement, job.frame.profile, job.settings)
        return self._conclude(
            job, result, {"queue": job.started - job.arrived, "tracking": time.monotonic() - before}
        )

    def _conclude(self, job: Job, result: Result, stages: dict[str, float]) -> Latest:
        now = time.monotonic()
        self.processed, self.answered, self.is_live = self.processed + 1, now, True
        self.warnings.update({warning.code for warning in result.warnings})
        self._results.add(1, now)
        self.latest = Latest(result, job.frame, job.settings, job.arrived, now - job.arrived, stages)
        return self.latest

    def end_tracks(self) -> Result | None:
        """The last frame once more, with nothing in it but the events that end its targets, if it had any."""
        if self.latest is None or not (events := self._end()):
            return None
        last = self.latest.result
        nothing = replace(last.measurement, ranges=[], detections=[], warnings=[], ego_velocity_mps=None)
        tripwires = {name: dict(counts) for name, counts in last.tripwires.items()}
        for event in events:
            if event.zone and event.direction:
                tripwires[event.zone][event.direction] += 1
        return Result(nothing, [], {zone: [] for zone in last.zones}, events, tripwires)

    def _end(self) -> list[Event]:
        return self.follower.end()

    def status(self) -> SensorStatus:
        latest = self.latest
        stale = latest is None or latest.stale
        silent = time.monotonic() - self.heard > silence_s(self.profile)
        return SensorStatus(
            name=self.name,
            profile=self.profile,
            max_range_m=self.profile.max_range_m,
            max_velocity_mps=self.profile.max_velocity_mps,
            rate_hz=0.0 if stale else self._results.per_second(),
            latency_s=None if latest is None else latest.latency_s,
            link_bytes_per_s=0.0 if silent else self._bytes.per_second(),
            age_s=None if latest is None else latest.age_s,
            stale=stale,
            received=self.received,
            processed=self.processed,
            dropped=self.dropped.total(),
            failed=self.failed.total(),
            in_flight=self.in_flight,
            skipped=self.skipped,
            restarts=self.follower.restarts,
        )
