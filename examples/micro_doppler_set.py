"""Write each target's micro-Doppler to a file of its own, as for a classifier.

python micro_doppler_set.py RECORDING PROFILE FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import gnomp_radar as gr

LEAST_FRAMES = 16

path, profile, folder = map(Path, sys.argv[1:])
recording, settings = gr.open(path, profile), gr.Settings(bits=16)
ids, frames = np.unique(gr.table(gr.process(recording, settings), "targets")["id"], return_counts=True)
folder.mkdir(parents=True, exist_ok=True)
for target in ids[frames >= LEAST_FRAMES]:
    picture = gr.micro_doppler(recording, target=target, settings=settings)
    file = folder / f"{path.stem}-{target}.npz"
    np.savez(file, power_db=picture.power_db, velocity_mps=picture.velocity_mps, time=picture.time)
    print(file)
