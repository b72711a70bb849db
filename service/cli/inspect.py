"""`inspect`: what a configuration file or a recording amounts to."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from radar_io.boards import board_notice
from radar_io.configs import Config, describe, read_config
from radar_io.errors import InputError, explain, quote
from radar_io.limits import check_limits
from radar_io.profile import Layout, Profile
from radar_io.recordings import SUFFIXES, Recording, carries_profile, open_recording
from service.cli._recording import ArrayOption, AxesOption
from service.cli._summary import summary
from service.cli.options import BoardOption, ProfileOption

log = logging.getLogger(__name__)


def inspect(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A profile, an .mcap, or another recording with --profile."),
    ],
    profile: ProfileOption = None,
    board: BoardOption = None,
    layout: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help=f"Change the layout: {', '.join(Layout.model_fields)}."),
    ] = None,
    axes: AxesOption = None,
    array: ArrayOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, which --profile takes.")] = False,
) -> None:
    """Show a profile, what it can resolve and which limits it breaks, or check a recording against it."""
    changes, recording = _changes(layout or []), None
    if profile is not None:
        config = read_config(profile, board)
        recording = open_recording(file, _changed(config.profile, None, changes), axes=axes, array=array)
        config = replace(config, profile=recording.profile)
    elif file.is_dir() or carries_profile(file) or file.suffix.lower() in SUFFIXES:
        recording = open_recording(file, axes=axes, array=array)
        config = Config(_changed(recording.profile, board, changes))
    else:
        config = read_config(file, board)
        config = replace(config, profile=_changed(config.profile, None, changes))
    shown, frames = config.profile, None if recording is None else _count(recording)
    limits = check_limits(shown, config.ramp_ends_s, config.for_demo)
    for limit in limits:
        if not limit.met:
            log.warning("%s: the %s. %s.", (profile or file).name, limit, limit.remedy)
    if notice := board_notice(shown):
        log.warning("%s", notice)
    if as_json:
        typer.echo(json.dumps(describe(shown) | ({} if frames is None else {"frames": frames}), indent=2))
    else:
        typer.echo("\n".join(f"{name:<11}{text}".rstrip() for name, text in summary(shown, limits, frames)))


def _count(recording: Recording) -> int:
    counts = recording.frames_by_sensor()
    if len(counts) > 1:
        names = ", ".join(map(quote, counts))
        log.warning("The recording holds the sensors %s. This describes the first.", names)
    return next(iter(counts.values()), 0)


def _changes(pairs: list[str]) -> dict[str, Any]:
    changes = {}
    for pair in pairs:
        key, _, value = pair.partition("=")
        try:
            changes[key.strip()] = json.loads(value.lower())
        except ValueError:
            raise InputError(f"--layout takes KEY=VALUE, such as q_first=true, not {quote(pair)}.") from None
    return changes


def _changed(profile: Profile, board: str | None, layout: dict[str, Any]) -> Profile:
    try:
        return profile.with_layout(**layout).replace(**{"board": board} if board else {})
    except ValidationError as error:
        raise InputError(f"The profile cannot be changed that way: {explain(error)}.") from None
