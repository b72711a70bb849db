"""`plot`, which loads matplotlib only when it is called."""

from __future__ import annotations

import importlib.util
from typing import TYPE_CHECKING, Any

from gnomp_radar.settings import Settings
from radar_io.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(thing: object, settings: Settings | None = None, **changes: Any) -> Figure:
    """A matplotlib figure of a map, a frame, a recording, a result, or the tracks of many results.

    A notebook shows it by itself. Of several sensors it shows the first. Frames are processed with the
    settings, which are as for `Processor`. Results take only the shapes to draw and the pose from them.

    >>> recording = gr.open("walker.bin", "walker.profile.json")
    >>> gr.plot(gr.range_doppler(recording[0])).savefig("map.png")
    >>> gr.plot(gr.process(recording, bits=16)).savefig("tracks.png")
    """
    require_matplotlib()
    from gnomp_radar._plotting.anything import figure_of

    return figure_of(thing, settings, changes)


def require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("plot needs matplotlib, the extra `plot`. Install it with: pip install matplotlib")
