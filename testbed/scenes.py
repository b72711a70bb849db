"""Simulated scenes in the reference frame, and real ones, with what a detector should find in each."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter, median_filter
from scipy.signal.windows import hann
from scipy.special import gammainccinv, gammaincinv

from radar_io.configs import load_profile
from radar_io.frame import Frame
from radar_io.layout import encode_frame
from radar_io.profile import REFERENCE
from radar_io.recordings import open_recording
from radar_io.simulator import Reflector, Scene, simulate
from testbed.trials import BINS, MIDDLE_S

CAPTURES = Path(__file__).resolve().parents[2] / "shared" / "captures"
NOISE_VAR = 250
CHIRPS, RX, SAMPLES = REFERENCE.loops * REFERENCE.slots, REFERENCE.rx, REFERENCE.samples


class Echo(NamedTuple):
    range_m: float  # in the middle of the frame
    velocity_mps: float
    azimuth_rad: float
    snr_db: float  # over the whole frame

    def reflector(self, phase_rad):
        direction = np.array([np.sin(self.azimuth_rad), np.cos(self.azimuth_rad)])
        start = (self.range_m - self.velocity_mps * MIDDLE_S) * direction
        amplitude = np.sqrt(NOISE_VAR * 10 ** (self.snr_db / 10) / (CHIRPS * RX * SAMPLES))
        return Reflector(*start, amplitude, *(self.velocity_mps * direction), phase_rad)


def _echoes(rng, count, low_db, high_db=None, moving=True, ranges=(1.5, 45)):
    speeds = rng.choice([-1, 1], count) * rng.uniform(0.3, 2.8, count) * moving
    places = rng.uniform(*ranges, count), speeds, rng.uniform(-0.9, 0.9, count)
    return [Echo(*row) for row in zip(*places, rng.uniform(low_db, high_db or low_db, count), strict=True)]


def _room(rng):
    return _echoes(rng, 1, 54, moving=False, ranges=(3, 10)) + _echoes(
        rng, 1, 50, moving=False, ranges=(12, 20)
    )


# Each gives the echoes that are to be found, and the others.
def _driving(rng):
    return [e._replace(velocity_mps=-2.5 * np.cos(e.azimuth_rad)) for e in _echoes(rng, 150, 26, 48)], []


def _at_walls(rng):
    walls = [e for near in (3, 10, 17) for e in _echoes(rng, 1, 60, moving=False, ranges=(near, near + 5))]
    speeds, azimuths = rng.choice([-0.3, 0.3], 3), rng.uniform(-0.9, 0.9, 3)
    return [Echo(e.range_m, v, a, 28) for e, v, a in zip(walls, speeds, azimuths, strict=True)], walls


def _four_bins_apart(rng):
    (strong,) = _echoes(rng, 1, 62)
    weak = Echo(strong.range_m + 4 * BINS[0], strong.velocity_mps, rng.uniform(-0.9, 0.9), 30)
    return [weak], [strong, *_room(rng)]


def _beside(weak, *others):
    return lambda rng: (_echoes(rng, *weak), [e for each in others for e in _echoes(rng, *each)] + _room(rng))


# Each damages complex samples (chirp, rx, sample) in place.
def _bursts(rng, samples):
    sweep = np.arange(12) ** 2
    for chirp in np.flatnonzero(rng.random(CHIRPS) < 0.3):
        phases = rng.uniform(0, 2 * np.pi, (RX, 1)) + rng.uniform(-0.3, 0.3) * sweep
        start = rng.integers(SAMPLES - 12)
        samples[chirp, :, start : start + 12] += 100 * NOISE_VAR**0.5 * np.exp(1j * phases)


def _rubbish(rng, samples):
    samples[rng.integers(CHIRPS)] = rng.uniform(-32768, 32767, (RX, SAMPLES, 2)) @ [1, 1j]


def _silent(_, samples):
    samples[:, 1:] = 0


def _zeros(_, samples):
    samples[..., SAMPLES * 3 // 4 :] = 0


def _image(_, samples):
    samples += samples.conj() * 10 ** (-38 / 20)


SIX = 6, 28, 40
SCENES = {
    "100 movers": (_beside((100, 26, 45)), None),
    "Driving past 150 scatterers": (_driving, None),
    "60 static echoes": (lambda rng: (_echoes(rng, 60, 30, 48, moving=False), []), None),
    "5 movers of 30 dB beside one of 75 dB": (_beside((5, 30), (1, 75)), None),
    "10 movers of 35 dB beside 70 and 66 dB": (_beside((10, 35), (1, 70), (1, 66)), None),
    "Slow movers at walls": (_at_walls, None),
    "A mover of 30 dB, four bins from 62 dB": (_four_bins_apart, None),
    "Bursts in 30% of the chirps": (_beside(SIX), _bursts),
    "One chirp of rubbish": (_beside(SIX), _rubbish),
    "Three receivers silent": (_beside(SIX), _silent),
    "A quarter of each chirp zero": (_beside(SIX), _zeros),
    "A near echo that clips": (_beside(SIX, (1, 120, None, False, (0.7, 1.4))), None),
    "An I/Q image 38 dB down": (_beside(SIX, (1, 65)), _image),
    "A near mover that clips": (_beside(SIX, (1, 120, None, True, (0.7, 1.4))), None),
}


class Case(NamedTuple):
    frame: Frame
    clean: Frame  # before any damage
    wanted: np.ndarray  # (echo, 2): range and velocity
    present: np.ndarray

    def judge(self, points):
        """The share found within 0.75 bin, and the ghosts: points over 1.5 bins from every echo."""

        def apart(echoes):
            return np.abs((points[:, None, :2] - echoes) / BINS).max(axis=2)

        found = apart(self.wanted).min(axis=0, initial=np.inf) <= 0.75
        return found.mean(), np.count_nonzero(apart(self.present).min(axis=1) > 1.5)


def simulated(name, seed):
    rng = np.random.default_rng([seed, list(SCENES).index(name)])
    draw, damage = SCENES[name]
    wanted, others = draw(rng)
    present = [*wanted, *others, Echo(0.1, 0.0, 0.0, 59)]  # with the leakage
    targets = tuple(echo.reflector(rng.uniform(0, 2 * np.pi)) for echo in present)
    (frame,) = (clean,) = list(
        simulate(Scene(targets=targets, noise_var=NOISE_VAR, seed=rng.integers(2**31)))
    )
    if damage:
        samples = (clean.data @ [1, 1j]).reshape(CHIRPS, RX, SAMPLES)
        damage(rng, samples)
        words = np.rint(np.stack([samples.real, samples.imag], axis=-1)).clip(-32768, 32767)
        frame = replace(clean, data=words.astype(np.int16).reshape(clean.data.shape))
    return Case(frame, clean, np.array(wanted)[:, :2], np.array(present)[:, :2])


def recorded(name):
    """A real recording. They are other people's work, and absent from a plain clone."""
    files = list((CAPTURES / name).iterdir())
    profile = next(path for path in files if path.suffix in (".cfg", ".json", ".txt"))
    samples = next(path for path in files if path.suffix in (".bin", ".mat", ".npy"))
    return open_recording(samples, load_profile(profile))


def hann_map(samples):
    """(velocity, range): the power of (loop, slot, rx, sample) through Hann windows."""
    loops, size = len(samples), samples.shape[-1]
    window = hann(loops, sym=False)[:, None, None, None] * hann(size, sym=False)
    return np.square(np.abs(scipy.fft.fft2(samples * window, axes=(0, 3)))).sum(axis=(1, 2))


class RealCase:
    """A real frame has no truth, so it is judged by its own 16-bit map.

    A clear peak is 3 dB past a CFAR at 0.01 false alarms a frame, on the median of the cells 3 to 6 bins
    around it. The floor is where the map is within 5 dB of its median.
    """

    def __init__(self, frame):
        self.frame = self.clean = frame
        power, channels = hann_map(frame.data @ [1, 1j]), frame.profile.slots * frame.profile.rx
        ring = np.pad(np.zeros((5, 5), dtype=bool), 4, constant_values=True)
        factor = 2 * gammainccinv(channels, 0.01 / power.size) / gammaincinv(channels, 0.5)
        clear = power > factor * median_filter(power, footprint=ring, mode="wrap")
        clear[:, :4] = clear[:, -3:] = False  # the leakage, which the range gate leaves out
        self.peaks = np.argwhere(clear & (power == maximum_filter(power, 3, mode="wrap")))
        self.floor = power < 10**0.5 * np.median(power)

    def cells(self, points):
        profile = self.frame.profile
        beats = points[:, 0] + points[:, 1] * profile.centre_hz / profile.slope_hz_per_s
        return np.column_stack(
            [points[:, 1] / profile.velocity_resolution_mps, beats / profile.range_resolution_m]
        )

    def found(self, points):
        """(peak,): whether a point lies within a bin of each clear peak."""
        apart = self.cells(points)[:, None] - self.peaks
        apart -= np.rint(apart / self.floor.shape) * self.floor.shape
        return np.abs(apart).max(axis=2).min(axis=0, initial=np.inf) <= 1

    def judge(self, points):
        rows, columns = (np.rint(self.cells(points)).astype(int) % self.floor.shape).T
        return self.found(points).mean(), np.count_nonzero(self.floor[rows, columns])


def score(cases, chain, clean=False):
    frames = [case.clean if clean else case.frame for case in cases]
    points = [chain(encode_frame(frame.data, frame.profile)) for frame in frames]
    return np.mean([case.judge(each) for case, each in zip(cases, points, strict=True)], axis=0)
