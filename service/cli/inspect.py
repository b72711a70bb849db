"""`inspect`: what a configuration file or a recording amounts to."""

import itertools
import json
import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from radar_io.boards import board_notice
from radar_io.configs import Config, cfg_commands, describe, read_config
from radar_io.errors import InputError, explain, quote
from radar_io.limits import STREAM_LIMITS, check_limits
from radar_io.live.commands import last_values, points_are_off, streams
from radar_io.profile import Layout, Profile
from radar_io.recordings import SUFFIXES, Recording, carries_profile, holds_points, open_recording
from service.cli._recording import ArrayOption, AxesOption
from service.cli._summary import PointFacts, Row, points_summary, summary
from service.cli.options import BoardOption, ProfileOption, read_profile

log = logging.getLogger(__name__)


def inspect(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A profile, an .mcap, a log or CSV of points, or another recording with --profile.",
        ),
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
    if holds_points(file) or carries_profile(file):
        recording = open_recording(
            file, read_profile(profile, board) if profile else None, axes=axes, array=array
        )
        if not any(frame.has_samples for frame in itertools.islice(recording, 1)):
            return _show_points(recording, as_json)
    if profile is not None:
        config = read_config(profile, board)
        recording = open_recording(file, _changed(config.profile, None, changes), axes=axes, array=array)
        config = replace(config, profile=recording.profile)
    elif file.is_dir() or carries_profile(file) or file.suffix.lower() in SUFFIXES:
        recording = recording or open_recording(file, axes=axes, array=array)
        config = Config(_changed(recording.profile, board, changes))
    else:
        config = read_config(file, board)
        config = replace(config, profile=_changed(config.profile, None, changes))
    shown, frames = config.profile, None if recording is None else _count(recording)
    limits = check_limits(shown, config.ramp_ends_s, config.for_demo)
    commands = cfg_commands(profile or file) if config.for_demo else []
    if last_values(commands, "lvdsStreamCfg") and not streams(commands) and not points_are_off(commands):
        limits = [limit for limit in limits if limit.name not in STREAM_LIMITS]  # it is for `listen`
    for limit in limits:
        if not limit.met:
            log.warning("%s: the %s. %s.", (profile or file).name, limit, limit.remedy)
    if notice := board_notice(shown):
        log.warning("%s", notice)
    if as_json:
        typer.echo(json.dumps(describe(shown) | ({} if frames is None else {"frames": frames}), indent=2))
    else:
        _show(summary(shown, limits, frames))


def _show(rows: Iterable[Row]) -> None:
    typer.echo("\n".join(f"{name:<11}{text}".rstrip() for name, text in rows))


def _show_points(recording: Recording, as_json: bool) -> None:
    facts = PointFacts.of(recording)
    if as_json:
        known = {} if facts.profile_assumed else describe(recording.profile)
        typer.echo(json.dumps(known | {"frames": facts.frames, "points": facts.points}, indent=2))
    else:
        _show(points_summary(recording, facts))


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
