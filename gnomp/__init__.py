"""Find sinusoids, off the FFT grid and at a constant false-alarm rate, in few-bit samples."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gnomp._quantizer import Quantizer

if TYPE_CHECKING:
    from gnomp._chirp.estimate import estimate, estimate_batch, estimate_snapshots
    from gnomp._chirp.results import LineBatch, Lines
    from gnomp._frame.estimate import FrameLines, RestoredFrame, estimate_frame

__all__ = [
    "FrameLines",
    "LineBatch",
    "Lines",
    "Quantizer",
    "RestoredFrame",
    "estimate",
    "estimate_batch",
    "estimate_frame",
    "estimate_snapshots",
]

# Loaded on first use: SciPy takes a while to import, and a sensor needs only the quantizer.
_MODULES = {
    "FrameLines": "_frame.estimate",
    "RestoredFrame": "_frame.estimate",
    "estimate_frame": "_frame.estimate",
    "LineBatch": "_chirp.results",
    "Lines": "_chirp.results",
    "estimate": "_chirp.estimate",
    "estimate_batch": "_chirp.estimate",
    "estimate_snapshots": "_chirp.estimate",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("gnomp.theory")
    if name not in _MODULES:
        raise AttributeError(f"module 'gnomp' has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f"gnomp.{_MODULES[name]}"), name))


def __dir__() -> list[str]:
    return [*__all__, "theory"]
