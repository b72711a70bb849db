"""The path of a frame through a worker."""

from __future__ import annotations

import time

import numpy as np

from gnomp_radar.point_clouds import measure_points
from gnomp_radar.processing._damage import Damage, silent_receivers, warnings
from gnomp_radar.processing._detections import read_lines
from gnomp_radar.processing._fit_warnings import fit_warnings
from gnomp_radar.processing._lines import chirp_lines
from gnomp_radar.processing._ranges import merge_lines
from gnomp_radar.processing._restore import fit_frame, repaired, to_counts
from gnomp_radar.processing._signals import Signals
from gnomp_radar.processing._views import spectrum, zero_doppler
from gnomp_radar.results import Measurement
from gnomp_radar.settings import Settings
from radar_io.frame import Frame
from radar_io.profile import REFERENCE

_STAGES = "quantize", "spectrum", "detections", "lines"


def process_frame(frame: Frame, settings: Settings) -> Measurement:
    """Quantize, take the range FFT, run GNOMP over the whole frame and then on every chirp.

    A frame of points needs none of that.
    """
    if not frame.has_samples:
        return measure_points(frame, settings)
    settings, times = settings.for_sensor(frame.sensor, frame.profile), [time.perf_counter()]
    signals = Signals.of(frame, settings)
    damage = Damage.of(frame, signals)
    times.append(time.perf_counter())

    plain = spectrum(signals)
    times.append(time.perf_counter())

    fit = fit_frame(signals, damage, settings.pfa)
    silent, outliers = silent_receivers(signals, damage, fit.lines), fit.outliers()
    heard = signals.without_receivers(silent) if silent.any() else signals
    points, ego = read_lines(fit.lines, heard.received, signals.profile, settings)
    times.append(time.perf_counter())

    chirps = repaired(heard, damage, fit, outliers)
    lines, noise_var = chirp_lines(chirps, fit, settings)
    ranges = merge_lines(lines, signals.profile, int(np.count_nonzero(chirps.received)))
    times.append(time.perf_counter())
    return Measurement(
        frame.sensor,
        frame.number,
        frame.time,
        signals.bits,
        noise_var,
        frame.complete,
        ranges,
        points,
        lines,
        plain,
        {stage: times[k + 1] - times[k] for k, stage in enumerate(_STAGES)},
        warnings(frame, signals, damage, silent, outliers) + fit_warnings(fit, signals),
        ego,
        zero_doppler(to_counts(fit.mean(), signals, fit), signals.profile),
    )


def warm_up() -> None:
    """Load the estimator and process a frame of noise, so that the first real frame is not slow."""
    noise = np.random.default_rng(0).integers(-20, 21, (*REFERENCE.shape, 2), dtype=np.int16)
    process_frame(Frame(REFERENCE, noise), Settings())
