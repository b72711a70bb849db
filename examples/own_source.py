"""Your own source into `gnomp-radar serve --bits 16`:

python own_source.py walker.profile.json tcp://127.0.0.1:5555
"""

import sys
import time

import numpy as np

import gnomp_radar as gr

profile, address = gr.load_profile(sys.argv[1]), sys.argv[2]


def read_cubes():
    """In place of your driver: two seconds of an echo that leaves 3 m at 1 m/s, straight ahead."""
    rng = np.random.default_rng(0)
    loop, slot, _, sample = np.indices(profile.shape)
    for start_s in np.arange(0, 2, profile.frame_period_s):
        range_m = 3 + start_s + (loop * profile.slots + slot) * profile.chirp_period_s
        beat = (sample / profile.samples - 0.5) / profile.range_resolution_m
        echo = 20 * np.exp(2j * np.pi * range_m * (2 / profile.wavelength_m + beat))
        yield echo + rng.normal(0, 10, (*profile.shape, 2)) @ [1, 1j]
        time.sleep(profile.frame_period_s)


with gr.Sender(address, sensor="mine") as sender:
    for cube in read_cubes():
        # At 2 bits a frame is 8 times smaller. The sender numbers and stamps it.
        sender.send(gr.quantize(gr.make_frame(cube, profile), bits=2))
print(f"{sender.sent} frames sent, {sender.dropped} dropped")
