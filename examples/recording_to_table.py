"""A recording to a table and a picture: python recording_to_table.py walker.bin walker.profile.json"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import gnomp_radar as gr

recording = gr.open(*sys.argv[1:])
targets = gr.table(gr.process(recording, bits=16, progress=True), "targets")  # or pandas.DataFrame(...)
for target in np.unique(targets["id"]):
    ranges = targets["range_m"][targets["id"] == target]
    print(f"target {target}: from {ranges[0]:.1f} to {ranges[-1]:.1f} m")

picture = gr.range_doppler(recording[0])
plt.pcolormesh(picture.range_m, picture.velocity_mps, picture.power_db, vmin=np.median(picture.power_db))
plt.colorbar(label="Power (dB)")
plt.xlabel("Range (m)")
plt.ylabel("Velocity (m/s)")
plt.savefig("range-doppler.png")
