"""Plain FFTs of what the estimator saw, with what it found marked on them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from gnomp_radar._plotting.style import ACCENT, HEAT_COLOURS, MUTED, explain_absence
from gnomp_radar.maps import MicroDoppler, RangeAzimuth, RangeDoppler
from gnomp_radar.results import Detection, HeatMap, Measurement

HEAT_TOP_DB = 40  # fixed, so that a colour means the same at every bit depth

Values = NDArray[np.floating[Any]]


def draw_spectrum(axes: Axes, measurement: Measurement) -> None:
    """The whole span, since the harmonics of few bits fold back from its far end."""
    spectrum = measurement.spectrum
    floor = spectrum.power_db.min() - 2
    axes.fill_between(spectrum.range_m, spectrum.power_db, floor, color=MUTED, alpha=0.1, linewidth=0)
    axes.plot(spectrum.range_m, spectrum.power_db, color=MUTED, linewidth=1, label="Plain FFT")
    ranges = [each.range_m for each in measurement.ranges]
    levels = 20 * np.log10([each.amplitude for each in measurement.ranges])
    axes.vlines(ranges, floor, levels, color=ACCENT, linewidth=1.2)
    axes.plot(ranges, levels, "o", color=ACCENT, markersize=4, label="GNOMP range")
    axes.set(xlabel="Range (m)", ylabel="Power (dB)", ylim=(floor, None))
    axes.margins(x=0.01)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)


def draw_range_doppler(
    axes: Axes, picture: HeatMap | RangeDoppler | None, points: Sequence[Detection], reach_m: float
) -> None:
    if picture is None:
        return explain_absence(axes, "One loop a frame measures no velocity.")
    _draw_cells(axes, picture.range_m, picture.velocity_mps, picture.power_db)
    _ring(axes, [(each.range_m, each.velocity_mps) for each in points])
    axes.set(xlabel="Range (m)", ylabel="Velocity (m/s)", xlim=(0, reach_m))


def draw_range_azimuth(
    axes: Axes, picture: RangeAzimuth | None, points: Sequence[Detection], reach_m: float
) -> None:
    if picture is None:
        return explain_absence(axes, "No known antennas stand side by side.")
    _draw_cells(axes, picture.range_m, picture.azimuth_deg, picture.power_db)
    _ring(axes, [(each.range_m, each.azimuth_deg) for each in points])
    axes.set(xlabel="Range (m)", ylabel="Azimuth (°)", xlim=(0, reach_m), yticks=range(-90, 91, 30))


def draw_micro_doppler(
    axes: Axes, picture: MicroDoppler | None, seconds: float, top_db: float | None = HEAT_TOP_DB / 2
) -> None:
    """`seconds` is the recording's length. Summed over ranges, noise lies nearer the echoes."""
    if picture is None or picture.time.size < 2:
        return explain_absence(axes, "One frame shows no change over time.")
    # Time goes on across a restart of the sensor, as it does for the tracks.
    steps = np.diff(picture.time)
    times = np.cumsum([0, *np.where(steps > 0, steps, seconds / picture.time.size)])
    _draw_cells(axes, times, picture.velocity_mps, picture.power_db, top_db)
    axes.set(xlabel="Time (s)", ylabel="Velocity (m/s)")


def _draw_cells(
    axes: Axes, columns: Values, rows: Values, power_db: Values, top_db: float | None = HEAT_TOP_DB
) -> None:
    above = power_db - np.median(power_db)
    mesh = axes.pcolormesh(columns, rows, above, cmap=HEAT_COLOURS, vmin=0, vmax=top_db, rasterized=True)
    end = np.abs(rows).max()
    axes.set_ylim(-end, end)
    axes.grid(False)
    axes.figure.colorbar(mesh, ax=axes, label="dB above the median", pad=0.02)


def _ring(axes: Axes, places: list[tuple[float, float | None]]) -> None:
    points = np.array(places, dtype=float).reshape(-1, 2)
    axes.plot(*points.T, "o", color="white", markerfacecolor="none", markersize=6, mew=0.7)
