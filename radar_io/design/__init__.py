"""From what the radar should measure to a .cfg that streams to the capture card, or sends its own points."""

from __future__ import annotations

from radar_io.design._cfg import write_cfg
from radar_io.design._nearest import explain_refusal
from radar_io.design._search import Wish, best_plan, find_radar
from radar_io.errors import InputError

__all__ = ["Wish", "design_cfg"]


def design_cfg(board: str, wish: Wish, points: bool = False) -> str:
    """The text of a .cfg for the SDK 3.5 demo that meets the wish within the board's limits."""
    radar = find_radar(board, points)
    if (plan := best_plan(radar, wish)) is None:
        raise InputError(explain_refusal(radar, wish))
    return write_cfg(radar, wish, plan)
