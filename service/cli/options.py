"""Options that several commands share."""

import dataclasses
import difflib
import functools
import inspect
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from gnomp_radar.settings import ENVIRONMENT_PREFIX, Settings, SettingsStore
from radar_io.errors import InputError, explain
from radar_io.pose import Pose
from radar_io.profile import Profile

log = logging.getLogger(__name__)

TOKEN_VARIABLE = f"{ENVIRONMENT_PREFIX}TOKEN"  # never a flag, which any user could read in `ps`
_variables = {"TOKEN", *(key.upper() for key in Settings.model_fields)}  # without their prefix


def option(name: str, metavar: str | None, meaning: str, **limits: Any) -> Any:
    """A flag that the environment can set too, as a container or a systemd unit would."""
    variable = name.upper().replace("-", "_")
    _variables.add(variable)
    envvar = ENVIRONMENT_PREFIX + variable
    return typer.Option(
        f"--{name}", metavar=metavar, help=meaning, envvar=envvar, show_envvar=False, **limits
    )


def _warn_of_misspelt_variables() -> None:
    """Other names are left in peace: Kubernetes, for one, sets its own with the same prefix."""
    given = {
        name.removeprefix(ENVIRONMENT_PREFIX) for name in os.environ if name.startswith(ENVIRONMENT_PREFIX)
    }
    for name in sorted(given - _variables):
        for meant in difflib.get_close_matches(name.upper(), _variables, n=1, cutoff=0.75):
            log.warning(
                "%s is not read. Did you mean %s?", ENVIRONMENT_PREFIX + name, ENVIRONMENT_PREFIX + meant
            )


CaptureArgument = Annotated[
    Path,
    typer.Argument(
        metavar="CAPTURE",
        help="A recording: .bin, .pcap, .npy, .npz, .mat, .h5, .mcap, or a folder of --record; or of points, "
        "a log of a board's data port or a CSV.",
        show_default=False,
    ),
]
ProfileOption = Annotated[
    Path | None,
    typer.Option(
        "--profile", metavar="FILE", help="The chirp profile: .cfg, .mmwave.json, LogFile.txt or JSON."
    ),
]
BoardOption = Annotated[
    str | None, typer.Option("--board", metavar="NAME", help="The board, where the profile does not name it.")
]
WorkersOption = Annotated[
    int | None, option("workers", "N", "Worker processes: by default one a core, at most 8.", min=1, max=256)
]
ClusterOption = Annotated[
    str | None, option("cluster", "ADDRESS", "Use this Dask scheduler's workers instead.")
]


def read_profile(path: Path | None, board: str | None) -> Profile | None:
    """The profile that --profile and --board give, if any."""
    from radar_io.configs import load_profile

    if path is None and board is not None:
        raise InputError("--board changes the profile given with --profile. Give that too.")
    return None if path is None else load_profile(path, board)


def read_pose(text: str) -> Pose:
    try:
        return Pose.model_validate_json(text)
    except ValidationError as error:
        raise InputError(
            f'In --pose, {explain(error)}. Write it like: {{"z_m": 2.5, "pitch_deg": -30}}'
        ) from None


def _setting(key: str, metavar: str) -> Any:
    field = Settings.model_fields[key]
    default = f"  [default: {field.default}]" if field.default and metavar != "JSON" else ""
    return typer.Option(f"--{key.replace('_', '-')}", metavar=metavar, help=f"{field.description}{default}")


@dataclass(frozen=True)
class SettingsFlags:
    """Every setting as a flag. They stay text here, so that `Settings` alone judges them."""

    bits: Annotated[str | None, _setting("bits", "N")] = None
    thresholds: Annotated[str | None, _setting("thresholds", "KIND")] = None
    full_scale: Annotated[str | None, _setting("full_scale", "COUNTS")] = None
    noise_var: Annotated[str | None, _setting("noise_var", "VARIANCE")] = None
    pfa: Annotated[str | None, _setting("pfa", "CHANCE")] = None
    min_range_m: Annotated[str | None, _setting("min_range_m", "METRES")] = None
    max_range_m: Annotated[str | None, _setting("max_range_m", "METRES")] = None
    zones: Annotated[str | None, _setting("zones", "JSON")] = None
    ignore: Annotated[str | None, _setting("ignore", "JSON")] = None
    tripwires: Annotated[str | None, _setting("tripwires", "JSON")] = None
    pose: Annotated[str | None, _setting("pose", "JSON")] = None
    ego_motion: Annotated[str | None, _setting("ego_motion", "true|false")] = None
    sensors: Annotated[str | None, _setting("sensors", "JSON")] = None
    rooms: Annotated[str | None, _setting("rooms", "JSON")] = None
    config: Annotated[Path | None, option("config", "FILE", "Settings in a TOML file.")] = None

    def store(self, state_dir: Path | None = None) -> SettingsStore:
        _warn_of_misspelt_variables()
        given = {key: text for key in Settings.model_fields if (text := getattr(self, key)) is not None}
        return SettingsStore(given, self.config, state_dir)

    def load(self) -> Settings:
        return self.store().current


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show each field of a command's dataclass parameters as an option of its own.

    @with_flags
    def plot(capture: CaptureArgument, *, flags: SettingsFlags) -> None:
        settings = flags.load()
    """
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name], eval_str=True).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
        command(**values)

    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])
    flat.__signature__ = signature  # type: ignore[attr-defined]
    flat.__annotations__ = {each.name: each.annotation for each in parameters}
    return flat
