"""Warnings that the fit of a frame gives: it did not converge, or the bits are too few for the scene."""

from __future__ import annotations

import math

from gnomp import RestoredFrame
from gnomp_radar.processing._signals import Signals
from gnomp_radar.results import FrameWarning
from radar_io.errors import argument

_COARSE_DB = 10.0  # of SNR lost: the quantizer's error is then nine times the receiver's noise
_ONE_BIT_DB = 10 * math.log10(math.pi / 2)  # what 1 bit loses on noise alone, which is no fault of the scene
_MEASURABLE_DB = 50  # beyond it, the codes tell too little of the noise for a figure
_NOT_CONVERGED = FrameWarning(
    "not_converged",
    "The fit did not converge, so weak echoes may be missing or false. "
    "More bits, or background thresholds, help.",
)


def fit_warnings(fit: RestoredFrame, signals: Signals) -> list[FrameWarning]:
    found = [] if fit.converged else [_NOT_CONVERGED]
    moving, static = fit.loss_db
    if signals.codes and static - _ONE_BIT_DB * (signals.bits == 1) > _COARSE_DB:
        lost = f"Weak echoes lose {_decibels(moving)}"
        if round(static) > round(moving):
            lost = f"Weak static echoes lose {_decibels(static)}, and moving ones {_decibels(moving)},"
        # A background that is one value throughout is only the offset of unsigned samples.
        background = signals.background
        follows = background is not None and (background != background[..., :1]).any()
        remedy = f"16 bits ({argument('bits', 16)})"
        remedy += (
            "" if follows else f", or {argument('thresholds', 'background')} if the strong echoes are static"
        )
        bits = f"{signals.bits} bit{'s' * (signals.bits > 1)}"
        message = f"{lost} at {bits}, since the quantizer's error lies above the noise. Use {remedy}."
        found.append(FrameWarning("coarse_bits", message))
    return found


def _decibels(loss: float) -> str:
    return f"about {loss:.0f} dB" if loss <= _MEASURABLE_DB else f"over {_MEASURABLE_DB} dB"
