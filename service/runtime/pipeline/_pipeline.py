"""The live path: frames wait briefly, sensors take turns at the workers, results leave in order.

It has no thread of its own. Whoever brings an event (a frame, a finished call, a tick) moves it on.
"""

from __future__ import annotations

import functools
import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace

from gnomp_radar._rooms import refuse_room_name
from gnomp_radar.point_clouds import measure_points
from gnomp_radar.results import Measurement, Result
from gnomp_radar.settings import Settings, SettingsStore
from radar_io.errors import InputError
from radar_io.frame import Frame
from service.runtime.jobs import Measure
from service.runtime.pipeline._room import LiveRoom
from service.runtime.pipeline._sensor import DropReason, FailReason, Job, Latest, Sensor, SensorStatus
from service.runtime.workers import Pool, WorkerLost

log = logging.getLogger(__name__)

MAX_SENSORS = 256
FORGET_AFTER_S = 60.0  # at the limit, a sensor this long silent gives up its place
MAX_WAITING = 8  # frames of one sensor: enough for a burst after a hiccup on the link
MAX_WAITING_BYTES = 256 * 2**20  # of all sensors
MAX_WAIT_S = 0.25  # an older frame gives way to a newer one
MAX_HOLD_S = 1.0  # how long a finished frame waits for an earlier one


class TooManySensors(InputError):
    pass


class Pipeline:
    def __init__(self, pool: Pool, measure: Measure, settings: SettingsStore, timeout_s: float) -> None:
        self.pool, self.settings = pool, settings
        self.sensors: dict[str, Sensor] = {}  # replaced, never changed, so that readers need no lock
        self.listeners: list[Callable[[Latest], None]] = []  # called in order; they must never block
        self.silence_listeners: list[Callable[[Result], None]] = []  # see Sensor.end_tracks
        self.absence_listeners: list[Callable[[str], None]] = []  # get its name, before those above
        self.lock = threading.RLock()
        self._measure, self._timeout_s = measure, timeout_s
        self._running: set[Job] = set()
        self._waiting_bytes = 0
        self._turn = 0.0  # the fewest worker seconds among the sensors that last had frames waiting
        self._closed = False
        self._rooms_of: Settings | None = None
        self.follow_rooms()

    def follow_targets(self, listener: Callable[[Result], None]) -> None:
        """It gets every result, and the end of the targets of a sensor that falls silent."""
        self.listeners.append(lambda latest: listener(latest.result))
        self.silence_listeners.append(listener)

    def offer(self, frame: Frame, wire_bytes: int = 0, taken: Sequence[Callable[[Frame], None]] = ()) -> None:
        """Take a frame, at once, and tell `taken` before any result. In a full queue the oldest gives way."""
        job = Job(frame, time.monotonic())
        with self.lock:
            refuse_room_name(frame.sensor, self.follow_rooms())
            sensor = self.sensors.get(frame.sensor) or self._admit(frame)
            sensor.note_arrival(job, wire_bytes)
            for listener in taken:
                listener(frame)
            if not frame.has_samples:
                return self._place_points(sensor, job)
            # A sensor that was idle must not build up credit for worker time.
            sensor.worker_seconds = max(sensor.worker_seconds, self._turn)
            sensor.waiting.append(job)
            self._waiting_bytes += frame.profile.frame_bytes
            if len(sensor.waiting) > MAX_WAITING:
                self._drop(sensor, "queue_full")
            while self._waiting_bytes > MAX_WAITING_BYTES:
                self._drop(max(self.sensors.values(), key=_bytes_waiting), "memory")
            self._dispatch()

    def tick(self) -> None:
        """Call a few times a second: notices new workers, overdue frames and silent sensors."""
        with self.lock:
            self.follow_rooms()
            for sensor in self.sensors.values():
                self._deliver(sensor)
                if sensor.overdue_s > (self._timeout_s if sensor.working else 0):
                    self._end_tracks(sensor)
            self._dispatch()
            overdue = [
                job.future for job in self._running if job.started + self._timeout_s < time.monotonic()
            ]
        for future in overdue:
            future.cancel()  # frees a cluster's slot; the local pool kills the worker instead

    def statuses(self) -> list[SensorStatus]:
        with self.lock:
            rooms = self.follow_rooms().rooms
            found = {name: sensor.status() for name, sensor in self.sensors.items()}
        for name, members in rooms.items():
            silent = [each for each in members if each not in found or found[each].stale]
            found[name] = replace(found[name], sensors=members, silent=silent)
        return list(found.values())

    def follow_rooms(self) -> Settings:
        """Open and close rooms by the settings, and return those. A room replaces a sensor of its name."""
        with self.lock:
            if (settings := self.settings.current) is not self._rooms_of:
                sensors, self._rooms_of = dict(self.sensors), settings
                for name, sensor in self.sensors.items():
                    if isinstance(sensor, LiveRoom) != (name in settings.rooms):
                        while sensor.waiting:
                            self._take(sensor)
                        sensor.working.clear()
                        self._end_tracks(sensors.pop(name))
                self.sensors = sensors | {
                    name: LiveRoom(name) for name in settings.rooms if name not in sensors
                }
            return settings

    def close(self) -> None:
        """Every target vanishes. No listener is called after this."""
        with self.lock:
            for sensor in self.sensors.values():
                self._end_tracks(sensor)
            self._closed = True

    def _end_tracks(self, sensor: Sensor) -> None:
        if sensor.is_live:
            sensor.is_live = False
            for absent in self.absence_listeners:
                absent(sensor.name)
        if (result := sensor.end_tracks()) is not None:
            for listener in self.silence_listeners:
                listener(result)

    def _admit(self, frame: Frame) -> Sensor:
        sensors = dict(self.sensors)
        if len(sensors) >= MAX_SENSORS:
            quietest = min(sensors.values(), key=lambda sensor: (isinstance(sensor, LiveRoom), sensor.heard))
            if quietest.in_flight or time.monotonic() - quietest.heard < FORGET_AFTER_S:
                raise TooManySensors(
                    f"The sensor {frame.sensor!r} is past the limit of {MAX_SENSORS}. Run a second service."
                )
            del sensors[quietest.name]
        sensors[frame.sensor] = Sensor(frame.sensor, frame.profile)
        sensors[frame.sensor].newest = frame
        self.sensors = sensors
        log.info("Receiving from the sensor %r.", frame.sensor)
        return sensors[frame.sensor]

    def _place_points(self, sensor: Sensor, job: Job) -> None:
        """A frame of points needs no worker, so it never waits and is never dropped."""
        job.settings = self.settings.current.for_sensor(sensor.name, job.frame.profile)
        job.started, job.future = job.arrived, Future()
        try:
            job.future.set_result(measure_points(job.frame, job.settings))
        except Exception as error:
            job.future.set_exception(error)
        job.finished = time.monotonic()
        sensor.working.append(job)
        self._deliver(sensor)

    def _take(self, sensor: Sensor) -> Job:
        job = sensor.waiting.popleft()
        self._waiting_bytes -= job.frame.profile.frame_bytes
        return job

    def _drop(self, sensor: Sensor, reason: DropReason) -> None:
        self._take(sensor)
        sensor.dropped[reason] += 1
        if self.pool.ready and sensor.dropped.total().bit_count() == 1:  # ever more rarely
            log.warning(
                "The workers cannot keep up with %r; frames dropped so far: %d. Add workers or send fewer.",
                sensor.name,
                sensor.dropped.total(),
            )

    def _dispatch(self) -> None:
        while not self._closed and len(self._running) < self.pool.slots:
            candidates = [sensor for sensor in self.sensors.values() if sensor.waiting]
            if not candidates:
                return
            self._turn = min(sensor.worker_seconds for sensor in candidates)
            # Fair in workers' time, not in frames: neither many frames nor heavy ones crowd others out.
            self._start(min(candidates, key=lambda sensor: (sensor.running, sensor.worker_seconds)))

    def _start(self, sensor: Sensor) -> None:
        now = time.monotonic()
        while len(sensor.waiting) > 1 and now - sensor.waiting[0].arrived > MAX_WAIT_S:
            self._drop(sensor, "too_old")
        job = self._take(sensor)
        job.settings, job.started = self.settings.current.for_sensor(sensor.name, job.frame.profile), now
        job.future = self.pool.submit(self._measure, job.frame, job.settings)
        self._running.add(job)
        sensor.working.append(job)
        sensor.running += 1
        if job.future.done():  # refused outright: a callback would recurse through every waiting frame
            self._finish(sensor, job)
        else:
            job.future.add_done_callback(functools.partial(self._on_done, sensor, job))

    def _on_done(self, sensor: Sensor, job: Job, _: Future[Measurement]) -> None:
        with self.lock:
            self._finish(sensor, job)
            self._dispatch()

    def _finish(self, sensor: Sensor, job: Job) -> None:
        job.finished = time.monotonic()
        self._running.remove(job)
        sensor.running -= 1
        sensor.worker_seconds += job.finished - job.started
        self._deliver(sensor)

    def _deliver(self, sensor: Sensor) -> None:
        while sensor.working and not self._closed:
            if sensor.working[0].finished is not None:
                self._conclude(sensor, sensor.working.popleft())
            elif any(job.finished and time.monotonic() - job.finished > MAX_HOLD_S for job in sensor.working):
                _fail(sensor, sensor.working.popleft(), "late", "later frames have overtaken it")
            else:
                return

    def _conclude(self, sensor: Sensor, job: Job) -> None:
        future = job.future
        del job.future  # its callback holds the job: without this the frame would wait for the collector
        if future.cancelled():
            return _fail(sensor, job, "late", "no worker answered in time")
        if (error := future.exception()) is not None:
            return _fail(sensor, job, "worker_lost" if isinstance(error, WorkerLost) else "error", error)
        try:
            latest = sensor.follow(job, future.result())
        except Exception as error:
            return _fail(sensor, job, "error", f"the tracker raised {error!r}")
        self._publish(latest)
        settings = self.follow_rooms()
        for name, members in settings.rooms.items():
            if sensor.name in members and isinstance(room := self.sensors[name], LiveRoom):
                self._publish(room.take(latest, settings))

    def _publish(self, latest: Latest | None) -> None:
        if latest is not None:
            for listener in self.listeners:
                listener(latest)


def _fail(sensor: Sensor, job: Job, reason: FailReason, cause: object) -> None:
    sensor.failed[reason] += 1
    log.warning("Frame %d of %r failed: %s", job.frame.number, sensor.name, cause)


def _bytes_waiting(sensor: Sensor) -> int:
    return sum(job.frame.profile.frame_bytes for job in sensor.waiting)
