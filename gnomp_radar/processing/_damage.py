"""What can be wrong with a frame's samples: how each fault shows, and the warning that it gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gnomp import FrameLines
from gnomp_radar.processing._signals import Signals
from gnomp_radar.results import FrameWarning
from radar_io.frame import Codes, Frame
from radar_io.levels import clipping_limits
from radar_io.profile import Profile

Mask = NDArray[np.bool_]

_SHORTEST_RUN = 16  # samples of zero in a row. Noise of one count gives that once in 10^4 frames
_SILENT_SHARE = 0.02  # of the echoes' power at the best receiver
_CLEAR_SNR = 100.0  # an echo this far above the noise shows whether a receiver hears it
_LEAST_INTERFERENCE = 0.5  # of one chirp's samples. Fewer are a glitch, and are left out without a word


@dataclass(frozen=True, slots=True, eq=False)
class Damage:
    """What shows before any model is fitted."""

    zeros: Mask | None  # (loop, channel, sample)
    limits: tuple[int, int] | None  # of the converter, if it clipped

    @classmethod
    def of(cls, frame: Frame, signals: Signals) -> Damage:
        if isinstance(frame.adc_data, Codes):
            return cls(_zeros_in_codes(signals), None)
        words = np.ascontiguousarray(frame.adc_data).view(np.int32).reshape(*signals.received.shape, -1)
        return cls(_runs(words == 0, signals.received), clipping_limits(frame.adc_data))

    def valid(self, signals: Signals) -> Mask:
        """(loop, channel), or (loop, channel, sample) where samples are zero-filled."""
        return signals.received if self.zeros is None else signals.received[..., None] & ~self.zeros


def _zeros_in_codes(signals: Signals) -> Mask | None:
    """A code does not tell zero from its neighbours, so only what is zero in every loop shows."""
    assert signals.codes
    if signals.background is not None:
        zero = (signals.background == 0).all(axis=0)
    else:
        half, codes = 2 ** (signals.bits - 1), signals.data
        expected = np.array(half)
        if signals.dither is not None:
            dither = signals.dither.view(np.float32).reshape(codes.shape)
            expected = np.where(dither < 0, half - 1, half)
        zero = ((codes == expected) | ~signals.received[..., None, None]).all(axis=0).all(axis=2)
    # A strong echo near zero range lingers in one cell too, but not on all channels or throughout.
    zero &= zero.all(axis=1, keepdims=True) | (zero.all(axis=0) & (signals.bits > 1) & (len(zero) > 1))
    return _runs(np.broadcast_to(zero, (len(signals.data), *zero.shape)), signals.received)


def _runs(zero: Mask, received: Mask) -> Mask | None:
    """Those of the zeros that lie in long runs, if any do."""
    if np.count_nonzero(zero) < _SHORTEST_RUN:
        return None
    starts, spans = zero, [2**k for k in range(_SHORTEST_RUN.bit_length() - 1)]
    for span in spans:
        starts = starts[..., :-span] & starts[..., span:]
    if not starts[received].any():
        return None
    runs = np.zeros(zero.shape, dtype=np.bool_)
    runs[..., : starts.shape[2]] = starts & received[..., None]
    for span in spans:
        runs[..., span:] |= runs[..., :-span]
    return runs


def silent_receivers(signals: Signals, damage: Damage, lines: FrameLines) -> Mask:
    """(rx,): those that give only zeros, or only noise where the others hear clear echoes."""
    rx, silent = signals.profile.rx, np.zeros(signals.profile.rx, dtype=np.bool_)
    if damage.zeros is not None:
        silent |= ~damage.valid(signals).any(axis=(0, 2)).reshape(-1, rx).any(axis=0)
    if (clear := lines.amplitudes[lines.snr > _CLEAR_SNR]).size:
        by_slot = clear.reshape(len(clear), -1, rx)
        power = np.vecdot(by_slot, by_slot, axis=1).real  # type: ignore[call-overload]
        shares = (1 / np.vecdot(clear, clear).real) @ power
        silent |= shares < _SILENT_SHARE * max(shares.tolist())
    return silent


def warnings(
    frame: Frame, signals: Signals, damage: Damage, silent: Mask, outliers: Mask | None
) -> list[FrameWarning]:
    profile, found = signals.profile, []
    if (stuck := _stuck_receivers(frame)).any():
        message = (
            f"Every sample of {_names(profile, stuck)} has one and the same value, so nothing is seen there. "
            "Is the converter's data reaching the capture?"
        )
        found.append(FrameWarning("stuck_converter", message))
    if outliers is not None and np.count_nonzero(outliers) >= _LEAST_INTERFERENCE * profile.samples:
        hit = outliers.reshape(profile.loops * profile.slots, profile.rx, -1).max(axis=1)
        if np.count_nonzero(hit) >= _LEAST_INTERFERENCE * profile.samples:
            chirps = np.count_nonzero(hit.any(axis=1))
            message = (
                f"Bursts in {chirps} of {len(hit)} chirps were left out. Is another radar running nearby?"
            )
            found.append(FrameWarning("interference", message))
    if damage.limits is not None and not isinstance(frame.adc_data, Codes):
        clipped = (frame.adc_data <= damage.limits[0]) | (frame.adc_data >= damage.limits[1])
        if outliers is not None:  # a burst that clips is interference
            clipped &= ~outliers.reshape(*profile.shape, 1)
        if clipped.any():
            message = f"{_percent(clipped)} of the samples are clipped. Lower the receivers' gain."
            found.append(FrameWarning("clipping", message))
    elif signals.codes and _background_clips(signals.codes):
        found.append(FrameWarning("clipping", "The static echoes are clipped. Lower the receivers' gain."))
    if silent.any():
        message = f"No signal on {_names(profile, silent)}. Check channelCfg and the lanes."
        found.append(FrameWarning("silent_receiver", message))
    if damage.zeros is not None:
        zeros = damage.zeros.reshape(profile.shape)[:, :, ~silent]
        if zeros.any():
            message = f"{_percent(zeros)} of the samples are filled with zeros, and were left out."
            found.append(FrameWarning("zero_filled", message))
    return found


def _background_clips(codes: Codes) -> bool:
    return codes.background is not None and clipping_limits(codes.background) is not None


def _stuck_receivers(frame: Frame) -> Mask:
    """(rx,): those whose I and Q never change, which noise rules out. Zeros are a silent receiver's."""
    codes = frame.adc_data if isinstance(frame.adc_data, Codes) else None
    values = frame.adc_data.values if isinstance(frame.adc_data, Codes) else frame.adc_data
    loop, slot = np.unravel_index(frame.received.argmax(), frame.received.shape)
    # (rx, sample, 2). Checking one chirp is cheap, and rules out the fault in nearly every frame.
    first = values[loop, slot]
    stuck: Mask = (first == first[:, :1]).all(axis=(1, 2)) & frame.received[loop, slot]
    if stuck.any():
        stuck &= (values[frame.received] == first[:, :1]).all(axis=(0, 2, 3))
        if codes is None:
            stuck &= first.any(axis=(1, 2))
        elif codes.background is not None:
            constant = (codes.background == codes.background[..., :1, :]).all(axis=(0, 2, 3))
            stuck &= constant & codes.background.any(axis=(0, 2, 3))
        else:
            stuck &= (first != 2 ** (codes.bits - 1)).any(axis=(1, 2))
    return stuck


def _names(profile: Profile, receivers: Mask) -> str:
    return ", ".join(f"RX{index + 1}" for index in np.array(profile.receivers)[receivers])


def _percent(mask: Mask) -> str:
    return f"{100 * np.count_nonzero(mask) / mask.size:.3g}%"
