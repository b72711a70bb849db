"""The live path from a frame to its result, and what is known of each sensor."""

from service.runtime.pipeline._pipeline import Pipeline, TooManySensors
from service.runtime.pipeline._room import LiveRoom as LiveRoom
from service.runtime.pipeline._sensor import DropReason, FailReason, Latest, Sensor, SensorStatus

__all__ = [
    "DropReason",
    "FailReason",
    "Latest",
    "Pipeline",
    "Sensor",
    "SensorStatus",
    "TooManySensors",
]
