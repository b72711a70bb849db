"""The processing beside its peers, interleaved in one run on one thread.

    python -m benchmarks.speed [--only goals chains scenes batch growth builds]

It needs the peers: pip install -e ".[peers]". Run it on an idle machine. Frames are simulated, except
where a row names a real recording.
"""

import argparse
import os
import sys
import time
import tracemalloc
from dataclasses import replace

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # before NumPy loads

import numpy as np
import scipy.fft

from benchmarks._load import SCENE, Verdicts
from gnomp import Quantizer, estimate_batch
from gnomp._frame import plan
from gnomp._native import available, running_on
from gnomp_radar.processing import process_frame, warm_up
from gnomp_radar.settings import Settings
from radar_io.layout import encode_frame
from radar_io.profile import REFERENCE
from radar_io.simulator import simulate
from testbed import chains as _chains
from testbed.scenes import CAPTURES, SCENES, recorded, simulated
from testbed.trials import STATIC, Score, trials

PLAIN = "scipy FFT + CFAR"


def interleaved(calls, rounds):
    """Seconds (call, round). Each call takes the round's number, and its first use is not timed."""
    seconds = np.empty((len(calls), rounds))
    for turn in [0, *range(rounds)]:
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call(turn)
            seconds[index, turn] = time.perf_counter() - start
    return seconds


def goals():
    """From words to points at default settings, over openradar on the same frame."""
    sparse = [case.words for case in trials(20, mover=10)]
    runs = [
        ("The reference frame", REFERENCE, sparse, {}, 0.85),
        ("The same at 1 bit", REFERENCE, sparse, {"bits": 1}, 1.2),
    ]
    for name, goal in (("street", 1.5), ("two-movers", 2.0)) if CAPTURES.is_dir() else ():
        frame = recorded(name)[0]
        runs.append((f"`{name}` (real)", frame.profile, [encode_frame(frame.data, frame.profile)], {}, goal))
    with Verdicts() as table:
        for name, profile, words, settings, goal in runs:
            pair = _chains.ours(profile, **settings), _chains.openradar(profile)
            calls = [lambda turn, chain=chain, words=words: chain(words[turn % len(words)]) for chain in pair]
            ours, theirs = np.median(interleaved(calls, 200), axis=1)
            found = f"{ours / theirs:.2f} ({ours * 1e3:.1f} ms over {theirs * 1e3:.1f})"
            table.add(f"{name}, over openradar", found, goal, ours <= goal * theirs)


def chains():
    cases = list(trials(100, mover=10))
    named = {f"gnomp-radar, {bits}-bit": _chains.ours(REFERENCE, bits=bits) for bits in (1, 2, 3, 16)}
    named |= {
        "openradar": _chains.openradar(REFERENCE),
        "xwr": _chains.xwr(REFERENCE),
        PLAIN: _chains.fft_cfar(REFERENCE),
    }
    calls = [lambda turn, chain=chain: chain(cases[turn].words) for chain in named.values()]
    medians = dict(zip(named, np.median(interleaved(calls, len(cases)), axis=1), strict=True))
    print("| Chain | Time | Over scipy | Over openradar | Over xwr | Found | Ghosts a frame |", end=" ")
    print("Error: range | velocity | azimuth |\n" + "|---" * 10 + "|")
    for name, chain in named.items():
        score = Score(cases, [chain(case.words) for case in cases])
        ratios = " | ".join(f"{medians[name] / medians[peer]:.2f}" for peer in (PLAIN, "openradar", "xwr"))
        print(
            f"| {name} | {medians[name] * 1e3:.1f} ms | {ratios} "
            f"| {score.found.mean():.0%} | {score.ghosts:.2f} | {score.range_m * 1e3:.1f} mm "
            f"| {score.velocity_mps * 1e3:.1f} mm/s | {score.azimuth_deg:.2f}° |"
        )


def scenes():
    """At default settings, over the plain chain on the same frames and over our own time on sparse ones."""
    named = {"Sparse": (REFERENCE, [case.words for case in trials(5, mover=10)])}
    frames = {name: [simulated(name, seed).frame for seed in range(5)] for name in SCENES}
    for name in ("street", "two-movers") if CAPTURES.is_dir() else ():
        frames[f"Real: `{name}`"] = recorded(name)[:5]
    for name, some in frames.items():
        named[name] = some[0].profile, [encode_frame(frame.data, frame.profile) for frame in some]
    makers = _chains.ours, _chains.fft_cfar
    runs = [(make(profile), words) for profile, words in named.values() for make in makers]
    calls = [lambda turn, chain=chain, words=words: chain(words[turn % len(words)]) for chain, words in runs]
    seconds = np.median(interleaved(calls, 15), axis=1).reshape(-1, 2)
    print("| Scene | Time | Over scipy | Over sparse, for each sample |\n|---|---|---|---|")
    for (name, (profile, _)), (ours, plain) in zip(named.items(), seconds, strict=True):
        sparse = seconds[0, 0] * np.prod(profile.shape) / np.prod(REFERENCE.shape)
        print(f"| {name} | {ours * 1e3:.0f} ms | {ours / plain:.1f} | {ours / sparse:.1f} |")


def batch():
    """Every chirp has lines of its own, and starts from nothing."""
    rng, shape = np.random.default_rng(0), (512, 256)
    turns = rng.random((512, 3, 1)) * np.arange(256) + rng.random((512, 3, 1))
    chirps = np.array(STATIC) @ np.exp(2j * np.pi * turns) + rng.normal(0, 125**0.5, (*shape, 2)) @ [1, 1j]
    chirps = chirps.astype(np.complex64)
    goal = 14
    with Verdicts() as table:
        for bits in (1, 2, 3):
            quantizer = Quantizer.uniform(bits, 60.0)
            codes = quantizer.quantize(chirps)
            calls = [lambda _: scipy.fft.fft(chirps)] * 5
            calls += [lambda _, codes=codes, q=quantizer: estimate_batch(codes, q, noise_var=250.0)]
            seconds = interleaved(calls, 50)
            fft, ours = seconds[:-1].min(), seconds[-1].min()
            found = f"{ours / fft:.1f} ({ours / 512 * 1e6:.1f} µs a chirp over {fft / 512 * 1e6:.2f})"
            table.add(
                f"Cold `estimate_batch` over an FFT, best calls, {bits}-bit", found, goal, ours <= goal * fft
            )


def growth():
    profiles = [REFERENCE, REFERENCE.replace(loops=640, frame_period_s=0.4)]
    profiles += [REFERENCE.replace(samples=2560, sample_rate_hz=1e8)]
    frames = [next(iter(simulate(replace(SCENE, profile=profile)))) for profile in profiles]
    calls = [lambda _, frame=frame: process_frame(frame, Settings()) for frame in frames]
    seconds, peaks = np.median(interleaved(calls, 15), axis=1), []
    for call in calls:
        plan._idle.clear()  # so that the kept buffers count too
        tracemalloc.start()
        call(0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    with Verdicts() as table:
        for k, (name, size) in enumerate([("loops", REFERENCE.loops), ("samples", REFERENCE.samples)], 1):
            bound = 10 * np.log(10 * size) / np.log(size)
            for what, values in (("Time", seconds), ("Memory", peaks)):
                ratio = values[k] / values[0]
                table.add(f"{what} with ten times the {name}", f"{ratio:.1f}", f"{bound:.1f}", ratio <= bound)


def builds():
    """The reference frame on each build of the steps that runs here, and on their NumPy twins."""
    words = next(trials(1, mover=10)).words
    chain = _chains.ours(REFERENCE)
    peer = _chains.openradar(REFERENCE)
    print("| Steps | Time | Over openradar |\n|---|---|---|")
    for name in reversed(available()):
        with running_on(name):
            seconds = interleaved(
                [lambda _: chain(words), lambda _: peer(words)], 5 if name == "numpy" else 100
            )
        ours, theirs = np.median(seconds, axis=1)
        print(f"| {name} | {ours * 1e3:.1f} ms | {ours / theirs:.2f} |")


PARTS = {part.__name__: part for part in (goals, chains, scenes, batch, growth, builds)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    warm_up()
    missed = []
    for key in parser.parse_args().only:
        try:
            PARTS[key]()
        except SystemExit:
            missed.append(key)
        print()
    sys.exit(f"Goals missed in: {', '.join(missed)}" if missed else 0)
