"""What few bits cost on static scenes is said, and leaves no ghosts."""

import re
from dataclasses import replace

import numpy as np
import pytest

import gnomp_radar as gr
from radar_io.frame import Frame
from radar_io.profile import REFERENCE
from radar_io.simulator import Scene, load_scene, simulate
from testbed import chains
from testbed.scenes import RealCase, recorded, score, simulated
from tests.gnomp_radar.processing.scenes import frame_of, measure, near, point


def coarse(result):
    return [warning.message for warning in result.warnings if warning.code == "coarse_bits"]


def ghosts(result, ranges_m):
    found = np.array([each.range_m for each in result.detections])
    return np.count_nonzero(np.abs(found[:, None] - ranges_m).min(axis=1) > 0.5)


def uneven_echo(seed):
    """A dominant echo whose height varies along the chirp, two weak ones and leakage; and their ranges."""
    rng, time = np.random.default_rng(seed), np.arange(REFERENCE.samples) / REFERENCE.samples
    ranges_m = np.array([rng.uniform(3, 20), rng.uniform(22, 40), rng.uniform(3, 45), 0.2])
    heights = np.outer(np.array([4700, 200, 60, 800]) * rng.uniform(0.5, 1.3, 4), np.ones(time.size))
    heights[0] *= 1 + 0.3 * (time - 0.5) + 0.15 * np.sin(2 * np.pi * rng.uniform(0.7, 2) * time)
    steps = np.pi * rng.uniform(-0.6, 0.6, 4) * (seed % 2)  # at broadside all channels have like errors
    along = np.exp(
        2j * np.pi * (np.outer(ranges_m / REFERENCE.range_resolution_m, time) + rng.random((4, 1)))
    )
    echoes = (np.exp(1j * np.outer(np.arange(8), steps)) @ (heights * along)).reshape(REFERENCE.shape[1:])
    parts = np.stack([echoes.real, echoes.imag], axis=-1) + rng.normal(0, 30, (*REFERENCE.shape, 2))
    return Frame(REFERENCE, np.rint(parts).astype(np.int16)), ranges_m


@pytest.mark.parametrize("bits", [1, 2, 3, 4, 5, 6, 8, 16])
def test_the_reported_uneven_echo_leaves_no_more_than_two_ghosts(shared, bits):
    folder = shared / "cases" / "uneven-strong-echo"
    result = measure(gr.open(folder / "adc.bin", folder / "profile.json")[0], bits=bits)
    assert ghosts(result, [7.3, 9.1, 14.6]) <= 2
    assert all(near(result.detections, each) for each in (7.3, 14.6, 9.1)[: 1 + (bits >= 3) + (bits >= 4)])
    assert {warning.code for warning in result.warnings} <= {"coarse_bits", "not_converged"}
    assert bool(coarse(result)) == (bits <= 6)


@pytest.mark.parametrize("bits", [3, 4, 5])
def test_other_uneven_echoes_leave_few_ghosts(bits):
    scenes = [uneven_echo(seed) for seed in range(300, 308)]
    results = [(measure(frame, bits=bits), ranges_m) for frame, ranges_m in scenes]
    assert max(ghosts(*each) for each in results) <= 2
    assert all(near(result.detections, ranges_m[0]) for result, ranges_m in results)
    assert sum(bool(near(result.detections, ranges_m[1])) for result, ranges_m in results) >= (
        5 if bits == 3 else 7
    )


def test_the_stated_loss_is_that_of_a_weak_movers_snr():
    frame = frame_of(point(4, 10, 300), point(9, -20, 6, 1.3))
    exact, cut = (measure(frame, bits=bits) for bits in (16, 2))
    lost = np.subtract(*(near(each.detections, 9, 1.3)[0].snr_db for each in (exact, cut)))
    (message,) = coarse(cut)
    assert int(re.findall(r"about (\d+) dB", message)[-1]) == pytest.approx(lost, abs=2)
    assert "bits=16" in message
    assert "background" in message
    assert not coarse(measure(frame, bits=2, thresholds="background"))


@pytest.mark.parametrize("bits", [1, 2, 3, 5])
@pytest.mark.parametrize("name", ["A near echo that clips", "A near mover that clips"])
def test_an_echo_that_clips_is_too_much_for_few_bits(name, bits):
    assert coarse(measure(gr.quantize(simulated(name, 100).frame, bits)))


def test_a_clipped_background_shows_in_codes_from_the_sensor():
    coded = gr.quantize(simulated("A near echo that clips", 100).frame, 2, "background")
    assert "clipping" in [warning.code for warning in measure(coded).warnings]


@pytest.mark.parametrize("name", ["static-room", "four-lane", "infineon-reflectors"])
def test_real_static_clutter_is_said_to_lose_at_three_bits(shared, name):
    frame = recorded(name)[0]
    assert coarse(measure(frame))
    assert not measure(frame, bits=16).warnings
    assert not measure(frame, thresholds="background").warnings


@pytest.mark.parametrize("bits", [3, 2, 1])
@pytest.mark.parametrize("name", ["people", "cyclist", "walkers", "road"])
def test_sparse_scenes_are_not_called_coarse(name, bits):
    assert not any(
        coarse(measure(frame, bits=bits)) for frame in simulate(replace(load_scene(name), frames=3))
    )


@pytest.mark.parametrize("deviation", [1, 2, 3])
@pytest.mark.parametrize(
    ("bits", "thresholds"), [(1, "fixed"), (3, "fixed"), (8, "fixed"), (2, "background")]
)
def test_quiet_noise_has_no_line_at_range_zero(deviation, bits, thresholds):
    (frame,) = simulate(Scene(targets=(), noise_var=deviation**2, seed=5))
    result = measure(frame, bits=bits, thresholds=thresholds)
    assert result.lines.range_m.size <= 15  # 512 chirps at a false-alarm rate of 1%
    assert not result.ranges


@pytest.mark.parametrize("loops", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("bits", [1, 2])
def test_a_background_keeps_weak_echoes_at_any_number_of_loops(loops, bits):
    echoes = point(5, 10, 800), point(9, -10, 4), point(14, 0, 8, 1.5)
    (frame,) = simulate(Scene(REFERENCE.replace(loops=loops), targets=echoes, noise_var=250, seed=3))
    result = measure(frame, bits=bits, thresholds="background")
    assert sorted(round(each.range_m) for each in result.detections) == [5, 9, 14]
    assert result.noise_var == pytest.approx(250, rel=0.4)


def test_a_background_keeps_the_clutter_of_six_real_loops(shared):
    cases = [RealCase(frame) for frame in recorded("four-lane")[:3]]
    found, false = score(cases, chains.ours(cases[0].frame.profile, bits=2, thresholds="background"))
    assert found >= 0.9
    assert false <= 1
