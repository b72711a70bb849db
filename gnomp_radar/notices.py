"""What a person should hear about a run: each thing once, however many frames it holds for."""

from __future__ import annotations

import logging
from collections.abc import Hashable

from gnomp_radar.readable import counted
from gnomp_radar.results import Result
from gnomp_radar.settings import Settings
from radar_io._diagnostics import gate_doubt
from radar_io.boards import board_notice
from radar_io.frame import Codes, Frame
from radar_io.quantizing import UNQUANTIZED_BITS

log = logging.getLogger(__name__)


class Notices:
    def __init__(self, keep_all_bits: str | None) -> None:
        """`keep_all_bits` is what the user would type to do that. With None, cutting them goes unsaid."""
        self._keep_all_bits = keep_all_bits
        self._said: set[Hashable] = set()

    def before(self, frame: Frame, settings: Settings) -> None:
        """`settings` are those of the frame's sensor."""
        if not frame.has_samples:
            return
        cuts = settings.bits != UNQUANTIZED_BITS and not isinstance(frame.data, Codes)
        if cuts and self._keep_all_bits and self._is_new("bits"):
            log.warning(
                "The 16-bit samples are cut to %s, which can lose weak echoes. %s keeps them all.",
                counted(settings.bits, "bit"),
                self._keep_all_bits,
            )
        profile = frame.profile
        for doubt in board_notice(profile), gate_doubt(profile, settings.min_range_m, settings.max_range_m):
            if doubt and self._is_new(doubt):
                log.warning("%s", doubt)

    def after(self, result: Result) -> None:
        for warning in result.warnings:
            if self._is_new((result.sensor, warning.code)):
                log.warning(
                    "Frame %d of %r, %s: %s (Said once; each result lists its own warnings.)",
                    result.frame,
                    result.sensor,
                    warning.code,
                    warning.message,
                )

    def _is_new(self, subject: Hashable) -> bool:
        new = subject not in self._said
        self._said.add(subject)
        return new
