import pytest

from radar_io.configs import read_config
from radar_io.limits import check_limits
from radar_io.profile import REFERENCE
from tests.radar_io.configs.examples import CFG

SOUND = CFG.replace("0 1 64 0 40", "0 1 32 0 40")


def broken(path, board=None):
    config = read_config(path, board)
    return {
        limit.name
        for limit in check_limits(config.profile, config.ramp_ends_s, config.for_demo)
        if not limit.met
    }


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("", set()),
        ("profileCfg 0 77 100 6 60 0 0 30 0 256 7000 0 0 30", {"sample rate"}),
        ("profileCfg 0 77 100 6 60 0 0 30 0 64 1500 0 0 30", {"sample rate"}),
        ("profileCfg 0 77 100 6 30 0 0 110 0 64 5000 0 0 30", {"slope"}),
        ("profileCfg 0 77 100 6 60 0 0 70 0 256 5000 0 0 30", {"top of the band"}),
        ("profileCfg 0 76 100 6 60 0 0 40 0 256 5000 0 0 30", {"top of the band"}),  # from 76 it ends at 78
        ("profileCfg 0 77 100 6 60 0 0 -30 0 256 5000 0 0 30", {"bottom of the band"}),
        ("profileCfg 0 77 100 6 50 0 0 30 0 256 5000 0 0 30", {"end of sampling"}),
        ("profileCfg 0 77 3 6 60 0 0 60 0 256 5000 0 0 30", {"idle time"}),
        ("frameCfg 0 1 32 0 15 1 0", {"duty cycle"}),
        ("frameCfg 0 1 128 0 100 1 0", {"demo's memory"}),
        ("frameCfg 0 1 32 0 3 1 0", {"duty cycle", "card's data rate"}),
    ],
)
def test_each_limit_is_named_when_it_is_broken(tmp_path, line, names):
    (tmp_path / "radar.cfg").write_text(SOUND + line)
    assert broken(tmp_path / "radar.cfg", "awr1642") == names


def test_the_demos_own_limits_bind_only_a_cfg():
    profile = REFERENCE.replace(board="xwr1843", loops=240, frame_period_s=0.08)
    assert all(limit.met for limit in check_limits(profile))
    unmet = [str(limit) for limit in check_limits(profile, for_demo=True) if not limit.met]
    assert unmet[0] == "duty cycle is 96 %, and should be at most 50 %"


def test_the_files_of_tis_sdk_keep_every_limit(shared):
    files = list((shared / "configs").glob("*sdk*.cfg"))
    assert len(files) >= 8
    assert not any(map(broken, files))
