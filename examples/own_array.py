"""Detections from your own array of samples: python own_array.py"""

import numpy as np

import gnomp_radar as gr

# With a file that describes the chirps: gr.load_profile("radar.cfg")
profile = gr.Profile(
    start_hz=77e9,
    slope_hz_per_s=30e12,
    sample_rate_hz=5e6,
    samples=128,
    loops=32,
    tx_masks=(1,),
    rx=4,
    chirp_period_s=100e-6,
    frame_period_s=0.05,
    board="awr1642",
)

# In place of your data: an echo of 20 counts from 7.5 m and 20° to the right, closing at 2 m/s.
loop, _, rx, sample = np.indices(profile.shape)
cycles = (
    sample * 7.5 / profile.max_range_m
    + loop * 2 * -2.0 * profile.chirp_period_s / profile.wavelength_m
    + rx * np.sin(np.radians(20)) / 2
)
noise = np.random.default_rng(0).normal(0, 10, (*profile.shape, 2)) @ [1, 1j]
cube = 20 * np.exp(2j * np.pi * cycles) + noise  # (loop, slot, rx, sample), in ADC counts

result = gr.Processor(bits=16)(gr.make_frame(cube, profile))
for each in result.detections:
    print(f"{each.range_m:.1f} m, {each.velocity_mps:.1f} m/s, {each.azimuth_deg:.0f}°")
