"""The orders of axes in which an array of a given shape could hold a profile's frames."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from radar_io.errors import InputError, argument, quote
from radar_io.profile import Profile

NAMES = ("frame", "loop", "tx", "rx", "sample", "iq")  # in the order of a frame's data
_ALIASES = {"slot": "tx", "channel": "tx+rx", "chirp": "loop+tx"}
# How programs join axes, most usual first; within one axis, the first name runs slowest.
_JOINS = (
    ("frame,loop,tx,rx,sample", "frame,loop,tx+rx,sample", "frame,loop+tx,rx,sample"),
    ("frame+loop+tx,rx,sample", "frame,loop+tx+sample,rx", "frame+loop+tx+sample,rx"),  # the last is TI's
)
_REVERSIBLE = (("tx", "rx"), ("loop", "tx"))


@dataclass(frozen=True, slots=True)
class Order:
    axes: tuple[tuple[str, ...], ...]  # what each of the array's axes holds; nothing if its length is 1
    sizes: tuple[int, ...]  # by NAMES

    def __str__(self) -> str:
        return ",".join("+".join(names) for names in self.axes if names)

    @property
    def frames(self) -> int:
        return self.sizes[0]

    @property
    def names(self) -> list[str]:
        return [name for names in self.axes for name in names]

    @property
    def is_standard(self) -> bool:
        """Whether it is the order of a frame's data, however the axes are joined."""
        return self.names == sorted(self.names, key=NAMES.index)

    @property
    def joins_in_reverse(self) -> bool:
        return any(names[::-1] in _REVERSIBLE for names in self.axes)

    def axis_of(self, name: str) -> int | None:
        return next((index for index, names in enumerate(self.axes) if name in names), None)

    def slice(self, start: int, stop: int) -> tuple[int, int, int]:
        """The axis, and the part of it, that hold these frames."""
        axis = self.axis_of("frame") or 0
        step = math.prod(self.sizes[NAMES.index(name)] for name in self.axes[axis] if name != "frame")
        return axis, start * step, stop * step

    def arrange(self, values: NDArray[Any]) -> NDArray[Any]:
        """That part as (frame, loop, tx, rx, sample, iq)."""
        names = self.names + [name for name in NAMES if name not in self.names]
        sizes = [-1 if name == "frame" else self.sizes[NAMES.index(name)] for name in names]
        return values.reshape(sizes).transpose([names.index(name) for name in NAMES])


def orders_that_fit(shape: tuple[int, ...], profile: Profile, parts: int, given: str | None) -> list[Order]:
    """`parts` is 2 where I and Q need an axis. `given` is the text of --axes."""
    if not math.prod(shape) > 0 or sum(size > 1 for size in shape) > len(NAMES):
        return []
    # A loop may be stored as it was written, with its pattern of transmitters repeated.
    repeats = [count for count in range(1, profile.loops + 1) if profile.loops % count == 0]
    for joins, count in itertools.product(_JOINS, repeats):
        frame = (profile.loops // count, profile.slots * count, profile.rx, profile.samples, parts)
        frames, rest = divmod(math.prod(shape), math.prod(frame))
        sizes = (frames, *frame)
        if rest or (count > 1 and given is None and frame[1] not in shape):
            continue
        if given is not None:
            candidates = [_without_ones(_parse(given), sizes)]
        else:
            groups = (_without_ones(_parse(text + ",iq"), sizes) for text in joins)
            candidates = [order for each in groups for order in _arrangements(each)]
        if found := [order for axes in dict.fromkeys(candidates) if (order := _fit(axes, shape, sizes))]:
            return found
    return []


def _parse(text: str) -> tuple[tuple[str, ...], ...]:
    words = re.sub(r"[\s()]", "", text.lower()).split(",")
    axes = tuple(
        tuple("+".join(_ALIASES.get(name, name) for name in word.split("+")).split("+")) for word in words
    )
    names = [name for axis in axes for name in axis]
    if (
        not set(names) <= set(NAMES)
        or len(set(names)) < len(names)
        or any("frame" in axis[1:] for axis in axes)
    ):
        raise InputError(
            f"{argument('axes')} takes each of {', '.join(NAMES)} at most once, "
            "such as sample,loop,rx,tx, not "
            f"{quote(text)}. Join the names in one axis with +, the slowest first: frame+loop+tx,rx,sample."
        )
    return axes


def _without_ones(axes: tuple[tuple[str, ...], ...], sizes: tuple[int, ...]) -> tuple[tuple[str, ...], ...]:
    kept = (tuple(name for name in axis if sizes[NAMES.index(name)] > 1) for axis in axes)
    return tuple(axis for axis in kept if axis)


def _arrangements(axes: tuple[tuple[str, ...], ...]) -> Iterator[tuple[tuple[str, ...], ...]]:
    yield from itertools.permutations(axes)
    yield from itertools.permutations(axis[::-1] if axis in _REVERSIBLE else axis for axis in axes)


def _fit(axes: tuple[tuple[str, ...], ...], shape: tuple[int, ...], sizes: tuple[int, ...]) -> Order | None:
    lengths = [math.prod(sizes[NAMES.index(name)] for name in axis) for axis in axes]
    if lengths != [size for size in shape if size > 1]:
        return None
    rest = iter(axes)
    return Order(tuple(next(rest) if size > 1 else () for size in shape), sizes)
