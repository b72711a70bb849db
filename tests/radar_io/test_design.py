"""Designs are checked from their text alone, by the closed forms, and against the simulated firmware."""

import random
import re
from dataclasses import replace

import pytest

from radar_io.configs import cfg_commands, read_config
from radar_io.design import Wish, design_cfg
from radar_io.errors import InputError
from radar_io.limits import check_limits
from radar_io.live.uart import Radar
from testbed.devices import bench

C = 299_792_458
# The band in GHz, the top slope in MHz/µs, and the top sample rate in ksps.
BOARDS = {"awr1642": (77, 81, 100, 6250), "xwr1843": (77, 81, 100, 12500), "xwr1843aop": (77, 81, 100, 12500)}
BOARDS |= dict.fromkeys(["xwr6843isk", "xwr6843aop", "xwr6843ods"], (60, 64, 250, 12500))
KEYS = {
    "max-range": "max_range_m",
    "range-resolution": "range_resolution_m",
    "max-velocity": "max_velocity_mps",
    "velocity-resolution": "velocity_resolution_mps",
    "frame-rate": "frame_rate_hz",
}


def assert_meets(path, board, wish):
    path.write_text(design_cfg(board, wish))
    config = read_config(path)
    profile = config.profile
    assert (profile.board, profile.board_assumed, profile.layout.chirps_per_block) == (board, False, 1)
    assert 0.9 * profile.max_range_m >= wish.max_range_m
    assert profile.range_resolution_m <= wish.range_resolution_m
    assert profile.max_velocity_mps >= wish.max_velocity_mps
    assert profile.velocity_resolution_mps <= (wish.velocity_resolution_mps or 1e9)
    assert 1 / profile.frame_period_s >= wish.frame_rate_hz * (1 - 1e-12)
    assert all(limit.met for limit in check_limits(profile, config.ramp_ends_s, config.for_demo))

    lines = {
        name: list(map(float, values)) for name, *values in (text.split() for _, text in cfg_commands(path))
    }
    _, start, idle, adc_start, ramp_end, _, _, slope, _, samples, ksps, *_ = lines["profileCfg"]
    _, last, loops, _, period_ms, *_ = lines["frameCfg"]
    low, high, top_slope, top_rate = BOARDS[board]
    assert low <= start < start + slope * ramp_end / 1e3 <= high
    assert slope <= top_slope
    assert 2000 <= ksps <= top_rate
    assert adc_start + samples / ksps * 1e3 <= ramp_end
    assert 7 <= idle < 5242
    assert (last + 1) * loops * (idle + ramp_end) <= 0.5 * period_ms * 1e3
    assert samples % 4 == loops % 4 == 0
    assert loops < 256


def offered(wish, message):
    """The wishes that a refusal calls possible."""
    changes = [
        {KEYS[flag]: float(value)}
        for flag, value in re.findall(r"--([a-z-]+) (\S+) \(limited by the", message)
    ]
    assert changes
    if "no one change" in message:
        changes = [{key: value for change in changes for key, value in change.items()}]
    return [replace(wish, **change) for change in changes]


@pytest.mark.parametrize("board", BOARDS)
def test_a_random_wish_is_met_or_what_is_offered_instead_is(tmp_path, board):
    rng, met = random.Random(board), 0

    def between(low, high):
        return low * (high / low) ** rng.random()

    for _ in range(12):
        bins = between(0.03, 1)
        wish = Wish(
            between(1, 120), bins, between(0.3, 30), rng.choice([None, between(0.03, 2)]), between(1, 80)
        )
        try:
            assert_meets(tmp_path / "radar.cfg", board, wish)
            met += 1
        except InputError as error:
            for instead in offered(wish, str(error)):
                assert_meets(tmp_path / "radar.cfg", board, instead)
    assert met >= 4


@pytest.mark.parametrize(
    ("wish", "limit", "key", "closed_form"),
    [
        (Wish(12, 0.02, 3), "top of the band", "range_resolution_m", C / (2 * 4e9)),
        (Wish(5, 0.1, 1, 0.01), "duty cycle", "velocity_resolution_mps", C / 78e9 / (2 * 0.05)),
        (Wish(500, 0.1, 1), "count of samples", "max_range_m", 0.9 * 1024 * 0.1),
    ],
)
def test_an_impossible_wish_names_the_limit_and_the_nearest_value(wish, limit, key, closed_form):
    with pytest.raises(InputError, match=limit) as caught:
        design_cfg("awr1642", wish)
    (nearest,) = {getattr(each, key) for each in offered(wish, str(caught.value))} - {getattr(wish, key)}
    assert nearest == pytest.approx(closed_form, rel=0.04)


def test_where_no_one_change_is_enough_several_are_offered(tmp_path):
    wish = Wish(5000, 0.01, 300, 0.001, 5000)
    with pytest.raises(InputError, match="no one change") as caught:
        design_cfg("xwr1843", wish)
    assert_meets(tmp_path / "radar.cfg", "xwr1843", *offered(wish, str(caught.value)))


def test_transmitters_are_given_up_only_for_velocity_and_with_a_warning(caplog):
    assert design_cfg("xwr1843", Wish(10, 0.1, 3)).count("chirpCfg") == 3
    assert not caplog.text
    assert design_cfg("xwr1843", Wish(100, 0.5, 25)).count("chirpCfg") == 1
    assert "only 1 of the board's 3 transmitters" in caplog.text


def test_it_has_every_command_of_tis_own_file(shared, tmp_path):
    (tmp_path / "radar.cfg").write_text(design_cfg("awr1642", Wish(12, 0.06, 3)))
    ours, stock = (
        {(line.split()[0], len(line.split())) for _, line in cfg_commands(path)}
        for path in (tmp_path / "radar.cfg", shared / "configs/1642_sdk3.5_profile_2d.cfg")
    )
    assert ours == stock


def test_the_firmware_starts_with_it_and_sets_the_slope_of_its_profile(tmp_path):
    (cfg := tmp_path / "radar.cfg").write_text(design_cfg("awr1642", Wish(60, 0.9, 3)))
    with bench(sdk="03.05.00.04") as (_, firmware):
        radar = Radar(firmware.port)
        radar.configure(cfg_commands(cfg))
        radar.start()
        radar.close()
        assert firmware.running
    assert firmware.slope_hz_per_s == pytest.approx(read_config(cfg).profile.slope_hz_per_s)


@pytest.mark.parametrize(
    ("board", "figure", "cause"),
    [
        ("xwr1443", 1, "Studio"),
        ("xwr6843", 1, "`board` takes"),
        ("awr1642", float("nan"), "--max-range must"),
    ],
)
def test_bad_input_is_refused(board, figure, cause):
    with pytest.raises(InputError, match=cause):
        design_cfg(board, Wish(figure, 0.1, 1))


@pytest.mark.parametrize("points", [False, True])
@pytest.mark.parametrize("board", BOARDS)
def test_designs_keep_what_each_demo_accepts(tmp_path, board, points):
    for wish in (Wish(15, 0.05, 2), Wish(30, 0.1, 6)):
        (path := tmp_path / "radar.cfg").write_text(design_cfg(board, wish, points))
        lines = {name: values for name, *values in (text.split() for _, text in cfg_commands(path))}
        profile, on_dsp = read_config(path).profile, board in ("awr1642", "xwr6843isk", "xwr6843ods")
        assert ("bpmCfg" in lines) == on_dsp
        assert on_dsp or (profile.samples - 1).bit_length() + (profile.loops - 1).bit_length() <= 14
        assert 2 * profile.slope_hz_per_s * wish.max_range_m / C <= (5e6 if board == "awr1642" else 10e6)
        assert (lines["guiMonitor"][1], lines["lvdsStreamCfg"][2]) == (("1", "0") if points else ("0", "1"))


def test_a_map_too_large_for_the_accelerator_is_a_broken_limit(tmp_path):
    text = design_cfg("xwr1843", Wish(15, 0.05, 2))
    (tmp_path / "radar.cfg").write_text(re.sub(r"(frameCfg 0 \d) \d+", r"\1 36", text))
    config = read_config(tmp_path / "radar.cfg")
    broken = [
        each for each in check_limits(config.profile, config.ramp_ends_s, config.for_demo) if not each.met
    ]
    assert ("demo's range-Doppler map", 32768) in [(each.name, each.value) for each in broken]
