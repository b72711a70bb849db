"""A simulated sensor: scenes, the frames they give, and their truth."""

from radar_io.simulator._files import BUILT_IN_SCENES, load_scene
from radar_io.simulator._frames import simulate
from radar_io.simulator._motion import Truth, truth
from radar_io.simulator._scene import Reflector, Scene, Turn, Wall

__all__ = [
    "BUILT_IN_SCENES",
    "Reflector",
    "Scene",
    "Truth",
    "Turn",
    "Wall",
    "load_scene",
    "simulate",
    "truth",
]
