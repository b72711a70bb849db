"""What a .cfg's commands ask of the radar, beyond its profile."""

from __future__ import annotations

from collections.abc import Sequence

Commands = Sequence[tuple[int, str]]  # each with its line number in the .cfg


def last_values(commands: Commands, name: str) -> list[str] | None:
    """The values of the last command of this name, which is the one that counts."""
    lines = (command.split() for _, command in reversed(commands))
    return next((words[1:] for words in lines if words[0] == name), None)


def frame_limit(commands: Commands) -> int:
    """The frames after which the radar stops by itself; 0 if it never does."""
    name, place = (
        ("advFrameCfg", 2) if last_values(commands, "dfeDataOutputMode") == ["3"] else ("frameCfg", 3)
    )
    values = last_values(commands, name) or []
    return int(values[place][:9]) if len(values) > place and values[place].isdecimal() else 0


def streams(commands: Commands) -> bool:
    """Whether any sub-frame does. For each, the last line counts."""
    lines = (command.split() for _, command in commands if command.startswith("lvdsStreamCfg "))
    formats: dict[str, str] = {}
    for _, sub_frame, _, stream_format, *_ in lines:
        formats |= dict.fromkeys("0123" if sub_frame.startswith("-") else sub_frame[0], stream_format)
    return any(not stream_format.startswith("0") for stream_format in formats.values())


def points_are_off(commands: Commands) -> bool:
    """guiMonitor begins with a sub-frame from SDK 1.1 on, except on the xWR14xx."""
    values = last_values(commands, "guiMonitor") or []
    return len(values) >= 6 and values[-6] == "0"
