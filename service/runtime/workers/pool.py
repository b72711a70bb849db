"""What local workers and a cluster have in common."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor

from radar_io.errors import InputError

# Each worker calls it once, with True, before it takes a frame. What it returns is not used.
Prepare = Callable[[bool], bool]


class WorkerLost(Exception):
    """The worker died, was killed for hanging, or is out of reach."""


class Pool(Executor):
    """An executor that says how much it can take. Shutting it down abandons what is unfinished."""

    slots = 0  # calls that can run at once, right now
    started = False  # the workers have been prepared
    failure: str | None = None  # why it will never start
    outage: tuple[float, str] | None = None  # since when, on the monotonic clock, and why it is out of reach

    @property
    def ready(self) -> bool:
        return self.started and self.slots > 0

    def check(self, patience_s: float = math.inf) -> None:
        """Raises if it will never start, or has been out of reach for longer than that."""
        if (outage := self.outage) is not None and time.monotonic() - outage[0] > patience_s:
            raise InputError(outage[1])
        if self.failure is not None:
            raise InputError(self.failure)
