import numpy as np


def noise(rng, shape, variance=1.0):
    return rng.normal(0, np.sqrt(variance / 2), (*shape, 2)) @ [1, 1j]


def tones(frequencies, amplitudes, samples):
    """Sums over the last axis of `frequencies` and `amplitudes`."""
    waves = np.exp(1j * np.asarray(frequencies)[..., None] * np.arange(samples))
    return (np.asarray(amplitudes)[..., None] * waves).sum(axis=-2)
