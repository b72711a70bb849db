"""GNOMP's off-grid lines for a frame's strongest echoes: admitted from peaks, refined and pruned."""

from __future__ import annotations

import numpy as np

from gnomp._frame.atoms import Lines, add_lines
from gnomp._frame.newton import refine_lines
from gnomp._frame.peaks import find_candidates
from gnomp._frame.plan import Plan
from gnomp._frame.residual import Residual
from gnomp._native import Doubles, Flags, Integers, Signals
from gnomp._tuning import KEPT_SHARE, MOST_FAILURES

NO_DELAYS = np.zeros(1)


class LineSet:
    """Lines of one kind, static or moving, and the residual that they are fitted to."""

    def __init__(
        self,
        plan: Plan,
        name: str,
        residual: Residual,
        most: int,
        delays: Doubles,
        slots: Integers,
        dispersion: float,
    ) -> None:
        self.residual, self.count, self._dispersion = residual, 0, dispersion
        self.tables = Lines(
            plan(f"{name} phases", (most, 4), np.float64),
            plan(f"{name} amplitudes", (most, len(slots)), np.complex128),
            plan(f"{name} statistics", (most,), np.float64),
            delays,
            slots,
        )
        self._gains = plan("gains", (2,), np.float64)
        self._most_held = -1  # The highest line count that any admission has started from.
        self._failures = 0  # How many admissions have started from no higher a count.

    @property
    def vacancies(self) -> int:
        """How many lines may still be added. It is 0 after repeated failures, which would recur for ever."""
        return len(self.tables.phases) - self.count if self._failures < MOST_FAILURES else 0

    def write(self, total: Signals, origin: Signals | None = None, means: Signals | None = None) -> None:
        add_lines(self.tables, self.count, origin, total, means)

    def add_chosen(self, chosen: Flags, total: Signals, means: Signals | None = None) -> None:
        tables, rows = self.tables, np.flatnonzero(chosen)
        some = tables._replace(
            phases=tables.phases[rows], amplitudes=tables.amplitudes[rows], statistics=tables.statistics[rows]
        )
        add_lines(some, rows.size, total, total, means)

    def scale(self, factor: float) -> None:
        self.tables.amplitudes[: self.count] *= factor

    def candidates(self, factor: float, least: float) -> list[float]:
        """The statistics of `find_candidates`."""
        found = int(find_candidates(self.residual, factor, least, self.tables, self.count))
        return self.residual.peaks[:found, 2].tolist() if found else []

    def refine(self, threshold: float, admitted: int = 0) -> list[float]:
        """Refine the lines, or add `admitted` candidates instead. Returns the largest and the total gain."""
        if admitted:
            self._failures += self.count <= self._most_held
            self._most_held = max(self.count, self._most_held)
        elif not self.count:
            return [0.0, 0.0]
        given = self.tables, self.count, admitted, self._dispersion
        self.count = int(refine_lines(*given, self.residual, KEPT_SHARE * threshold, self._gains))
        return self._gains.tolist()
