"""The entry points for frames."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnomp._chirp.start import Restored
from gnomp._frame.detect import Echoes, detect, noise_floor
from gnomp._frame.few_loops import join_loops
from gnomp._frame.fit import FrameFit
from gnomp._frame.observe import observe_frame
from gnomp._native import Signals
from gnomp._quantizer import Quantizer
from gnomp._threshold import rao_threshold


@dataclass(frozen=True, slots=True, eq=False)
class FrameLines:
    """Two-dimensional sinusoids found in a frame, strongest first."""

    frequencies: NDArray[np.float64]  # (line,), radians per sample in [0, 2π)
    loop_frequencies: NDArray[np.float64]  # (line,), radians per loop in [-π, π); 0 for a static line
    amplitudes: NDArray[np.complex128]  # (line, channel), phase at sample 0 of loop 0
    snr: NDArray[np.float64]  # (line,), power over the noise in its cell of the 2-D FFT, per channel
    # (line,): as `snr`, but the noise includes the quantization error. When the noise is weak, that error
    # does not average out of a static line.
    effective_snr: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        return self.frequencies.size


class RestoredFrame:
    """A fitted frame: its `lines`, and the samples that an ideal converter would have given.

    `converged` is False if the fit ran out of passes. Weak lines may then be missing or false.
    `loss_db` is the SNR that the quantizer costs a weak moving echo, and a weak static one.
    """

    def __init__(
        self,
        data: ArrayLike,
        quantizer: Quantizer | None = None,
        *,
        pfa: float = 0.01,
        offset: ArrayLike | None = None,
        received: ArrayLike | None = None,
        dispersion: float = 0.0,
        delays: ArrayLike | None = None,
        limits: tuple[float, float] | None = None,
    ) -> None:
        """See `estimate_frame`."""
        rao_threshold(pfa, 1)  # refuses a wrong pfa, whatever the data
        if not abs(dispersion) <= 2:
            raise ValueError(
                f"dispersion is a share of the loop frequency and must lie within ±2, not {dispersion}"
            )
        self._frame = frame = observe_frame(data, quantizer, offset, received, delays, limits)
        loops, channels, _ = frame.shape
        self._fit = (
            FrameFit(frame.data, pfa / 2, frame.delays, float(dispersion)) if frame.received.any() else None
        )
        self.converged = self._fit is None or self._fit.converged
        self.loss_db = 0.0, 0.0
        if self._fit is None:
            echoes = Echoes(
                np.empty((0, 2)), np.empty((0, channels), np.complex128), np.empty(0), np.empty(0)
            )
        else:
            # The lines and the windowed map share the chance of a false alarm.
            echoes = detect(self._fit, pfa / 2)
            moving = -10 * math.log10(self._fit.score.best_weight + 1e-30)
            self.loss_db = moving, moving + 10 * math.log10(1 + echoes.static_error)
            if self._fit.static is None:
                echoes = join_loops(echoes, frame.received, pfa)

        size = frame.span.stop - frame.span.start
        slow, fast = echoes.positions[:, 0] * (2 * np.pi / loops), echoes.positions[:, 1] * (2 * np.pi / size)
        to_start = frame.unit * np.exp(
            slow * (0.5j * (1 - loops)) + fast * (1j * ((1 - size) / 2 - frame.span.start))
        )
        self.lines = FrameLines(
            fast % (2 * np.pi) % (2 * np.pi),  # twice: a tiny negative angle first rounds to 2π
            slow - 2 * np.pi * np.floor(slow / (2 * np.pi) + 0.5),
            echoes.amplitudes * to_start[:, None],
            echoes.snr,
            echoes.effective_snr,
        )

    @functools.cached_property
    def power(self) -> float:
        """The mean of |lines + noise|² as fitted. It gives a scale to 1-bit codes, which have none."""
        return self._fit.power() * self._frame.unit**2 if self._fit else 0.0

    def samples(self) -> NDArray[np.complex64]:
        """(loop, channel, N), without the offset. Outliers and gaps are filled in by the model."""
        frame, whole = self._frame, self._fit and self._frame.span == slice(0, self._frame.shape[2])
        samples = (np.empty if whole else np.zeros)(frame.shape, dtype=np.complex64)
        if self._fit:
            fitted = (self._fit.restored.swapaxes(0, 1) + self._fit.mean()).reshape(*frame.shape[:2], -1)
            samples[..., frame.span] = fitted if frame.unit == 1 else fitted * frame.unit
        return samples

    def mean(self) -> NDArray[np.complex64]:
        """(channel, N): the mean of `samples` over the loops, for far less work."""
        if not self._fit or not self._fit.static:
            loops = np.maximum(self._frame.received.sum(axis=0), 1)[:, None]
            return (self.samples().sum(axis=0) / loops).astype(np.complex64)
        mean = np.zeros(self._frame.shape[1:], dtype=np.complex64)
        mean[:, self._frame.span] = self._fit.mean() * self._frame.unit
        return mean

    def _restored(self, length: int, background: Signals | None) -> tuple[Restored, float, float, float]:
        """The first `length` restored samples of each signal, less the background, and three variances.

        These are of the noise, of the quantization error, and of both together as the map's floor shows them.
        """
        frame, fit = self._frame, self._fit
        assert fit
        scored, share = 2 * (fit.noise.deviation * frame.unit) ** 2, noise_floor(fit)
        restored_var = scored / (fit.score.best_weight + 1e-30)
        # The last score may have counted echoes as noise, so its variance is scaled down by the map's floor,
        # erring on the low side. Where only a few loops inform each static value, those values also absorb
        # noise from the floor's cells, and `absorbed` corrects for that.
        absorbed = (1 / (fit.score.best_weight + 1e-30) - 1) / frame.shape[0] if fit.static else 0.0
        variances = (
            scored * min(share / max(1 - absorbed, 0.5), 1.0) ** 2,
            restored_var - scored,
            restored_var * share,
        )
        is_plain = fit.static and frame.unit == 1 and frame.span == slice(0, length)
        if is_plain and (background is None or len(background) == 1):  # then nothing has to be copied
            moving, static = fit.restored, fit.mean()
            return Restored(
                moving, static if background is None else static - background[0, :, :length]
            ), *variances
        samples = self.samples() - (0 if background is None else np.resize(background, frame.shape))
        moving = np.ascontiguousarray(samples[..., :length].swapaxes(0, 1))
        return Restored(moving, np.zeros_like(moving[:, 0], order="C")), *variances

    def outliers(self) -> NDArray[np.bool_] | None:
        """(loop, channel, N): the samples that were left out as such. None if there were none."""
        if not self._fit or self._fit.segments.outliers is None:
            return None
        outliers = self._fit.segments.mask(self._frame.data.shape) & self._frame.data.mask()
        mask = np.zeros(self._frame.shape, dtype=np.bool_)
        mask[..., self._frame.span] = outliers.reshape(*mask.shape[:2], -1)
        return mask


def estimate_frame(
    data: ArrayLike,
    quantizer: Quantizer | None = None,
    *,
    pfa: float = 0.01,
    offset: ArrayLike | None = None,
    received: ArrayLike | None = None,
    dispersion: float = 0.0,
    delays: ArrayLike | None = None,
    limits: tuple[float, float] | None = None,
) -> FrameLines:
    """Find the lines x[channel]·exp(j·(ω·sample + ν·loop)) in data = Q(lines + offset + noise).

    data: codes (loop, channel, N, 2) from `quantizer`, or complex samples (loop, channel, N) without one.
    pfa: the chance that noise alone gives any line in the frame.
    offset: known complex values that broadcast to (loop, channel, N).
    received: (loop, channel) or (loop, channel, N); what is marked False is left out.
    dispersion: the share by which ν grows from the first sample to the last, as it does in a wideband sweep.
        Frequencies are those at the middle of the frame.
    delays: (channel,), when in the loop each is sampled, as a share of it. Outliers are judged on all
        channels of one delay together.
    limits: the least and the greatest value of I or Q, at which unquantized samples were clipped.

    The noise is estimated. From 1-bit codes with no offset, amplitudes are relative.
    """
    return RestoredFrame(
        data,
        quantizer,
        pfa=pfa,
        offset=offset,
        received=received,
        dispersion=dispersion,
        delays=delays,
        limits=limits,
    ).lines
