"""The worker's job: one pure function of a frame and the settings."""

from service.processing._frame import process_frame, warm_up
from service.processing._views import heat_map

__all__ = ["heat_map", "process_frame", "warm_up"]
