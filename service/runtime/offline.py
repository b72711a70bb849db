"""The path of a recording: the same workers and tracker as live, but no frame is ever dropped."""

from __future__ import annotations

import functools
import time
from collections import defaultdict, deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future

from gnomp_radar.results import Measurement, Result
from gnomp_radar.settings import Settings
from radar_io import errors
from radar_io.errors import InputError
from radar_io.frame import Frame
from service.runtime import jobs
from service.runtime.workers import Pool, open_pool

FRAME_TIMEOUT_S = 120.0  # nobody waits on a single frame here, so only a true hang ends a worker
POLL_S = 0.02
RECONNECT_S = 10.0  # how long a scheduler that has gone may take to come back
ATTEMPTS = 3  # a frame that fails on three workers is itself the cause
AHEAD_PER_SLOT = 3  # keeps every worker busy while one slow frame holds up the order
MAX_AHEAD_BYTES = 256 * 2**20


def process_recording(
    recording: Iterable[Frame], settings: Settings, workers: int | None = None, cluster: str | None = None
) -> Generator[Result, None, None]:
    """Each frame's result, in order, in memory that does not grow with the recording."""
    measure = functools.partial(jobs.measure, is_command_line=errors.is_command_line)
    with open_pool(workers, cluster, FRAME_TIMEOUT_S) as pool:
        yield from process_frames(recording, settings, pool, measure)


def process_frames(
    frames: Iterable[Frame], settings: Settings, pool: Pool, measure: jobs.Measure
) -> Iterator[Result]:
    from gnomp_radar._rooms import Rooms
    from gnomp_radar.follower import Follower  # slow to import, so the workers start first
    from gnomp_radar.point_clouds import measure_points

    followers: defaultdict[str, Follower] = defaultdict(Follower)
    rooms = Rooms()
    ahead: deque[tuple[Frame, Future[Measurement]]] = deque()

    def submit(frame: Frame) -> Future[Measurement]:
        if not frame.has_samples:
            placed: Future[Measurement] = Future()
            placed.set_result(measure_points(frame, settings))
            return placed
        while not pool.slots:
            pool.check(RECONNECT_S)
            time.sleep(POLL_S)
        return pool.submit(measure, frame, settings.for_sensor(frame.sensor, frame.profile))

    def conclude(frame: Frame, future: Future[Measurement]) -> list[Result]:
        attempts = 1
        while (error := _failure(future)) is not None:
            if attempts == ATTEMPTS:
                raise InputError(f"Frame {frame.number} failed on {ATTEMPTS} attempts: {error}")
            future, attempts = submit(frame), attempts + 1
        own = settings.for_sensor(frame.sensor, frame.profile)
        result = followers[frame.sensor].follow(future.result(), frame.profile, own)
        return [result, *rooms.follow(result, frame.profile, settings)]

    unreadable = None
    source = iter(frames)
    while True:
        try:
            frame = next(source, None)
        except (InputError, OSError) as error:  # the frames before the damage still count
            frame, unreadable = None, error
        if frame is None:
            break
        ahead.append((frame, submit(frame)))
        most = min(AHEAD_PER_SLOT * pool.slots, max(pool.slots, MAX_AHEAD_BYTES // frame.profile.frame_bytes))
        while len(ahead) > most:
            yield from conclude(*ahead.popleft())
    while ahead:
        yield from conclude(*ahead.popleft())
    if unreadable is not None:
        raise unreadable


def _failure(future: Future[Measurement]) -> BaseException | None:
    try:
        return future.exception()
    except CancelledError:
        return ConnectionError("the cluster cancelled it")
