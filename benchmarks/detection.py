"""Share found and ghosts, beside a Hann-windowed FFT + CFAR on the 16-bit samples and on the same codes.

    python -m benchmarks.detection [--frames 20]

Each entry is the share found, and the ghosts a frame. The last rows need the real recordings.
"""

import argparse
import os

os.environ.update(OPENBLAS_NUM_THREADS="1")  # before NumPy loads


from testbed import chains
from testbed.scenes import CAPTURES, SCENES, RealCase, recorded, score, simulated

DEPTHS = 16, 3, 2, 1
OTHER_THRESHOLDS = (1, "dither"), (1, "background"), (2, "background")
REAL = "street", "two-movers", "static-room", "four-lane"


def entry(cases, chain, clean=False):
    found, ghosts = score(cases, chain, clean)
    return f"{found:.0%}, {ghosts:.{1 if ghosts < 10 else 0}f}"


def rows(name, cases):
    """One for fixed thresholds, and one for the others."""
    profile = cases[0].frame.profile
    fixed = [name, entry(cases, chains.fft_cfar(profile), clean=True)]
    for bits in DEPTHS:
        ours, fft = chains.ours(profile, bits=bits), chains.fft_cfar(profile, bits)
        fixed += [f"**{entry(cases, ours)}**", entry(cases, fft)]
    others = [
        entry(cases, chains.ours(profile, bits=bits, thresholds=kind)) for bits, kind in OTHER_THRESHOLDS
    ]
    return fixed, [name, *others]


def table(header, body):
    for row in (header, ["---"] * len(header), *body):
        print("|", " | ".join(row), "|")
    print()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--frames", type=int, default=20)
    count = parser.parse_args().frames
    found = [rows(name, [simulated(name, seed) for seed in range(count)]) for name in SCENES]
    for name in REAL if CAPTURES.is_dir() else ():
        found.append(rows(f"Real: `{name}`", [RealCase(frame) for frame in recorded(name)[:count]]))
    depths = [title for bits in DEPTHS for title in (f"{bits} bit{'s' * (bits > 1)}", "FFT")]
    table(["Scene", "FFT, undamaged", *depths], [row for row, _ in found])
    kinds = [f"{bits} bit{'s' * (bits > 1)}, `{kind}`" for bits, kind in OTHER_THRESHOLDS]
    table(["Scene", *kinds], [row for _, row in found])
