"""Detections beside those of a Hann-windowed FFT + CFAR on the same codes, at each bit depth.

    python -m benchmarks.accuracy [--frames 300]

The first table is simulated. The second needs the real recordings beside the checkout.
"""

import argparse
import os

os.environ.update(OPENBLAS_NUM_THREADS="1")  # before NumPy loads

import numpy as np

from benchmarks.realtime import real_recordings
from radar_io.layout import encode_frame
from radar_io.profile import REFERENCE
from testbed import chains
from testbed.trials import WEAK, Score, empty_cells, trials

MODES = [(16, "fixed"), (3, "fixed"), (2, "fixed"), (1, "fixed")]
MODES += [(2, "background"), (1, "dither"), (1, "background")]


def both(profile, bits, thresholds):
    """The FFT is run on fixed thresholds only."""
    fft = [chains.fft_cfar(profile, bits)] if thresholds == "fixed" else []
    return [chains.ours(profile, bits=bits, thresholds=thresholds), *fft]


def simulated(frames):
    cases = list(trials(frames, mover=WEAK))
    print("| Bits | Thresholds | Weak mover found | by the FFT | Ghosts a frame | from the FFT |")
    print("|---|---|---|---|---|---|")
    for mode in MODES:
        scores = [Score(cases, [chain(case.words) for case in cases]) for chain in both(REFERENCE, *mode)]
        found = [f"{score.found[-1]:.0%}" for score in scores]
        ghosts = [f"{score.ghosts:.2f}" for score in scores]
        print("", *mode, *[*found, ""][:2], *[*ghosts, ""][:2], "", sep=" | ")


def real(frame):
    """A ghost is a moving point where the 16-bit range-Doppler map is within 5 dB of its floor."""
    profile, empty = frame.profile, empty_cells(frame)

    def ghosts(points):
        cells = points[:, :2] / (profile.range_resolution_m, profile.velocity_resolution_mps)
        columns, rows = np.rint(cells).astype(int).T
        return (empty[rows, columns] & (rows != 0)).sum()

    print("| Bits | Thresholds | Moving ghosts | from the FFT |\n|---|---|---|---|")
    for mode in MODES:
        counts = [ghosts(chain(encode_frame(frame.data, profile))) for chain in both(profile, *mode)]
        print("", *mode, *[*counts, ""][:2], "", sep=" | ")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--frames", type=int, default=300)
    simulated(parser.parse_args().frames)
    for name, frames in real_recordings():
        if name == "two-movers":
            print()
            real(frames[0])
