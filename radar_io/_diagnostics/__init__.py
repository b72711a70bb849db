"""Checks of whether samples and settings suit their profile. They warn, and leave the data as it is."""

from radar_io._diagnostics._gate import gate_doubt
from radar_io._diagnostics._headers import settle_headers
from radar_io._diagnostics._layouts import PROBE_BYTES, layout_doubts
from radar_io._diagnostics._spectra import looks_mirrored, looks_transformed

__all__ = [
    "PROBE_BYTES",
    "gate_doubt",
    "layout_doubts",
    "looks_mirrored",
    "looks_transformed",
    "settle_headers",
]
