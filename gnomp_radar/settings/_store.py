"""Where each setting's value comes from, and how changes are kept."""

from __future__ import annotations

import contextlib
import json
import logging
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gnomp_radar.settings._model import Settings
from radar_io.errors import InputError, explain, quote
from radar_io.text import read_text
from radar_io.toml import read_toml

log = logging.getLogger(__name__)

ENVIRONMENT_PREFIX = "GNOMP_RADAR_"
VERSION = 1  # of the TOML file and of the saved changes
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_GATE = {"min_range_m", "max_range_m"}
_GATED = _GATE | {"sensors"}
_NAMED = {"zones", "tripwires", "ignore", "rooms"}  # these merge by name


class SettingsStore:
    """The settings in force: flags over the environment, over saved changes, over the TOML file."""

    def __init__(
        self, flags: Mapping[str, str] | None = None, file: Path | None = None, state_dir: Path | None = None
    ) -> None:
        self._path = None if state_dir is None else state_dir / "settings.json"
        self._saved = {} if self._path is None else _read_saved(self._path)
        below = {} if file is None else _read_toml(file)
        above = _from_text(_environment(), "the environment") | _from_text(flags or {}, "the command line")
        self.current = self._first_that_fits(below, above)
        if unused := list(_not_in_force(self._saved, self.current)):
            log.warning(
                "Flags or the environment override what is saved in %s: %s.", self._path, ", ".join(unused)
            )
        hidden = _validate(below, str(file)).model_dump(
            mode="json", include=self._saved.keys() & below.keys()
        )
        if unused := list(_not_in_force(hidden, self.current)):
            log.warning("What is saved in %s overrides %s: %s.", self._path, file, ", ".join(unused))

    def _first_that_fits(self, below: dict[str, Any], above: dict[str, Any]) -> Settings:
        """What was saved must not keep the service from starting, if it clashes with what is given."""
        saved, ungated = self._saved, _without_gates(self._saved)
        for values in (_merged(saved, above), _merged(ungated, above), saved | above):
            with contextlib.suppress(ValidationError):
                return Settings(**below | values)
        return _validate(below | ungated | above, "the settings")

    def change(self, changes: Mapping[str, Any]) -> Settings:
        """Apply all of the changes or, raising ValidationError or OSError, none."""
        values = {**self.current.given(), **changes}
        if isinstance(changes.get("sensors"), dict):
            values["sensors"] = _merge_sensors(self.current, changes["sensors"])
        settings = Settings.model_validate(values)
        keys = set(changes)
        if keys & _GATED:  # the saved ends of each gate must fit each other
            keys |= _GATED & self._saved.keys()
        saved = self._saved | settings.model_dump(include=keys)
        if self._path is not None:
            _write_atomically(self._path, json.dumps({"version": VERSION, "settings": saved}, indent=2))
        self.current, self._saved = settings, saved
        return settings


def _merged(saved: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The given values over the saved ones. Zones and the like that only one of them names are kept."""
    merged = saved | given
    for key in _NAMED & saved.keys() & given.keys():
        merged[key] = saved[key] | given[key]
    if "sensors" in saved and "sensors" in given:
        before = saved["sensors"]
        merged["sensors"] = before | {
            name: own if own is None else _merged(before.get(name) or {}, own)
            for name, own in given["sensors"].items()
        }
    return merged


def _not_in_force(saved: dict[str, Any], settings: Settings) -> Iterator[str]:
    """The keys of the `saved` values that `settings` does not hold, such as "bits" and "zones.door"."""

    def differing(ours: dict[str, Any], theirs: dict[str, Any], path: str = "") -> Iterator[str]:
        for key, value in ours.items():
            if isinstance(value, dict) and isinstance(theirs.get(key), dict):
                yield from differing(value, theirs[key], f"{path}{key}.")
            elif value != theirs.get(key):
                yield path + key if key.isprintable() else quote(path + key)

    return differing(saved, settings.model_dump(mode="json"))


def _without_gates(values: dict[str, Any]) -> dict[str, Any]:
    rest = {key: value for key, value in values.items() if key not in _GATE}
    if "sensors" in rest:
        rest["sensors"] = {name: _without_gates(own or {}) for name, own in rest["sensors"].items()}
    return rest


def _merge_sensors(settings: Settings, changes: dict[str, Any]) -> dict[str, Any]:
    """A change to one sensor keeps the other sensors' settings, and the rest of its own."""
    sensors = {name: own.given() for name, own in settings.sensors.items() if own is not None}
    for name, own in changes.items():
        sensors[name] = sensors.get(name, {}) | own if isinstance(own, dict) else own
    return {name: own for name, own in sensors.items() if own is not None}


def _environment() -> dict[str, str]:
    values = {key: os.environ.get(ENVIRONMENT_PREFIX + key.upper()) for key in Settings.model_fields}
    return {key: text for key, text in values.items() if text}


def _from_text(texts: Mapping[str, str], source: str) -> dict[str, Any]:
    values = {key: _parse(text) for key, text in texts.items()}
    for key, value in values.items():
        if isinstance(value, str) and value.startswith("{"):
            raise InputError(
                f"In {source}, {key} is {quote(value)}, which is not JSON. "
                """Put keys in double quotes, and the whole in single ones: '{"z_m": 2.5}'"""
            )
    _validate(values, source)
    return values


def _parse(text: str) -> Any:
    """A number, JSON (null, true, a table), or else the word itself."""
    for parser in (json.loads, float):
        try:
            return parser(text)
        except (ValueError, RecursionError):
            continue
    return _SWITCHES.get(text.strip().lower(), text.strip())


def _read_toml(path: Path) -> dict[str, Any]:
    values = read_toml(path, "Write one setting a line, like: bits = 2")
    _check_version(values.pop("version", VERSION), path)
    _validate(values, str(path))
    return values


def _read_saved(path: Path) -> dict[str, Any]:
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"The state directory {path.parent} cannot be written to. Check its owner.")
    if not path.exists():
        return {}
    text = read_text(path)
    try:
        saved = json.loads(text)
        version, values = saved["version"], dict(saved["settings"])
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{path} does not hold saved settings. Delete it to start without them.") from None
    _check_version(version, path)
    _validate(values, str(path))
    return values


def _check_version(version: object, path: Path) -> None:
    if version != VERSION:
        raise InputError(
            f"{path} has version {quote(version)}; this release reads {VERSION}. Correct it, or upgrade."
        )


def _validate(values: Mapping[str, Any], source: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        unknown = values.keys() - Settings.model_fields.keys()
        remedy = f" The settings are {', '.join(Settings.model_fields)}." if unknown else ""
        raise InputError(f"In {source}, {explain(error)}.{remedy}") from None


def _write_atomically(path: Path, text: str) -> None:
    """After a power cut the file holds the old text or the new, never a part."""
    draft = path.with_suffix(".new")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text + "\n")
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
