"""What an experiment is handed: random numbers, a progress bar, and a table and a figure to fill."""

from __future__ import annotations

import io
import re
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image
from rich.progress import Progress

from testbed.line_trials import Bits

DEPTHS: tuple[Bits, ...] = (1, 2, 3, None)
COLOURS = {1: "#D55E00", 2: "#0072B2", 3: "#009E73", None: "#000000"}  # safe for the colour-blind
STYLES = {
    "GNOMP": {"marker": "o", "markersize": 4, "linestyle": "none"},
    "theory": {"linewidth": 1.2},
    "FFT": {"marker": "x", "markersize": 4, "linestyle": ":", "linewidth": 1},
}
PALETTE_SIZE = 64  # colours in a saved figure: enough for smooth lines, in a third of the bytes
MISSING = "–"

Step = TypeVar("Step")


class Report:
    def __init__(self, name: str, seed: int, effort: float, progress: Progress) -> None:
        self.name, self._effort, self._progress = name, effort, progress
        # Seeded by name, so that an experiment gives the same alone as among the others.
        self.rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        self.rows: list[tuple[str, str, str, str]] = []
        self._figure = Figure(layout="constrained")

    def runs(self, full: int) -> int:
        return max(2, round(full * self._effort))

    def steps(self, steps: Sequence[Step]) -> Iterator[Step]:
        return iter(self._progress.track(steps, description=self.name))

    def row(self, what: str, paper: str = MISSING, here: str = MISSING, fft: str = MISSING) -> None:
        self.rows.append((what, paper, here, fft))

    def panels(self, titles: Sequence[str], xlabel: str, ylabel: str, **settings: object) -> list[Axes]:
        self._figure.set_size_inches(max(6.5, 4.5 * min(len(titles), 2)), 3.4)
        panels = self._figure.subplots(1, len(titles), sharey=True, squeeze=False)[0]
        for panel, title in zip(panels, titles, strict=True):
            panel.set(title=title, xlabel=xlabel, **settings)
            panel.grid(alpha=0.25)
        panels[0].set_ylabel(ylabel)
        return list(panels)

    def plot(self, panel: Axes, x: ArrayLike, y: ArrayLike, bits: Bits, method: str, **style: object) -> None:
        """Colour tells the bits and style the method; the legend gains an entry for each."""
        style = STYLES[method] | style
        label = style.pop("label", method)
        panel.plot(x, y, color=COLOURS[bits], **style)
        panel.plot([], [], color=COLOURS[bits], linewidth=5, label=depth_name(bits))
        panel.plot([], [], color="grey", label=label, **style)

    def table(self) -> str:
        rows = [("", "Paper", "Here", "FFT"), ("---",) * 4, *self.rows]
        columns = 4 if any(row[3] != MISSING for row in self.rows) else 3
        return "\n".join(f"| {' | '.join(row[:columns])} |" for row in rows)

    def save(self, docs: Path) -> None:
        """Draw the figure, and put it and the table between this experiment's marks in paper.md."""
        image = f"images/paper-{self.name}.png"
        self._save_figure(docs / image)
        start, end = f"<!-- {self.name} -->", f"<!-- /{self.name} -->"
        section = f"{start}\n{self.table()}\n\n![Figure: {self.name.replace('-', ' ')}]({image})\n{end}"
        page = docs / "paper.md"
        text = page.read_text(encoding="utf-8") if page.exists() else ""
        text, marked = re.subn(f"{start}.*{end}", lambda _: section, text, flags=re.DOTALL)
        page.write_text(text if marked else f"{text}\n{section}\n", encoding="utf-8")

    def _save_figure(self, path: Path) -> None:
        entries = {}
        for panel in self._figure.axes:
            entries |= {label: line for line, label in zip(*panel.get_legend_handles_labels(), strict=True)}
        depths = [depth_name(bits) for bits in DEPTHS]
        labels = sorted(entries, key=lambda label: label not in depths)
        self._figure.legend([entries[k] for k in labels], labels, loc="outside right center", frameon=False)
        drawn = io.BytesIO()
        self._figure.savefig(drawn, format="png", dpi=100)
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.open(drawn).convert("RGB").quantize(PALETTE_SIZE, Image.Quantize.FASTOCTREE).save(
            path, optimize=True
        )


def depth_name(bits: Bits) -> str:
    return {None: "unquantized", 1: "1 bit"}.get(bits, f"{bits} bits")


def listed(values: ArrayLike, form: str = ".1f") -> str:
    """One figure for each bit depth, as `1.0 / 2.0 / 3.0`."""
    return " / ".join(format(value, form) if np.isfinite(value) else MISSING for value in np.ravel(values))
