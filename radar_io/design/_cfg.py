"""A plan as a .cfg with every command that the SDK 3.5 demo insists on."""

from __future__ import annotations

import logging
import math

from radar_io.chips import family, uses_accelerator
from radar_io.design._search import RECEIVERS, Plan, Radar, Wish

log = logging.getLogger(__name__)

_SLICE_S = 0.16e-6  # the unit of the saturation monitor
_SLICES = 64  # at most, of a chirp, for each monitor


def write_cfg(radar: Radar, wish: Wish, plan: Plan) -> str:
    timing, masks = plan.timing, plan.tx_masks
    if masks != radar.patterns[0]:
        log.warning(
            "To meet that, the .cfg uses only %d of the board's %d transmitters, so angles are coarser.",
            len(masks),
            radar.chip.transmitters,
        )
    number, variant = family(radar.board), radar.board[7:].upper()
    samples, sampling_s = int(timing.samples), timing.samples / timing.sample_rate_hz
    idle_us, ramp_end_us = (timing.chirp_period_s - timing.ramp_end_s) * 1e6, timing.ramp_end_s * 1e6
    # The monitors are off, but the firmware wants their slices to fit the chirp.
    slice_units = max(4, math.ceil(sampling_s / _SLICES / _SLICE_S))
    slice_samples = max(4, 2 * math.ceil(samples / _SLICES / 2))
    points, purpose = radar.for_points, "its points" if radar.for_points else "a DCA1000"
    lines = [
        f"% Written by gnomp-radar design, for the demo of mmWave SDK 3.5 and {purpose}.",
        "% For SDK 3.2 to 3.4, remove calibData.",
        f"% Platform:xWR{number}xx{'_' + variant if variant else ''}",
        "sensorStop",
        "flushCfg",
        "dfeDataOutputMode 1",
        f"channelCfg {2**RECEIVERS - 1} {sum(masks)} 0",
        "adcCfg 2 1",
        "adcbufCfg -1 0 1 1 1",
        f"lowPower 0 {int(number == '16')}",
        f"profileCfg 0 {timing.start_hz / 1e9:g} {idle_us:.2f} {timing.adc_start_s * 1e6:g} "
        f"{ramp_end_us:.2f} 0 0 {math.floor(timing.slope_hz_per_s / 1e9) / 1e3:.3f} 1 {samples} "
        f"{timing.sample_rate_hz / 1e3:.0f} 0 0 30",
        *(f"chirpCfg {slot} {slot} 0 0 0 0 0 {mask}" for slot, mask in enumerate(masks)),
        f"frameCfg 0 {len(masks) - 1} {timing.loops} 0 {timing.frame_period_s * 1e3:.7g} 1 0",
        # Only the demos that run on a DSP know this command.
        *(["bpmCfg -1 0 0 0"] if not uses_accelerator(radar.board) else []),
        f"lvdsStreamCfg -1 0 {int(not points)} 0",
        f"compRangeBiasAndRxChanPhase 0.0{' 1 0' * RECEIVERS * radar.chip.transmitters}",
        f"% The rest steers the chip's own processing{'' if points else ', which the samples bypass'}.",
        f"guiMonitor -1 {int(points)} 0 0 0 0 0",
        # Without peak grouping, a person gives the several points that the tracker expects.
        f"cfarCfg -1 0 2 8 4 3 0 15 {int(not points)}",
        f"cfarCfg -1 1 0 4 2 3 1 15 {int(not points)}",
        f"multiObjBeamForming -1 {int(points)} 0.5",
        "clutterRemoval -1 0",
        "calibDcRangeSig -1 0 -5 8 256",
        "extendedMaxVelocity -1 0",
        "measureRangeBiasAndRxChanPhase 0 1.5 0.2",
        "aoaFovCfg -1 -90 90 -90 90",
        f"cfarFovCfg -1 0 0 {wish.max_range_m:.2f}",
        f"cfarFovCfg -1 1 -{wish.max_velocity_mps:.2f} {wish.max_velocity_mps:.2f}",
        f"CQRxSatMonitor 0 3 {slice_units} {2 * int(sampling_s / _SLICE_S / slice_units) - 1} 0",
        f"CQSigImgMonitor 0 {2 * (samples // slice_samples) - 1} {slice_samples}",
        "analogMonitor 0 0",
        "calibData 0 0 0",
        "sensorStart",
    ]
    return "\n".join(lines) + "\n"
