"""Real chest motion played into simulated frames, and the score of the heart rates found in it."""

import numpy as np

import gnomp_radar as gr
from radar_io.profile import REFERENCE
from radar_io.simulator import Reflector, Scene, simulate
from testbed.scenes import CAPTURES

PROFILE = REFERENCE.replace(samples=64, loops=8, sample_rate_hz=2.5e6, frame_period_s=0.05)
RECORDS = CAPTURES.parent / "vitals" / "heart.npz"
WINDOW_S = 30
NOISE_VAR = 250


def played(phases, snr_db=10.0, profile=PROFILE, seed=0):
    """Frames of one echo at 2 m with these phases, and that SNR in each sample, beside a wall."""
    amplitude, rng = (NOISE_VAR * 10 ** (snr_db / 10)) ** 0.5, np.random.default_rng(seed)
    scenes = (Scene(profile, (each,), noise_var=0) for each in (Reflector(0.4, 2, 1e4), Reflector(-1, 5, 30)))
    echo, wall = (gr.samples(next(simulate(scene))) for scene in scenes)
    for number, phase in enumerate(phases):
        noise = rng.normal(0, (NOISE_VAR / 2) ** 0.5, (*profile.shape, 2)) @ [1, 1j]
        yield gr.make_frame(
            amplitude / 1e4 * np.exp(1j * phase) * echo + wall + noise, profile, number=number
        )


def record(number, bits):
    """For each frame after the first window: the ECG's rate in that window, ours or NaN, and the peak's."""
    with np.load(RECORDS) as stored:
        phases, beats = stored[f"phase_{number}"], stored[f"beats_{number}"]
    rows, size = [], round(WINDOW_S / PROFILE.frame_period_s)
    rates = np.fft.rfftfreq(8 * size, PROFILE.frame_period_s) * 60
    for result in gr.process(played(phases, seed=number), bits=bits):
        if result.frame >= size:
            within = beats[(beats > result.time - WINDOW_S) & (beats <= result.time)]
            ours = [each.heart_per_min for each in result.targets if each.heart_per_min]
            steps = np.diff(phases[result.frame - size : result.frame + 1]) * np.hanning(size)
            peak = rates[(np.abs(np.fft.rfft(steps, 8 * size)) * (rates >= 48) * (rates <= 120)).argmax()]
            rows.append((60 / np.diff(within).mean(), ours[0] if ours else np.nan, peak))
    return np.array(rows)


def shares(rows):
    """How often ours answers; and how often it, the peak and the median are within 5 a minute."""
    truth, ours, peak = rows.T
    given = ~np.isnan(ours)
    right = [np.abs(each - truth) <= 5 for each in (ours, peak, np.median(truth))]
    return given.mean(), right[0][given].mean(), right[1].mean(), right[2].mean()
