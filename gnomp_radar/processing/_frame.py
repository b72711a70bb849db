"""The path of a frame through a worker."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from gnomp_radar.processing._damage import Damage, silent_receivers, warnings
from gnomp_radar.processing._detections import read_lines
from gnomp_radar.processing._lines import chirp_lines
from gnomp_radar.processing._ranges import merge_lines
from gnomp_radar.processing._restore import fit_frame, repaired, to_counts
from gnomp_radar.processing._signals import Signals
from gnomp_radar.processing._views import spectrum, zero_doppler
from gnomp_radar.results import Measurement
from gnomp_radar.settings import Settings
from radar_io.frame import Frame
from radar_io.profile import REFERENCE


def process_frame(frame: Frame, settings: Settings) -> Measurement:
    """Quantize, take the range FFT, run GNOMP over the whole frame and then on every chirp."""
    seconds: dict[str, float] = {}
    settings = settings.for_sensor(frame.sensor, frame.profile)

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        seconds[name] = time.perf_counter() - start

    with stage("quantize"):
        signals = Signals.of(frame, settings)
        damage = Damage.of(frame, signals)
    with stage("spectrum"):
        plain = spectrum(signals)
    with stage("detections"):
        fit = fit_frame(signals, damage, settings.pfa)
        silent, outliers = silent_receivers(signals, damage, fit.lines), fit.outliers()
        heard = signals.received & ~np.tile(silent, signals.profile.slots)
        points, ego = read_lines(fit.lines, heard, signals.profile, settings)
    with stage("lines"):
        chirps = repaired(replace(signals, received=heard), damage, fit, outliers)
        lines, noise_var = chirp_lines(chirps, settings)
        ranges = merge_lines(lines, signals.profile, int(chirps.received.sum()))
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
        seconds,
        warnings(frame, signals, damage, silent, outliers),
        ego,
        zero_doppler(to_counts(fit.mean(), signals, fit), signals.profile),
    )


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by processing a few simulated frames.

    The last is of the usual size, so that the first real frame finds its memory paged in.
    """
    # glibc hands freed blocks back to the system until it has seen a larger one go, and a frame's arrays
    # would be paged in anew each time.
    np.empty(30 * 2**20, dtype=np.uint8)
    rng = np.random.default_rng(0)
    # A crowd needs the kernels of the dense part, and the signs of one echo those for uneven weights.
    small = REFERENCE.replace(samples=128)
    for profile, settings, slow in (
        (small, Settings(bits=2), rng.uniform(1, 5, 40)),
        (small, Settings(bits=1), np.zeros(1)),
        (REFERENCE, Settings(bits=1), np.ones(1)),
    ):
        (loop, _, _, sample), fast = np.indices(profile.shape, sparse=True), rng.uniform(1, 5, slow.size)
        echoes = 40 * np.vecdot(np.exp(-1j * fast * sample[..., None]), np.exp(1j * slow * loop[..., None]))
        samples = np.stack([echoes.real, echoes.imag], axis=-1) + rng.normal(0, 10, (*profile.shape, 2))
        process_frame(Frame(profile, samples.astype(np.int16)), settings)
