"""Scripts in the manner of public ones, and scripts that reach for more than the radar."""

import re

import pytest

from radar_io.boards import board_notice, other_chips
from radar_io.configs import cfg_commands
from radar_io.errors import InputError
from radar_io.limits import check_limits
from radar_io.profile import REFERENCE
from tests.radar_io.configs.examples import LUA

EXPECTED = REFERENCE.replace(sample_rate_hz=5e6)
BY_PART = """\
dofile(string.gsub(debug.getinfo(1, "S").source, "@", "") .. "\\\\bitoperations.lua")
local _, fuses = ar1.ReadRegister(0xFFFFE214, 0, 31)
local part = ({[0x60] = 1642, [0x70] = 1843})[bit_rshift(bit_and(fuses, 0x03FC0000), 18)]
assert(part, "not for this chip")
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_variables_loops_and_arithmetic_give_the_profile(load, caplog, encoding):
    assert load("-- API: times, in µs\r\n" + LUA.replace("\n", "\r\n"), encoding=encoding) == EXPECTED
    assert not caplog.text


def test_a_script_has_no_commands_for_the_serial_port(tmp_path):
    (tmp_path / "a.lua").write_text("frameCfg = 1\n" + LUA)
    assert cfg_commands(tmp_path / "a.lua") == []


def test_studio_rounds_a_slope_to_the_nearest_step(load):
    assert load(LUA.replace("29.982", "70")).slope_hz_per_s == pytest.approx(70.006e12, rel=1e-5)


def test_channels_that_were_set_in_studios_window_are_assumed_with_a_warning(load, caplog):
    assert load(LUA.replace("ar1.ChanNAdcConfig", "-- ")) == EXPECTED
    assert "four receivers" in caplog.text


def test_bpm(load):
    profile = load(LUA.replace("1 - chirp, chirp", "1, 1") + "ar1.BpmConfig(1, 1, 0, 0, 1, 1, 0, 0)")
    assert profile == EXPECTED.replace(tx_masks=(3, 3), bpm=True)


def test_the_part_number_comes_from_the_board_and_is_asked_for_only_if_it_matters(load):
    assert load(BY_PART + LUA) == EXPECTED
    branching = BY_PART + LUA.replace("2^8", "part == 1843 and 128 or 256")
    assert [load(branching, board=board).samples for board in ("awr1642", "xwr1843")] == [256, 128]
    with pytest.raises(InputError, match=r"part number.*`board`"):
        load(branching)


@pytest.mark.parametrize(
    ("calls", "board"),
    [
        ('ar1.SelectChipVersion("XWR1843") ar1.SelectChipVersion("AR1642")', "xwr1843"),
        (r"ar1.DownloadBSSFw([[C:\ti\radarss\xwr16xx_radarss.bin]])", "awr1642"),
        (r'ar1.SelectChipVersion("XWR1443") ar1.DownloadBSSFw([[fw\xwr18xx_radarss.bin]])', "xwr1843"),
    ],
)
def test_the_script_names_the_chip(load, calls, board):
    profile = load(f"{calls}\n{LUA}")
    assert (profile.board, profile.board_assumed) == (board, False)


def test_absent_helpers_files_and_clocks_do_not_stop_a_script(load, caplog):
    chores = """
    local log = assert(io.open("C:\\\\log.txt", "w"))
    log:write(os.date("%Y") .. RSTD.GetRstdPath() .. io.popen("cd"):read("*l"))
    local began = os.clock()
    while os.clock() - began < 5 do end
    local folder = debug.getinfo(1).source:match("@(.*\\\\)"):upper()
    local socket = require "socket"
    print(socket.gettime() - began, folder:len() + 1)
    gantry.move(3) sleep(1)
    if not ar1.Calling_IsConnected() then os.exit() end
    """
    assert load(chores + LUA) == EXPECTED
    assert not caplog.text


@pytest.mark.parametrize(
    ("tail", "warning"),
    [
        ("while true do ar1.StartFrame() RSTD.Sleep(100) end", "for ever"),
        ("x = 1 + unknown", "stops at line 10"),
        ("dofile([[C:\\mine\\more.lua]])", "line 10: loads 'more.lua'"),
        ("ar1.FrameConfig(0, 1, 8, 32, 40) ar1.StartFrame() ar1.FrameConfig(0, 1, 8, 64, 40)", "different"),
        ("ar1.SetPerChirpPhaseShifterConfig(1, 1, 0, 32, 0)", "phase shifters"),
    ],
)
def test_what_may_have_been_missed_is_a_warning(load, caplog, tail, warning):
    assert load(LUA + tail) == EXPECTED
    assert warning in caplog.text


def test_no_file_or_process_is_in_reach(load, tmp_path):
    secret, made = tmp_path / "secret.lua", tmp_path / "made"
    secret.write_text("leaked = 64")
    attempts = f"""
    pcall(dofile, "{secret}") pcall(function() loadfile("{secret}")() end)
    pcall(function() loadstring(io.open("{secret}"):read("*a"))() end)
    io.open("{made}", "w"):write("x") os.execute("touch {made}") io.popen("touch {made}")
    os.remove("{secret}") os.rename("{secret}", "{made}") require("os").execute("touch {made}")
    loadstring("os.execute('touch {made}')")()
    assert(not (python or getfenv or debug.getregistry or package.loadlib or package.loaded.os))
    assert(not loadstring(string.dump(function() end)))
    """
    assert load(attempts + LUA.replace("2^8", "leaked or 256")) == EXPECTED
    assert secret.exists()
    assert not made.exists()


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("while true do end", "does not come to an end"),
        ("while true do pcall(function() while true do end end) end", "does not come to an end"),
        ('string.find(("a"):rep(200), ("a*"):rep(30) .. "b")', "does not come to an end"),
        ('local s = "x" while true do s = s .. s end', "64 MiB"),
        ("while true do RSTD.Sleep(1) end", "for ever.*no ar1.ChanNAdcConfig"),
        ("local function f() return 1 + f() end f()", "stack overflow"),
        ("if then", "cannot be run: line 1:"),
        ("ar1.FrameConfig(0, 1, 8, loops, 40)", "line 1: ar1.FrameConfig has an unset variable as value 4"),
        ("ar1.ChirpConfig_mult(2, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0)", "cascade"),
        ("ar1.ContStrModEnable()", "continuous"),
        ('ar1.SelectChipVersion("AWR2944")', "AWR2944"),
    ],
)
def test_refusals_name_the_cause(load, start, cause):
    with pytest.raises(InputError) as caught:
        load(f"{start}\n{LUA}")
    assert re.search(rf"^radar\.txt.*{cause}", str(caught.value))


FOUR_LANES = LUA.replace("(0, 1, 1, 0, 0, 1, 0, 0)", "(0, 1, 1, 1, 1, 1, 0, 0)").replace(
    "1 - chirp, chirp, 0", "1, 0, 0"
)


@pytest.mark.parametrize(
    ("script", "chips"), [(LUA, ["xWR1843"]), (FOUR_LANES, ["AWR1243", "xWR1443", "AWR2243"])]
)
def test_lanes_and_a_rate_that_rule_out_the_awr1642_name_the_other_chips(load, script, chips):
    profile = load(script.replace("5000", "10000"))
    assert other_chips(profile) == chips
    assert " or ".join(chips) in board_notice(profile)
    assert all(limit.met for limit in check_limits(profile))
    assert not other_chips(load(LUA))


@pytest.mark.parametrize(
    ("line", "chip"), [("partId = 2944", "AWR2944"), ('ar1.SelectChipVersion("XWRL6432")', "xWRL6432")]
)
def test_a_chip_that_is_not_read_is_named(load, line, chip):
    with pytest.raises(InputError, match=chip):
        load(f"{line}\n{LUA}")


def test_a_part_number_that_is_set_by_hand_names_the_chip(load):
    assert load("partId = 1843\n" + LUA).board == "xwr1843"
    assert load("-- partId = 1843\n" + LUA).board_assumed
