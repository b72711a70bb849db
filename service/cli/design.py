"""`gnomp-radar design`"""

from typing import Annotated, Any

import typer


def _wish(flag: str, metavar: str, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning)


def design(
    *,
    board: Annotated[str, _wish("--board", "NAME", "Such as awr1642, xwr1843 or xwr6843isk.")],
    max_range: Annotated[float, _wish("--max-range", "M", "The farthest target.")],
    range_resolution: Annotated[float, _wish("--range-resolution", "M", "The size of a range bin.")],
    max_velocity: Annotated[float, _wish("--max-velocity", "MPS", "The fastest target, coming or going.")],
    velocity_resolution: Annotated[
        float | None, _wish("--velocity-resolution", "MPS", "The size of a velocity bin.")
    ] = None,
    frame_rate: Annotated[float, _wish("--frame-rate", "HZ", "Frames a second.")] = 10,
    points: Annotated[
        bool, typer.Option("--points", help="For the board's own points, and `listen`.")
    ] = False,
) -> None:
    """Write a .cfg for streaming to the card, or for the board's own points.

    It goes to standard output: add `> radar.cfg`. `inspect radar.cfg` shows what it achieves.
    """
    from radar_io.design import Wish, design_cfg

    wish = Wish(max_range, range_resolution, max_velocity, velocity_resolution, frame_rate)
    typer.echo(design_cfg(board, wish, points), nl=False)
