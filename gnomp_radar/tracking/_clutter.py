"""The intensity of clutter: how many points a frame come from no target, by place, speed and SNR.

Two histograms estimate it. A fine one holds what stays in one place, such as a wall, a fan or grass. A coarse
one holds clutter that appears anywhere. The higher estimate counts.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gnomp_radar.tracking._kalman import Floats, U
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import STROLL_MPS, Mask, Points, Resolution, Rows, powers

LAG_S = 0.3  # so that no target is judged against its own last points
STRONG_DB = 28.0  # above this SNR, false points grow rarer in proportion to their amplitude
LEAST_INTENSITY = 0.005  # however large the profile's span

SPEEDS_MPS = STROLL_MPS * np.array([1.0, 3, 9])  # the edges between the classes of moving points
CELLS_PER_BIN = 3  # in range and in u
MIN_CELL, MAX_ROWS = 0.04, 2048
KERNEL = np.outer([1, 2, 1], [1, 2, 1]).astype(np.float32).ravel() / 16  # an echo jitters between frames
STEADY_DB = 3.0  # the standard deviation of a steady echo's SNR
PRIOR_S = 8.0  # moving clutter is rare: it is counted as if this much time had passed without any
MAX_WAITING = 64  # frames, should their time stamps not advance

RING_M, SECTORS, LEVEL_DB, LEVELS = 4.0, 8, 6.0, 10  # the coarse bins
# A bin is counted in slices by range. As in a CFAR detector, a point's own slice and the two beside it are
# guard cells. The bin counts at most this multiple of the others, or a new target would hide itself.
SLICES, MOST_RATIO = 8, 4.0
TARGET_POINTS = 50.0  # a frame. What the guard cells hold beyond this is clutter all the same
TRAINING = np.abs(np.subtract.outer(np.arange(SLICES), np.arange(SLICES))) > 1
SPREAD_MPS = 6.0  # the velocities of diffuse clutter lie within ± half of this
DIFFUSE_MEMORY_S = 2.0
# This many points are subtracted from each coarse bin, since they may be a new target's first two detections.
DISCOUNT = 2.0
MARGIN = 2.5  # clutter may fill only part of a bin. Tuned on 500 random points a frame
STEADY_RATIO = 4.0  # a point is left out of the coarse bins where the fine estimate is this much higher


@dataclass(frozen=True, slots=True, eq=False)
class Lookup:
    """Where each of a frame's points falls, and what is expected there."""

    cells: Rows
    bins: Rows
    steady: Mask  # the fine histogram explains it
    intensities: Floats  # in points a frame, per metre, unit of u and m/s, within LEVEL_DB of its SNR


class Claims(NamedTuple):
    """The points that are not learnt as clutter. Otherwise the map would erase someone who sits."""

    owned: Mask  # by a target
    near: Mask  # to one, so that they may be its limbs if they move
    new: Mask  # owned by a track younger than LAG_S


class ClutterMap:
    """Its size is fixed by the profile."""

    def __init__(self, resolution: Resolution, period_s: float, model: Model) -> None:
        self._steady, self._diffuse = _Steady(resolution, period_s, model), _Diffuse(resolution, period_s)
        self._least = model.false_points / (resolution.max_range_m * 2 * resolution.span_mps)

    def look_up(self, points: Points, slow: Mask) -> Lookup:
        """A `slow` point is an echo whose phase changes. That is no clutter, whatever was learnt of it."""
        cells, bins = self._steady.locate(points), self._diffuse.locate(points)
        if slow.any():
            self._steady.forget(cells[slow])
        fine, coarse = self._steady.intensity(points, cells), self._diffuse.intensity(points, bins)
        least = self._least * powers(np.minimum(STRONG_DB - points.snr_db, 0) / 2)
        intensities = np.maximum(fine, coarse) * ~slow + np.maximum(least, LEAST_INTENSITY)
        return Lookup(cells, bins, fine > STEADY_RATIO * coarse + 1, intensities)

    def learn(self, points: Points, lookup: Lookup, claims: Claims, dt: float) -> None:
        self._diffuse.learn(lookup.bins + points.static, ~(claims.owned | claims.new | lookup.steady), dt)
        self._steady.learn(points, lookup.cells, ~claims.owned & (points.static | ~claims.near), dt)


class _Steady:
    """Cells of a third of the resolution, for each class of speed, with the mean power of their points."""

    def __init__(self, resolution: Resolution, period_s: float, model: Model) -> None:
        self._prior_frames, self._memory_s = PRIOR_S / period_s, model.clutter_memory_s
        self._cell_m, self._cell_u = np.maximum(resolution.cell[:2] / CELLS_PER_BIN, MIN_CELL).tolist()
        self._cell_m = max(self._cell_m, resolution.max_range_m / MAX_ROWS)
        self._rows = math.ceil(resolution.max_range_m / self._cell_m) + 3  # with a border on each side
        self._columns = math.ceil(2 / self._cell_u) + 3
        self._around = np.add.outer(np.arange(-1, 2) * self._columns, np.arange(-1, 2)).reshape(-1, 1)
        edges = np.minimum([0, *SPEEDS_MPS, np.inf], resolution.span_mps / 2)
        # Static points come first, and have no density in velocity. The other classes hold both signs.
        self._widths_mps = np.append(1, 2 * np.maximum(np.diff(edges), STROLL_MPS))
        self._sums = np.zeros((2, len(self._widths_mps) * self._rows * self._columns), np.float32)
        self._waiting: deque[tuple[float, Rows, Floats]] = deque()
        self._frames = self._clock_s = self._faded_s = 0.0

    def locate(self, points: Points) -> Rows:
        ranges_m, u, _, velocities = points.values
        rows = np.minimum(np.maximum(ranges_m, 0) / self._cell_m, self._rows - 3).astype(np.intp)
        classes = (SPEEDS_MPS.searchsorted(np.abs(velocities)) + 1) * ~points.static
        columns = (u / self._cell_u + (1 / self._cell_u + 1)).astype(np.intp)
        return (classes * self._rows + rows + 1) * self._columns + columns

    def intensity(self, points: Points, cells: Rows) -> Floats:
        counts, power = self._sums.take(cells, axis=1) + 1e-9
        # A passer-by may shadow an echo, so only a louder point is less likely to be that echo.
        louder_db = np.minimum(np.maximum(points.snr_db - 10 * np.log10(power / counts), 0), 10 * STEADY_DB)
        exposures = self._widths_mps * (self._frames + self._prior_frames)
        exposures[0] = self._frames or 1
        areas = np.where(points.known(U), self._cell_m * self._cell_u, self._cell_m)
        volumes = exposures[cells // (self._rows * self._columns)] * areas
        return counts / volumes * np.exp(louder_db**2 * (-0.5 / STEADY_DB**2))

    def forget(self, cells: Rows) -> None:
        self._sums[:, (cells + self._around).ravel()] = 0

    def learn(self, points: Points, cells: Rows, clutter: Mask, dt: float) -> None:
        """Points are counted after a lag. But what is static in the first frame is the room, at once."""
        self._clock_s += dt
        if not self._frames:
            self._count(cells[points.static], points.snr_db[points.static])
            return
        self._waiting.append((self._clock_s + LAG_S, cells[clutter], points.snr_db[clutter]))
        while self._waiting and (self._waiting[0][0] <= self._clock_s or len(self._waiting) > MAX_WAITING):
            self._count(*self._waiting.popleft()[1:])
        if self._clock_s > self._faded_s + 1:  # the histogram is large, so it fades only once a second
            kept = math.exp(max((self._faded_s - self._clock_s) / self._memory_s, -20))
            self._sums *= np.where(self._sums[0] > 1e-6, np.float32(kept), np.float32(0))
            self._frames, self._faded_s = self._frames * kept, self._clock_s

    def _count(self, cells: Rows, snr_db: Floats) -> None:
        marks = (cells + self._around).ravel()
        np.add.at(self._sums[0], marks, KERNEL.repeat(len(cells)))
        np.add.at(self._sums[1], marks, (KERNEL[:, None] * powers(snr_db).astype(np.float32)).ravel())
        self._frames += 1


class _Diffuse:
    """Bins by range, u and SNR. Each of their slices has a pair of counts: of moving and of static points."""

    def __init__(self, resolution: Resolution, period_s: float) -> None:
        self._prior_frames = LAG_S / period_s
        self._ring_m = max(RING_M, resolution.max_range_m / 64)
        self._rings = math.ceil(resolution.max_range_m / self._ring_m)
        self._spread_mps = min(resolution.span_mps, SPREAD_MPS)
        self._static_mps = 2 * resolution.slowest_mps
        self._counts, self._frames = np.zeros(SECTORS * LEVELS * self._rings * 2 * SLICES), 0.0

    def locate(self, points: Points) -> Rows:
        places = np.array(
            [
                (points.values[U] + 1) * (SECTORS / 2),
                points.snr_db / LEVEL_DB,
                points.values[0] * (SLICES / self._ring_m),
            ]
        )
        return 2 * np.ravel_multi_index(
            tuple(places.astype(np.intp)), (SECTORS, LEVELS, self._rings * SLICES), mode="clip"
        )

    def intensity(self, points: Points, bins: Rows) -> Floats:
        whole, own = np.divmod(bins // 2, SLICES)
        slices = self._counts.reshape(-1, SLICES, 2)[whole]  # (point, slice, moving or static)
        totals, trained = slices.sum(axis=1), (TRAINING[own, None] @ slices)[:, 0]
        # Without an azimuth, the multipath of every direction shares a slice, and must not pass for one body.
        guarded = TARGET_POINTS * self._frames * points.known(U)[:, None]
        counts = np.clip(MOST_RATIO * trained, totals - guarded, totals)
        scale = MARGIN / ((self._frames + self._prior_frames) * self._ring_m * 2)
        moving, static = np.maximum(counts - DISCOUNT, 0).T * scale
        moving /= self._spread_mps
        # Moving clutter looks static where its velocity happens to be near 0.
        densities = np.where(points.static, np.maximum(static, moving * self._static_mps), moving)
        return densities * np.where(points.known(U), SECTORS, 1)

    def learn(self, bins: Rows, clutter: Mask, dt: float) -> None:
        kept = math.exp(-dt / DIFFUSE_MEMORY_S)
        # The constant keeps empty bins from decaying into subnormal numbers, which are slow.
        self._counts = kept * self._counts + np.bincount(bins, clutter, len(self._counts)) + 1e-12
        self._frames = kept * self._frames + 1
