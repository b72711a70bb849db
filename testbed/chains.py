"""Ways from one frame's int16 words, as the card sends them, to rows of (range, velocity, azimuth).

Each FFT chain is for 2 TX and 4 RX, uses Hann windows, and keeps only the peaks among the cells that pass.
"""

from functools import partial

import numpy as np
import scipy.fft
from scipy.signal.windows import hann
from scipy.special import gammainccinv, gammaincinv

from gnomp_radar.processing import process_frame
from gnomp_radar.processing._detections import LEAKAGE_BINS
from gnomp_radar.settings import Settings
from radar_io.frame import Frame
from radar_io.layout import decode_frame
from radar_io.quantizing import quantize_frame

CHANNELS = 8
SINES = np.linspace(-1, 1, 181)
STEERING = np.exp(1j * np.pi * np.outer(SINES, np.arange(CHANNELS))).astype(np.complex64)


def ours(profile, **settings):
    """Quantizing, the range FFT, GNOMP on every chirp of every receiver, and GNOMP over the frame."""
    settings = Settings(**settings)

    def chain(words):
        found = process_frame(Frame(profile, decode_frame(words, profile)), settings).detections
        return np.reshape(
            [(each.range_m, each.velocity_mps, each.azimuth_deg or 0) for each in found], (-1, 3)
        )

    return chain


def fft_cfar(profile, bits=16, pfa=0.01):
    """In float32, with a threshold for `pfa` a frame over the map's median, and peaks between bins."""
    loops, samples = profile.loops, profile.samples
    window = np.outer(hann(loops, sym=False), np.repeat(hann(samples, sym=False), 2)).astype(np.float32)
    channels = profile.slots * profile.rx
    over_median = gammainccinv(channels, pfa / (loops * samples)) / gammaincinv(channels, 0.5)

    def chain(words):
        data = decode_frame(words, profile)
        if bits < 16:
            data = quantize_frame(Frame(profile, data), bits).data.values - np.float32((2**bits - 1) / 2)
        cube = (data.reshape(loops, channels, -1) * window[:, None]).view(np.complex64)
        cube = scipy.fft.fft2(cube, axes=(0, 2), overwrite_x=True)
        power = np.einsum("lcn,lcn->ln", cube.view(np.float32), cube.view(np.float32))
        power = power[:, ::2] + power[:, 1::2]
        rows, columns = _peaks(power, power > over_median * np.median(power))
        size = np.sqrt(power)
        across = _between(*(size[(rows + step) % loops, columns] for step in (-1, 0, 1)))
        along = _between(*(size[rows, columns + step] for step in (-1, 0, 1)))
        rows_between = _signed(rows + across, loops)
        beams = np.abs(
            _aligned(cube[rows, :, columns], rows_between, loops) @ STEERING[:, :channels].conj().T
        )
        # The Doppler shift adds to the beat frequency.
        along -= (
            rows_between * samples / (loops * profile.slots * profile.chirp_period_s * profile.sample_rate_hz)
        )
        return _points(profile, columns + along, rows_between, SINES[beams.argmax(axis=1)])

    return chain


def openradar(profile):
    """At its fastest: its demos call the CFAR on each row and column, but `ca` also takes a whole map."""
    from mmwave import dsp
    from mmwave.dataloader import DCA1000
    from mmwave.dsp.utils import Window

    passes = partial(dsp.ca, l_bound=CHANNELS, guard_len=4, noise_len=16)

    def chain(words):
        chirps = DCA1000.organize(np.frombuffer(words, np.int16), 2 * profile.loops, 4, profile.samples)
        ranges = dsp.range_processing(chirps, window_type_1d=Window.HANNING)
        level, cube = dsp.doppler_processing(ranges, num_tx_antennas=2, window_type_2d=Window.HANNING)
        level = level.T  # a sum of log2 over the channels, in which the CFAR's margin is 6 dB
        rows, columns = _peaks(level, passes(level) & passes(level.T).T)
        signed = _signed(rows, profile.loops)
        beams = dsp.aoa_bartlett(STEERING, _aligned(cube[columns, :, rows], signed, profile.loops).T, axis=0)
        return _points(profile, columns, signed, SINES[beams.argmax(axis=0)])

    return chain


def xwr(profile):
    from xwr.rsp import numpy as rsp

    board = rsp.AWR1642Boost(window={"range": True, "doppler": True}, sample_swap=True)
    cfar = rsp.CACFAR(discard_range=(LEAKAGE_BINS, LEAKAGE_BINS))
    cloud = rsp.PointCloud(
        profile.range_resolution_m, profile.velocity_resolution_mps, angle_fov=(91.0, 80.0)
    )

    def chain(words):
        cube = np.abs(board(np.frombuffer(words, np.int16).reshape(1, profile.loops, 2, 4, -1)))
        found = cfar(cube)
        dense = cloud(cube, found.mask)
        rows, columns = _peaks(found.signal[0].T, dense.mask[0].T)
        x, y, z, velocity = dense.points[0, columns, rows].T
        return np.column_stack([np.sqrt(x * x + y * y + z * z), velocity, np.degrees(np.arctan(-y / x))])

    return chain


def _peaks(power, passes):
    """Rows and columns of the cells that pass, lie inside the range gate, and top their eight neighbours."""
    rows, columns = np.nonzero(passes[:, LEAKAGE_BINS:-LEAKAGE_BINS])
    columns = columns + LEAKAGE_BINS
    down, right = np.mgrid[-1:2, -1:2].reshape(2, 9, 1)
    top = power[rows, columns] >= power[(rows + down) % len(power), columns + right].max(axis=0)
    return rows[top], columns[top]


def _between(before, at, after):
    """Exact for one line under a Hann window."""
    return 2 * (after - before) / (before + 2 * at + after)


def _signed(rows, loops):
    return (rows + loops / 2) % loops - loops / 2


def _aligned(amplitudes, rows, loops):
    """Undo the motion between the two transmitters' chirps."""
    return amplitudes * np.exp(-1j * np.pi * np.outer(rows / loops, np.arange(amplitudes.shape[1]) >= 4))


def _points(profile, columns, rows, sines):
    return np.column_stack(
        [
            columns * profile.range_resolution_m,
            rows * profile.velocity_resolution_mps,
            np.degrees(np.arcsin(sines)),
        ]
    )
