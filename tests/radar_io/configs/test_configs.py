import json
import re

import pytest

from radar_io.boards import virtual_array
from radar_io.configs import cfg_commands, describe
from radar_io.errors import InputError
from radar_io.profile import REFERENCE
from tests.radar_io.configs.examples import CFG, LOG, LUA, studio_json

EXPECTED = REFERENCE.replace(sample_rate_hz=5e6)
KINDS = {"cfg": CFG, "log": LOG, "studio": studio_json(), "ours": json.dumps(describe(EXPECTED), indent=1)}
BPM_CFG = CFG.replace("0 0 0 1\n", "0 0 0 3\n").replace("0 0 0 2\n", "0 0 0 3\n")


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_the_same_profile_however_it_was_saved(load, kind):
    profile = load(KINDS[kind])
    assert profile.slope_hz_per_s == pytest.approx(29.982e12, rel=1e-4)
    assert profile.start_hz == pytest.approx(77e9, abs=60)
    assert profile.replace(start_hz=77e9, slope_hz_per_s=29.982e12) == EXPECTED
    untidy = "% 7 µs\n\n" + KINDS[kind].replace(" ", " \t").replace("\n", " \r\n\r\n% frameCfg 1\r\n")
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        assert load(untidy, encoding=encoding) == profile


def test_two_files_in_one_process_each_get_their_own_size(load):
    assert [load(CFG).frame_bytes, load(CFG.replace(" 256 ", " 64 ")).frame_bytes] == [524288, 131072]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("adcbufCfg -1 0 1 1 1", {"q_first": True}),
        ("adcbufCfg 0 1 0 1", {"q_first": True, "lanes": 4}),  # the xWR14xx's form
        ("adcbufCfg 0 1 1 1", {"q_first": True}),  # that of TI's labs for two-lane chips
        ("lvdsStreamCfg -1 0 4 0", {"mixed": True}),
        ("adcbufCfg -1 0 0 1 0", {"chirps_per_block": 8}),
        ("adcbufCfg -1 0 0 1 4 % four chirps", {"chirps_per_block": 4}),
        ("adcbufCfg 1 0 1 1 1", {}),  # for a sub-frame that is not in use
        ("adcbufCfg -1 0 0 1 0\nframeCfg 0 1 7 0 40 1 0", {"chirps_per_block": 7}),
        ("adcbufCfg -1 0 0 1 0\nprofileCfg 0 77 9 6 150 0 0 9 0 600 5000 0 0 30", {"chirps_per_block": 2}),
        ("lvdsStreamCfg -1 1 1 0", {"hsi_header": True}),
        ("adcCfg 0 1", {"adc_bits": 12}),
    ],
)
def test_cfg_sets_the_layout(load, line, expected):
    assert load(CFG + line).layout.model_dump(exclude_defaults=True) == expected


def test_cfg_calibration_keeps_the_receivers_in_use(load):
    pairs = " ".join(f"{index} -{index}" for index in range(1, 9))
    profile = load(CFG + f"channelCfg 10 3 0\ncompRangeBiasAndRxChanPhase 0.06 {pairs}")
    assert (profile.range_bias_m, profile.receivers) == (0.06, (1, 3))
    assert profile.channel_gains == ((2, -2), (4, -4), (6, -6), (8, -8))


def test_bpm_names_the_inverted_slot(load):
    code = [{"rlBpmChirpCfg_t": {"chirpStartIdx": 1, "chirpEndIdx": 1, "constBpmVal": "0xC"}}]
    assert load(studio_json((3, 3), rlBpmChirps=code)) == load(BPM_CFG + "bpmCfg -1 1 0 1")
    assert load(BPM_CFG + "bpmCfg -1 1 0 1") == EXPECTED.replace(tx_masks=(3, 3), bpm=True)
    assert load(BPM_CFG + "bpmCfg -1 1 1 0").bpm_slot == 0


def test_a_typo_is_read_as_the_firmware_reads_it_with_a_warning(load, caplog):
    assert load(CFG.replace("0 0 0 2\n", "0 0 0 2a\n")).tx_masks == (1, 2)
    assert "line 10: '2a' is read as 2" in caplog.text


@pytest.mark.parametrize(
    ("text", "board"),
    [
        ("% Platform:xWR18xx\n" + CFG, "xwr1843"),
        ("% Platform:xWR68xx_AOP\n" + CFG, "xwr6843aop"),
        (CFG.replace("15 3 0", "15 7 0"), "unknown"),
        (LOG.replace("AR1642", "XWR1443"), "xwr1443"),
    ],
    ids=lambda value: value[:10],
)
def test_the_file_names_the_board_and_the_caller_overrules_it(load, text, board):
    assert load(text).board == board
    assert load(text, board="AWR1843").board == "awr1843"


@pytest.mark.parametrize("name", ["room.setup.json", "monday.setup.json"])
def test_either_file_of_a_studio_pair_gives_chirps_and_chip(load, name):
    assert load(studio_json(), "room.mmwave.json").board == "awr1642"
    setup = json.dumps({"mmWaveDevice": "awr1843", "configUsed": "C:\\radar\\room.mmwave.json"})
    assert load(setup, name) == load(studio_json(), "room.mmwave.json") == EXPECTED.replace(board="awr1843")


def test_a_log_keeps_the_last_call_that_succeeded(load):
    later = "x: API:FrameConfig,0,1,8,32,8000000,0,512,0,\nx: API:FrameConfig,0,1,8,999,8000000,0,512,-1,\n"
    assert load(LOG + later).loops == 32


@pytest.mark.parametrize("chip", ["IWR6843", "AR1642"])
def test_a_log_of_a_60_ghz_chip_has_its_own_units(load, chip):
    profile = load(LOG.replace("AR1642", chip).replace("1435384036", "1491308089").replace(",621,", ",828,"))
    assert (profile.start_hz, profile.slope_hz_per_s) == pytest.approx((60e9, 29.982e12), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CFG * 2000, "over 20000 lines"),
        (CFG + "adcCfg 2 3", "ADC format code 3"),
        (CFG + "adcbufCfg -1 0 1 1", "line 14: adcbufCfg lacks a value"),
        (CFG + "dfeDataOutputMode 3", "no advFrameCfg"),
        (CFG + "dfeDataOutputMode 3\nadvFrameCfg 1 0 0 1 0", "no subFrameCfg for sub-frame 0"),
        (CFG + "advFrameCfg 5 0 0 1 0", "5 sub-frames"),
        ("chirpComnCfg 8 0 0 256 4 28 0\nchannelCfg 7 3 0", "xWRL"),
        (CFG + "adcbufCfg -1 0 1", "line 14: adcbufCfg has 3 values"),
        (CFG + "adcbufCfg -1 0 0 1 3", "threshold 3"),
        (CFG + "dfeDataOutputMode 2", "continuous"),
        (CFG + "chirpCfg 1 1 0 0 5 0 0 2", "chirps that differ"),
        (CFG + "chirpCfg 1 1 3 0 0 0 0 2", "no profileCfg with the id 3"),
        (CFG + "chirpCfg 0 99999999999 0 0 0 0 0 2", "line 14.*0 to 511"),
        (CFG + "frameCfg 0 2 64 0 40 1 0", "no chirpCfg for chirp 2"),
        (CFG + "frameCfg 0 1 many 0 40 1 0", "line 14.*'many'"),
        (CFG + "frameCfg 0 1 100000 0 40 1 0", "loops is 100000"),
        (CFG.replace("frameCfg", "% frameCfg"), "no frameCfg"),
        (LOG + "x: API:AdvancedFrameConfig,2,0,0,0,", "AdvancedFrameConfig.*cut short"),
        (LOG + "x: API:ProfileConfig,0,1435", "line 10.*cut short"),
        (studio_json(waveformType="advancedFrameChirp"), "no rlAdvFrameCfg_t"),
        (studio_json(rlFrameCfg_t={}), "no chirpStartIdx in rlFrameCfg_t"),
        ('{"mmWaveDevices": [{}, {}]}', "cascade"),
        ('{"mmWaveDevice": "awr1642"}', "set-up file"),
        (KINDS["ours"].replace('"loops"', '"loop"'), "loops is missing; loop is not a known key"),
        ('{\n"samples": 256,,}', "line 2, is not valid JSON"),
        ("ar1.ProfileConfig(0, 77, 100)", "line 1: ar1.ProfileConfig has 3 values"),
        ("\x01\x00\x00\x00\x00\x00\x07\x03", "binary"),
        ("Dear radar,", "no radar settings"),
        ("", "empty"),
    ],
    ids=lambda value: value[-24:].encode("unicode_escape").decode(),
)
def test_refusals_name_the_file_and_the_cause(load, text, cause):
    with pytest.raises(InputError, match=rf"^radar\.txt.*{cause}"):
        load(text)


def test_commands_keep_their_line_numbers_and_lose_their_comments(tmp_path):
    (tmp_path / "a.cfg").write_text("% note\n\n  sensorStop\r\nchannelCfg\t15  3 0 % all\nnewCommand 1\n")
    assert cfg_commands(tmp_path / "a.cfg") == [
        (3, "sensorStop"),
        (4, "channelCfg 15 3 0"),
        (5, "newCommand 1"),
    ]


@pytest.mark.parametrize(
    ("written", "start", "slope"),
    [
        ("4", "77", 82 * 48.27976),
        ("9", "77", 186 * 48.27976),
        ("4", "60", 110 * 36.20982),
        ("-9", "81", -8980.0),
    ],
)
def test_the_firmware_truncates_a_slope_to_its_steps(load, written, start, slope):
    text = CFG.replace("29.982", written).replace(" 77 ", f" {start} ")
    assert load(text).slope_hz_per_s == pytest.approx(slope * 1e9, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "board", "lanes"),
    [
        ("% Platform:xWR14xx\n" + CFG, None, 4),
        (CFG, "xwr1443", 4),
        (CFG, "AWR2243", 4),
        (CFG + "adcbufCfg 0 1 0 1", "awr1642", 2),
        ("% Platform:xWR16xx\n" + CFG + "adcbufCfg 0 1 0 1", None, 2),
        (CFG.replace(" 77 ", " 60 ") + "adcbufCfg 0 1 0 1", None, 2),
        (LOG.replace("LaneConfig,3", "LaneConfig,15"), "xwr1843", 4),  # the board is named for its antennas
    ],
    ids=range(7),
)
def test_lanes_follow_the_chip(load, text, board, lanes):
    assert load(text, board=board).layout.lanes == lanes


def test_a_board_is_assumed_only_where_the_file_does_not_name_it(load):
    assert load(CFG).board_assumed
    assert load(LOG).board_assumed  # Studio logs every two-lane chip as an AR1642
    assert not load("% Platform:xWR16xx\n" + CFG).board_assumed
    assert not load(CFG, board="awr1642").board_assumed


def test_real_sampling_from_each_kind(load, caplog):
    texts = (
        CFG + "adcCfg 2 0\nadcbufCfg -1 1 1 1 1",
        LOG.replace("AdcOutConfig,2,1", "AdcOutConfig,2,0"),
        studio_json(rlAdcOutCfg_t={"fmt": {"b2AdcBits": 2, "b2AdcOutFmt": 0}}),
        LUA.replace("2, 1, 0)", "2, 0, 0)"),
    )
    for profile in map(load, texts):
        assert (profile.sampling, profile.frame_bytes, profile.layout) == ("real", 262144, EXPECTED.layout)
    assert not caplog.text
    assert load(CFG + "adcCfg 2 0").sampling == "real"
    assert "complex in the other" in caplog.text


@pytest.mark.parametrize(
    "call", ["BpmChirpConfig,1,1,12,0", "BpmChirpConfig,1,1,8", "BPMConfig,1,1,0,0,1,1,0,0"]
)
def test_bpm_is_read_from_a_log(load, caplog, call):
    log = LOG.replace("0,0,0,1,0,", "0,0,0,3,0,").replace("0,0,0,2,0,", "0,0,0,3,0,")
    profile = load(log + f"x: API:BpmCommonConfig,0,0,\nx: API:{call},0,\n")
    assert (profile.tx_masks, profile.bpm, profile.bpm_slot) == ((3, 3), True, 1)
    assert not caplog.text


def test_a_bpm_code_that_repeats_within_the_loop_is_one_code(load):
    code = [{"rlBpmChirpCfg_t": {"chirpStartIdx": k, "chirpEndIdx": k, "constBpmVal": 12}} for k in (1, 3)]
    frame = {"chirpStartIdx": 0, "chirpEndIdx": 3, "numLoops": 32, "framePeriodicity_msec": 40}
    profile = load(studio_json((3, 3, 3, 3), rlBpmChirps=code, rlFrameCfg_t=frame))
    assert profile == EXPECTED.replace(tx_masks=(3, 3), bpm=True)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (CFG + "txCode 1 2", "line 14: 'txCode 1 2'"),
        (CFG + "chirpcfg 1 1 0 0 0 0 0 4", "line 14: 'chirpcfg"),
        (CFG.replace("60 0 0 29.982", "60 0 1024 29.982"), "line 8: profileCfg.*phase shifters"),
        (LOG + "x: API:PerChirpPhaseShiftConfig,0,0,4,0,0,0,", "phase shifters"),
        (CFG + "sensorPosition 0 0 2 0 10", "`pose`"),
        (CFG + "antGeometry0 0 -1 -2 -3 -4 -5 -6 -9\nantGeometry1 0 0 0 0 0 0 0 0", "antGeometry0.*`board`"),
    ],
    ids=lambda value: value[-12:],
)
def test_what_may_change_the_meaning_of_the_chirps_is_named(load, caplog, text, named):
    load(text)
    assert re.search(named, caplog.text)


def test_notes_and_commands_for_the_chips_own_processing_pass_in_silence(load, caplog):
    assert load("Kitchen test\n" + CFG + "cfarCfg -1 0 2 8 4 3 0 15 1\ntrackingCfg 1 2") == EXPECTED
    assert not caplog.text


@pytest.mark.parametrize("calibration", ["", "compRangeBiasAndRxChanPhase 0" + " 1 0 -1 0" * 4])
@pytest.mark.parametrize("places", ["", "antGeometry0 0 -1 -2 -3 -4 -5 -6 -7\nantGeometry1 0 0 0 0 0 0 0 0"])
def test_the_signs_of_the_antennas_are_applied_once(load, places, calibration):
    profile = load(CFG + f"{places}\n{calibration}\nantPhaseRot" + " 1 -1" * 4)
    assert virtual_array(profile).weights.diagonal().tolist() == [1, -1] * 4


@pytest.mark.parametrize(
    ("values", "cause"), [("0 256 40 1 0", "AWR2944"), ("0 40 1 0 0", "Correct the line")]
)
def test_eight_values_in_framecfg_are_sdk_4_only_if_they_repeat_the_samples(load, values, cause):
    with pytest.raises(InputError, match=cause):
        load(CFG.replace("frameCfg 0 1 64 0 40 1 0", f"frameCfg 0 1 64 {values}"))
