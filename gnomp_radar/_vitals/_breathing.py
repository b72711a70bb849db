"""The breathing rate, from the last run of regular breaths."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from gnomp_radar._vitals._echo import Values

STEP_S = 0.1
SMOOTHING = np.hanning(9)[1:-1] / np.hanning(9).sum()  # over 0.7 s, which removes the pulse
SLOWEST_PER_MIN, FASTEST_PER_MIN = 5.0, 45.0
SHALLOWEST_MM, DEEPEST_MM = 0.4, 25.0  # from one end of a breath to the other
REVERSAL = 0.4  # of the usual depth, by which the chest must turn back to have ended a stroke
LEAST_STROKES = 7  # in or out
PERIOD_SHARE, DEPTH_RATIO = 0.2, 1.8  # by which a regular breath may differ from the usual one
OVERDUE = 0.9  # periods without a stroke, after which the breath is taken to be held
LEAST_PERIODIC_SHARE = 0.75  # of the path's variance about its trend, in a fit of two harmonics


class Breathing(NamedTuple):
    goes_on: bool = False  # the path has strokes as deep as breaths, up to now
    per_min: float | None = None  # if the last of them are alike in length and depth


def breathing(times: Values, path_mm: Values) -> Breathing:
    grid = np.arange(times[0], times[-1], STEP_S)
    if len(grid) * STEP_S < 60 / FASTEST_PER_MIN * LEAST_STROKES / 2:
        return Breathing()
    path_mm = np.convolve(np.interp(grid, times, path_mm), SMOOTHING, "valid")
    grid = grid[len(SMOOTHING) // 2 :][: len(path_mm)]
    moments, depths = _strokes(grid, path_mm)
    if len(moments) < LEAST_STROKES:
        return Breathing()
    periods = moments[2:] - moments[:-2]  # in and out may differ in length, but not two in a row
    period_s, depth_mm = np.median(periods[2 - LEAST_STROKES :]), np.median(depths[-LEAST_STROKES:])
    is_plausible = (
        SLOWEST_PER_MIN <= 60 / period_s <= FASTEST_PER_MIN and SHALLOWEST_MM <= depth_mm <= DEEPEST_MM
    )
    if not is_plausible or times[-1] - moments[-1] > OVERDUE * period_s:
        return Breathing()
    depths[-1] = max(depths[-1], depth_mm)  # it is still under way
    is_deep_alike = np.abs(np.log(depths / depth_mm)) < np.log(DEPTH_RATIO)
    is_regular = (np.abs(periods / period_s - 1) < PERIOD_SHARE) & is_deep_alike[2:] & is_deep_alike[:-2]
    count = int(np.cumprod(is_regular[::-1]).sum())
    within = grid >= moments[-LEAST_STROKES]
    is_sure = (
        count >= LEAST_STROKES - 2
        and _periodic_share(grid[within], path_mm[within], float(periods[2 - LEAST_STROKES :].mean()))
        >= LEAST_PERIODIC_SHARE
    )
    return Breathing(True, 60 / float(periods[-count:].mean()) if is_sure else None)


def _strokes(grid: Values, path_mm: Values) -> tuple[Values, Values]:
    """When each stroke between two turning points is halfway, and how deep it is."""
    # The chest's travel in a second or two is a measure of depth that no drift or shift of the body inflates.
    travel = np.abs(path_mm[15:] - path_mm[:-15])
    least_mm = max(REVERSAL * float(np.quantile(travel, 0.8)), SHALLOWEST_MM / 2)
    values, turns, sense = path_mm.tolist(), [0], 0
    low = high = 0
    for index, value in enumerate(values):
        low, high = index if value < values[low] else low, index if value > values[high] else high
        if sense <= 0 and value - values[low] > least_mm:
            turns, sense, high = [*turns, low], 1, index
        elif sense >= 0 and values[high] - value > least_mm:
            turns, sense, low = [*turns, high], -1, index
    ends = [*turns[1:], high if sense > 0 else low] if sense else []
    if ends and ends[0] == 0:  # the record begins within that stroke
        del ends[0]
    moments, depths = [], []
    for first, last in itertools.pairwise(ends):
        stroke = np.abs(path_mm[first : last + 1] - values[first])
        depths.append(stroke[-1])
        moments.append(np.interp(stroke[-1] / 2, np.maximum.accumulate(stroke), grid[first : last + 1]))
    # A stroke that has not come as far as the one before has no known middle yet.
    whole = len(depths) - (len(depths) > 1 and ends[-1] >= len(values) - 2 and depths[-1] < 0.8 * depths[-2])
    return np.array(moments[:whole]), np.array(depths[:whole])


def _periodic_share(grid: Values, path_mm: Values, period_s: float) -> float:
    turns = 2 * np.pi * (grid - grid[0]) / period_s
    basis = np.column_stack(
        [turns**0, turns, *(wave(k * turns) for k in (1, 2) for wave in (np.cos, np.sin))]
    )
    trend, whole = (
        path_mm - each @ np.linalg.lstsq(each, path_mm, rcond=None)[0] for each in (basis[:, :2], basis)
    )
    return 1 - float(whole @ whole) / (float(trend @ trend) + 1e-12)
