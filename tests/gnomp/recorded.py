"""The calls that the estimator makes to its steps on small, odd and degenerate data, to be made again."""

import copy
import functools
from collections import defaultdict
from unittest import mock

import numpy as np

from gnomp import Quantizer, RestoredFrame, estimate_batch
from gnomp._frame.chirps import estimate_chirps
from gnomp._frame.plain import range_power
from gnomp._native.signature import Signature
from tests.gnomp.signals import noise, tones

CALLS_PER_CASE = 3  # of one step
SHAPES = [(16, 4, 64), (13, 3, 37), (9, 1, 50), (2, 2, 33)]


def scene(rng, shape, movers):
    loop, channel, sample = np.indices(shape)
    lines = [(0.9, 0.0, 1.5), *((*rng.uniform(0.5, 5.5, 2), rng.uniform(0.4, 1)) for _ in range(movers))]
    return sum(x * np.exp(1j * (w * sample + v * loop + w * channel)) for w, v, x in lines) + noise(
        rng, shape
    )


def frames():
    """Arguments of `RestoredFrame`."""
    rng = np.random.default_rng(0)
    for shape in SHAPES:
        samples, offset = scene(rng, shape, 2), noise(rng, (3, *shape[1:]))
        burst = samples + 30 * (np.arange(shape[0]) == 1)[:, None, None] * (np.arange(shape[2]) // 8 == 1)
        yield burst, None, {}
        yield samples.view(float).clip(-2, 2).view(complex), None, {"limits": (-2, 2), "dispersion": 0.03}
        for quantizer in Quantizer.uniform(1, 1), Quantizer.uniform(3, 4), Quantizer([-1.7, -0.2, 0.1, 0.9]):
            yield quantizer.quantize(samples), quantizer, {"delays": np.arange(shape[1]) % 2 / 2}
        quantizer, offset = Quantizer.uniform(2, 3), np.resize(offset, shape)
        options = {"offset": offset, "received": rng.random(shape) > 0.1}
        yield quantizer.quantize(samples + offset), quantizer, options
    quantizer = Quantizer.uniform(2, 9)  # more echoes than there are lines, for the dense part
    yield quantizer.quantize(scene(rng, (21, 2, 46), 40) * 2 - noise(rng, (21, 2, 46))), quantizer, {}
    quantizer = Quantizer.uniform(1, 1)
    yield quantizer.quantize(scene(rng, (32, 2, 64), 24)), quantizer, {}


def run_frame(data, quantizer, options):
    frame = RestoredFrame(data, quantizer, **options)
    loops, channels, samples = frame.samples().shape
    offset, outliers = options.get("offset"), frame.outliers()
    # A burst is no sum of a few lines, and each version would end at a local maximum of its own.
    rows = np.arange(loops * channels) if outliers is None else np.flatnonzero(~outliers.any(axis=2))
    chirps = estimate_chirps(
        frame,
        rows,
        data.reshape(-1, *data.shape[2:])[rows],
        quantizer,
        noise_var=None,
        pfa=0.01,
        offset=None if offset is None else offset.reshape(-1, samples)[rows],
        background=None,
        max_lines=8,
    )
    values = data if quantizer else data.astype(np.complex64)
    range_power(
        values, quantizer, 0.5, None, np.ones((loops, channels), bool), np.hanning(samples).astype("f4")
    )
    return frame, chirps


def run_chirps(samples):
    rng, quantizer = np.random.default_rng(samples), Quantizer.uniform(2, 3.0)
    signals = tones(rng.uniform(0, 1, (19, 2)) + np.array([1, 4]), [1.6, 1.2j], samples) + noise(
        rng, (19, samples)
    )
    batches = [
        estimate_batch(quantizer.quantize(signals), quantizer, noise_var=1.0),
        estimate_batch(quantizer.quantize(signals), quantizer),
        estimate_batch(signals),
    ]
    return [lines for batch in batches for lines in batch]


@functools.cache
def calls():
    """For each step's name, copies of the arguments that it got."""
    recorded, convert, counts = defaultdict(list), Signature.convert, defaultdict(int)

    def record(signature, arguments):
        counts[signature.name] += 1
        if counts[signature.name] <= CALLS_PER_CASE:
            recorded[signature.name].append(copy.deepcopy(arguments))
        return convert(signature, arguments)

    cases = [functools.partial(run_frame, *each) for each in frames()]
    cases += [functools.partial(run_chirps, samples) for samples in (33, 64, 75)]
    with mock.patch.object(Signature, "convert", record):
        for case in cases:
            counts.clear()
            case()
    return recorded
