"""The micro-Doppler of one target among others."""

import numpy as np
import pytest

import gnomp_radar as gr
from radar_io.simulator import Reflector, Scene, simulate
from testbed.vitals import PROFILE, played

WALKING = PROFILE.replace(loops=64)


@pytest.mark.parametrize("bits", [16, 2])
@pytest.mark.parametrize(("x_m", "y_m"), [(-0.75, 3.5), (0.2, 4.0)])
def test_each_of_two_walkers_who_pass_holds_the_other_10_db_down(bits, x_m, y_m):
    walkers = (
        Reflector(x_m, y_m - 1.8, 30, vy_mps=1.2, kind="person"),
        Reflector(x_m + 1.5, y_m + 1.8, 30, vy_mps=-1.2, kind="person"),
    )
    frames = [gr.quantize(each, bits) for each in simulate(Scene(WALKING, walkers, frames=60))]
    targets = list(gr.process(frames))[-1].targets
    assert len(targets) == 2
    for target in targets:
        picture = gr.micro_doppler(frames, target=target.id)
        assert len(picture.time) > 50
        # Limbs move the walker's way too, so each has one half of the axis.
        power, forward = 10 ** (picture.power_db / 10), picture.velocity_mps * np.sign(target.vy_mps)
        own, other = (power[np.abs(forward - each) < 0.4].sum(axis=0) for each in (1.15, -1.15))
        passing = np.abs(picture.time - 1.5) < 0.4
        assert own[passing].sum() > 10 * other[passing].sum()


def test_with_one_loop_it_shows_the_speed_of_the_chest():
    times = np.arange(160) * PROFILE.frame_period_s
    frames = list(played(6 * np.sin(1.5 * times), profile=PROFILE.replace(loops=1)))
    picture = gr.micro_doppler(frames, target=1, bits=16)
    expected = 9 * np.cos(1.5 * picture.time) * PROFILE.wavelength_m / (4 * np.pi)
    assert np.corrcoef(picture.velocity_mps[picture.power_db.argmax(axis=0)], expected)[0, 1] > 0.9


def test_a_wrong_id_names_the_right_ones(walker):
    recording = gr.open("walker.bin", "walker.profile.json")
    with pytest.raises(gr.InputError, match=r"no target 7.*ids are: 1\."):
        gr.micro_doppler(recording, target=7)
    with pytest.raises(gr.InputError, match="bits is of use only with `target`"):
        gr.micro_doppler(recording, bits=2)
