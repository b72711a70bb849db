"""Find sinusoids, off the FFT grid and at a constant false-alarm rate, in few-bit samples."""

from gnomp._quantizer import Quantizer

__all__ = ["Quantizer"]
