"""The real configuration files, against the table of values that comes with them."""

import pytest

from radar_io.configs import cfg_commands, load_profile
from radar_io.errors import InputError

REFUSED = {
    "1642_sdk3.5_advanced_subframe.cfg": "sub-frames.*frameCfg",
    "studio_2tx4rx.xml": "XML.*TX order.*mmwave.json",
    "dca1000_cf.json": "capture card.*cfg",
}


def test_every_file_gives_its_listed_values_or_a_refusal(shared):
    folder = shared / "configs"
    rows = [line.strip("| ").split(" | ") for line in (folder / "README.md").read_text().splitlines()]
    listed = {row[0]: row[1:] for row in rows if len(row) == 14}
    files = [path for path in folder.iterdir() if path.name != "README.md"]
    assert len(files) >= 15
    for path in files:
        if path.name in REFUSED:
            with pytest.raises(InputError, match=REFUSED[path.name]):
                load_profile(path)
            continue
        samples, _, masks, rx, loops, step, span, _, speed_step, _, speed, period, size = listed[path.name]
        profile = load_profile(path)
        found = (
            (profile.samples, ",".join(map(str, profile.tx_masks)), profile.rx, profile.loops),
            (f"{profile.range_resolution_m:.4f}", f"{profile.max_range_m:.2f}"),
            (f"{profile.velocity_resolution_mps:.4f}", f"{profile.max_velocity_mps:.2f}"),
            (f"{profile.frame_period_s * 1e3:g}", profile.frame_bytes),
        )
        expected = (
            (int(samples), masks, int(rx), int(loops)),
            (step, span),
            (speed_step, speed),
            (period, int(size)),
        )
        assert found == expected, path.name


def test_what_the_table_does_not_list_is_read_too(shared):
    def load(name):
        return load_profile(shared / "configs" / name)

    assert load("1642_sdk2.0_bpm.cfg").bpm
    assert not load("1642_sdk3.5_profile_2d.cfg").bpm
    assert load("1642_sdk3.3_lvds.cfg").layout.q_first
    assert load("1843_3tx_lvds.cfg").board == "xwr1843"
    assert load("1443_indoor_walking.mmwave.json").layout.lanes == 4
    assert load("1642_negative_slope.mmwave.json").slope_hz_per_s < 0


def test_notes_after_the_commands_are_not_sent_to_the_radar(shared):
    assert cfg_commands(shared / "configs" / "1642_lvds_stream_firmware.cfg")[-1] == (22, "sensorStop")
