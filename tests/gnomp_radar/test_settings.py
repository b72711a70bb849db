import json
import os

import pytest
from pydantic import ValidationError

from gnomp_radar.settings import Settings, SettingsStore
from radar_io.errors import InputError
from radar_io.profile import REFERENCE
from service.cli.options import SettingsFlags


@pytest.fixture(autouse=True)
def _clean_environment(monkeypatch):
    for key in Settings.model_fields:
        monkeypatch.delenv(f"GNOMP_RADAR_{key.upper()}", raising=False)


def test_flags_beat_the_environment_then_saved_changes_then_the_file(tmp_path, monkeypatch):
    file = tmp_path / "radar.toml"
    file.write_text("bits = 1\npfa = 0.1\nnoise_var = 1\nfull_scale = 1\n")
    SettingsStore(state_dir=tmp_path).change({"bits": 2, "pfa": 0.2, "noise_var": 2})
    monkeypatch.setenv("GNOMP_RADAR_BITS", "4")
    monkeypatch.setenv("GNOMP_RADAR_PFA", "0.4")

    settings = SettingsStore({"bits": "8"}, file, tmp_path).current

    assert (settings.bits, settings.pfa, settings.noise_var, settings.full_scale) == (8, 0.4, 2, 1)


def test_every_setting_has_a_flag():
    assert Settings.model_fields.keys() <= SettingsFlags.__dataclass_fields__.keys()


def test_a_flag_can_say_null_or_hold_zones(tmp_path):
    file = tmp_path / "radar.toml"
    file.write_text("noise_var = 250\n")
    flags = SettingsFlags(noise_var="null", pfa=".05", zones='{"door": [[0,1],[1,1],[1,2]]}', config=file)

    assert flags.load() == Settings(pfa=0.05, zones={"door": [(0, 1), (1, 1), (1, 2)]})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    file = tmp_path / "radar.toml"
    file.write_bytes(
        'version = 1\r\nbits = 2\r\n[zones]\r\n"Tür" = [[0, 1], [1, 1], [1, 2]]'.encode(encoding)
    )

    assert SettingsStore(file=file).current == Settings(bits=2, zones={"Tür": [(0, 1), (1, 1), (1, 2)]})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bits = 9", "bits is 9"),
        ("bits = true", "bits is"),
        ("bitz = 2", "bitz is not a known key. The settings are bits"),
        ("pfa = nan", "pfa is nan"),
        ("min_range_m = 5\nmax_range_m = 2", "less than max_range_m"),
        ("zones.door = [[0, 1], [1, 1]]", "at least 3"),
        ("bits: 2", "not valid TOML.*line 1"),
        ("version = 2", "version 2"),
        ("zones.door = { corners = [[0, 1], [1, 1], [1, 2]], floor_m = 2, ceiling_m = 1 }", "than ceiling_m"),
        ("pose.height = 2", "pose.height is not a known key"),
        ("max_range_m = 2\nsensors.door.min_range_m = 5", "sensor 'door', min_range_m must be less"),
        ("sensors.door.sensors = {}", "sensors.door.sensors is not a known key"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    file = tmp_path / "radar.toml"
    file.write_text(text)

    with pytest.raises(InputError, match=f"radar.toml.*{cause}"):
        SettingsStore(file=file)


def test_a_bad_value_names_where_it_came_from(monkeypatch):
    with pytest.raises(InputError, match="command line, thresholds"):
        SettingsStore({"thresholds": "random"})
    monkeypatch.setenv("GNOMP_RADAR_BITS", "many")
    with pytest.raises(InputError, match="environment, bits"):
        SettingsStore()


def test_a_misspelt_variable_is_pointed_out_without_its_value(monkeypatch, caplog):
    monkeypatch.setenv("GNOMP_RADAR_TOKN", "secret")
    monkeypatch.setenv("GNOMP_RADAR_SERVICE_PORT", "8000")

    SettingsFlags().load()

    assert caplog.messages == ["GNOMP_RADAR_TOKN is not read. Did you mean GNOMP_RADAR_TOKEN?"]


def test_only_what_was_changed_is_saved(tmp_path):
    SettingsStore({"pfa": "0.2"}, state_dir=tmp_path).change({"bits": 1})

    assert json.loads((tmp_path / "settings.json").read_text()) == {"version": 1, "settings": {"bits": 1}}


def test_a_change_that_is_invalid_or_cannot_be_saved_changes_nothing(tmp_path, monkeypatch):
    store = SettingsStore(state_dir=tmp_path)
    store.change({"bits": 1})

    def full_disk(_):
        raise OSError(28, "No space left on device")

    with pytest.raises(ValidationError):
        store.change({"bits": 2, "pfa": 7})
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        store.change({"bits": 2})

    assert store.current == SettingsStore(state_dir=tmp_path).current == Settings(bits=1)


def test_a_saved_gate_never_keeps_the_service_from_starting(tmp_path):
    SettingsStore(state_dir=tmp_path).change({"max_range_m": 5})
    SettingsStore({"max_range_m": "20"}, state_dir=tmp_path).change({"bits": 1, "min_range_m": 10})

    assert SettingsStore(state_dir=tmp_path).current == Settings(bits=1, min_range_m=10, max_range_m=20)
    assert SettingsStore({"max_range_m": "8"}, state_dir=tmp_path).current == Settings(bits=1, max_range_m=8)


def test_a_damaged_state_file_is_reported_and_left_alone(tmp_path):
    (tmp_path / "settings.json").write_text("[1")

    with pytest.raises(InputError, match="Delete it"):
        SettingsStore(state_dir=tmp_path)
    assert (tmp_path / "settings.json").read_text() == "[1"


def test_a_sensor_has_its_own_settings_over_the_common_ones(tmp_path):
    file = tmp_path / "radar.toml"
    file.write_text("bits = 2\npfa = 0.1\n[sensors.door]\nbits = 3\npose = { z_m = 2.5 }\n")
    settings = SettingsStore({"ego_motion": "true"}, file).current

    assert settings.for_sensor("door") == Settings(bits=3, pfa=0.1, ego_motion=True, pose={"z_m": 2.5})
    assert settings.for_sensor("hall") == Settings(bits=2, pfa=0.1, ego_motion=True)
    assert Settings.model_validate_json(settings.model_dump_json()).for_sensor("door").pfa == 0.1


def test_a_change_to_one_sensor_keeps_the_rest_and_survives_a_restart(tmp_path):
    store = SettingsStore(state_dir=tmp_path)
    store.change({"sensors": {"door": {"pose": {"x_m": 1}}, "hall": {"bits": 1}, "yard": {"bits": 4}}})
    store.change({"sensors": {"door": {"bits": 2}, "yard": None}})

    expected = Settings(sensors={"door": {"pose": {"x_m": 1}, "bits": 2}, "hall": {"bits": 1}})
    assert store.current == SettingsStore(state_dir=tmp_path).current == expected


def test_the_pose_of_the_profile_holds_until_one_is_given():
    profile, store = REFERENCE.replace(pose={"z_m": 2.5}), SettingsStore()

    assert store.change({"bits": 2}).for_sensor("door", profile).pose.z_m == 2.5
    assert store.change({"pose": {}}).for_sensor("door", profile).pose.z_m == 0


def test_a_zone_may_have_heights_and_a_plain_one_stays_a_list(tmp_path):
    corners = [[0, 1], [1, 1], [1, 2]]
    SettingsStore(state_dir=tmp_path).change(
        {"zones": {"a": corners, "b": {"corners": corners, "floor_m": 1}}}
    )

    assert SettingsStore(state_dir=tmp_path).current.model_dump(mode="json")["zones"] == {
        "a": corners,
        "b": {"corners": corners, "floor_m": 1, "ceiling_m": None},
    }


def test_settings_are_read_as_people_type_and_paste_them(tmp_path):
    (file := tmp_path / "radar.toml").write_text("bits\xa0=\xa02", encoding="utf-8")
    assert SettingsStore({"ego_motion": "True"}, file).current == Settings(bits=2, ego_motion=True)
    with pytest.raises(InputError, match=r"pose is .* not JSON"):
        SettingsStore({"pose": "{z_m: 2}"})


def test_zones_from_a_flag_merge_by_name_with_those_that_were_drawn(tmp_path, caplog):
    door, moved, sofa = ([(x, 1), (x + 1, 1), (x, 2)] for x in range(3))
    flags = {"zones": json.dumps({"door": door}), "sensors": json.dumps({"hall": {"ignore": {"fan": door}}})}
    store = SettingsStore(flags, state_dir=tmp_path)
    store.change({"zones": {"door": door, "sofa": sofa}, "sensors": {"hall": {"ignore": {"plant": sofa}}}})
    store = SettingsStore(flags, state_dir=tmp_path)
    assert store.current.zones == {"door": door, "sofa": sofa}
    assert store.current.sensors["hall"].ignore == {"fan": door, "plant": sofa}
    assert not caplog.messages

    store.change({"zones": {"door": moved, "sofa": sofa}, "bits": 2})
    settings = SettingsStore(flags | {"bits": "16"}, state_dir=tmp_path).current
    assert (settings.zones, settings.bits) == ({"door": door, "sofa": sofa}, 16)
    (message,) = caplog.messages
    assert set(message.rpartition(": ")[2].rstrip(".").split(", ")) == {"bits", "zones.door"}


def test_the_log_names_what_saved_changes_hide_of_the_file(tmp_path, caplog):
    file, shape = tmp_path / "settings.toml", [[0, 1], [1, 1], [0, 2]]
    file.write_text(f"bits = 2\nzones.door = {shape}")
    SettingsStore(file=file, state_dir=tmp_path).change({"zones": {"door": shape, "sofa": shape}})
    SettingsStore(file=file, state_dir=tmp_path)
    assert not caplog.messages

    file.write_text(f"bits = 2\nzones.door = {shape}\nzones.hall = {shape}")
    assert list(SettingsStore(file=file, state_dir=tmp_path).current.zones) == ["door", "sofa"]
    (message,) = caplog.messages
    assert message.endswith("settings.toml: zones.hall.")
