"""What a person at a terminal sees while a recording is processed: a progress bar, then a summary."""

from __future__ import annotations

import io
import sys
import time
from collections.abc import Container, Iterable, Iterator
from typing import Self, TextIO

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from gnomp_radar.readable import counted
from gnomp_radar.results import Result


class _AboveTheBar(io.StringIO):
    """Takes whole lines. Written straight to the terminal, they would be drawn over."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def write(self, text: str) -> int:
        self._console.out(text.rstrip("\r\n"), highlight=False)
        return len(text)


class Watch:
    def __init__(self, name: str, frames: int | None, rooms: Container[str] = ()) -> None:
        self._rooms = rooms
        console = Console(stderr=True)
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            "frames",
        )
        self._bar = Progress(
            *columns, TimeRemainingColumn(), console=console, transient=True, redirect_stdout=False
        )
        self._task = self._bar.add_task(name, total=frames)
        self.stdout: TextIO = _AboveTheBar(console) if sys.stdout.isatty() else sys.stdout
        self._start = time.monotonic()
        self._frames = self._incomplete = self._detections = self._targets = 0
        self._tracked: dict[str, set[int]] = {}

    def count(self, results: Iterable[Result]) -> Iterator[Result]:
        for result in results:
            measurement, ids = result.measurement, {target.id for target in result.targets}
            is_frame = measurement.sensor not in self._rooms
            self._frames += is_frame
            self._incomplete += not measurement.complete
            self._detections += len(measurement.detections)
            self._targets += len(ids - self._tracked.get(measurement.sensor, set()))
            self._tracked[measurement.sensor] = ids
            self._bar.advance(self._task, is_frame)
            yield result

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._bar.stop()
        if kind is None:
            incomplete = f" ({self._incomplete} incomplete)" if self._incomplete else ""
            seconds = time.monotonic() - self._start
            print(
                f"Processed {counted(self._frames, 'frame')}{incomplete} in {seconds:.1f} s: "
                f"{counted(self._detections, 'detection')}, {counted(self._targets, 'target')}.",
                file=sys.stderr,
            )
