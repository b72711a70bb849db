"""The live page's light theme, and the marks that all panels share."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from gnomp_radar.results import Detection

TEXT, MUTED, LINE, WELL, ACCENT, ZONE = "#16202c", "#5a6675", "#dde2e9", "#f3f6f9", "#0b6e6e", "#8a4fb5"
# Steep in the middle, so that a slow walker already differs from a wall.
VELOCITY_COLOURS = LinearSegmentedColormap.from_list(
    "velocity", [(0, "#0a63c9"), (0.4, "#4f8fd0"), (0.5, "#9aa3ae"), (0.6, "#dc9550"), (1, "#e06a00")]
)
VELOCITY_LABEL = "Velocity (m/s), away is positive"
HEAT_COLOURS = LinearSegmentedColormap.from_list(
    "heat", ["#10132b", "#2c3a7b", "#23748c", "#2fac86", "#a5d94e", "#fff3a0"]
)
SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "text.color": TEXT,
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
    "axes.titleweight": "bold",
    "axes.titlesize": 10,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": LINE,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": LINE,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}


def shown_velocity(point: Detection) -> float:
    """What colours a detection. The static world stays grey, also as a moving sensor sees it."""
    return 0.0 if point.static else point.velocity_mps or 0.0


def explain_absence(axes: Axes, reason: str) -> None:
    axes.text(0.5, 0.5, reason, color=MUTED, ha="center", transform=axes.transAxes)
    axes.set_axis_off()


def label(axes: Axes, text: str, at: tuple[float, float], offset: tuple[int, int], **style: Any) -> None:
    axes.annotate(text, at, offset, textcoords="offset points", **style).set_in_layout(False)


def number(value: float | None, digits: int) -> str:
    return "–" if value is None else f"{value:z.{digits}f}".replace("-", "−")
