"""What workers run. The imports wait inside, so that the main process never loads the estimator."""

from __future__ import annotations

import gc
from collections.abc import Callable

from gnomp_radar.results import HeatMap, Measurement
from gnomp_radar.settings import Settings
from radar_io import errors
from radar_io.frame import Frame

Measure = Callable[[Frame, Settings], Measurement]


def measure(frame: Frame, settings: Settings, is_command_line: bool = True) -> Measurement:
    """`is_command_line` is the caller's, and decides whether a warning's remedy is a flag or a keyword."""
    from gnomp_radar.processing import process_frame

    errors.is_command_line = is_command_line
    return process_frame(frame, settings)


def draw_heat_map(frame: Frame, settings: Settings) -> HeatMap | None:
    from gnomp_radar.maps import heat_map

    return heat_map(frame, settings)


def prepare(_: bool = True) -> bool:
    """Load the estimator and page in its memory, so that the first frame is as fast as the others."""
    from gnomp_radar.processing import warm_up

    warm_up()
    gc.freeze()  # a full collection would walk every imported module, in the middle of a frame
    return True
