"""The frames that paused pages show. They are kept so that a view which is opened later can draw the same."""

from __future__ import annotations

from service.runtime.pipeline import Latest

MAX_FRAMES = 32
MAX_BYTES = 128 * 2**20


class HeldFrames:
    def __init__(self) -> None:
        self._held: list[Latest] = []  # oldest first

    def hold(self, latest: Latest) -> None:
        held = [*(each for each in self._held if each is not latest), latest][-MAX_FRAMES:]
        while len(held) > 1 and sum(each.frame.queued_bytes for each in held) > MAX_BYTES:
            del held[0]
        self._held = held

    def find(self, sensor: str, number: int, time: float | None) -> Latest | None:
        for each in reversed(self._held):
            if (each.result.sensor, each.result.frame, each.result.time) == (sensor, number, time):
                return each
        return None
