"""The radar chain as a library: frames in, detections and targets out.

>>> import gnomp_radar as gr
>>> recording = gr.open("walker.bin", "walker.profile.json")
>>> columns = gr.table(gr.process(recording, bits=2), "detections")
>>> print(f"{columns['velocity_mps'].max():.1f} m/s")
1.0 m/s

The examples read `walker.bin`, which `gnomp-radar simulate examples/walker.toml` writes.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnomp_radar._plot import plot
    from gnomp_radar.client import Client
    from gnomp_radar.files import open
    from gnomp_radar.frames import make_frame, quantize, samples
    from gnomp_radar.maps import micro_doppler, range_azimuth, range_doppler
    from gnomp_radar.processor import Processor, process
    from gnomp_radar.results import Detection, Event, Result, Target
    from gnomp_radar.sender import Sender
    from gnomp_radar.settings import Settings
    from gnomp_radar.tables import table
    from radar_io.configs import load_profile
    from radar_io.errors import InputError
    from radar_io.frame import Frame
    from radar_io.profile import Profile

__all__ = [
    "Client",
    "Detection",
    "Event",
    "Frame",
    "InputError",
    "Processor",
    "Profile",
    "Result",
    "Sender",
    "Settings",
    "Target",
    "load_profile",
    "make_frame",
    "micro_doppler",
    "open",
    "plot",
    "process",
    "quantize",
    "range_azimuth",
    "range_doppler",
    "samples",
    "table",
]

# Loaded on first use: a script that only sends or asks never loads the estimator.
_NAMES = {
    "gnomp_radar._plot": ["plot"],
    "gnomp_radar.client": ["Client"],
    "gnomp_radar.files": ["open"],
    "gnomp_radar.frames": ["make_frame", "quantize", "samples"],
    "gnomp_radar.maps": ["micro_doppler", "range_azimuth", "range_doppler"],
    "gnomp_radar.processor": ["Processor", "process"],
    "gnomp_radar.results": ["Detection", "Event", "Result", "Target"],
    "gnomp_radar.sender": ["Sender"],
    "gnomp_radar.settings": ["Settings"],
    "gnomp_radar.tables": ["table"],
    "radar_io.configs": ["load_profile"],
    "radar_io.errors": ["InputError"],
    "radar_io.frame": ["Frame"],
    "radar_io.profile": ["Profile"],
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("gnomp-radar")
    for module, names in _NAMES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(module), name))
    raise AttributeError(f"module 'gnomp_radar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
