"""Signs that samples or settings do not suit their profile. They warn, and leave the data as it is."""

from radar_io.signs._gate import gate_doubt
from radar_io.signs._headers import settle_headers
from radar_io.signs._layouts import PROBE_BYTES, layout_doubts
from radar_io.signs._spectra import looks_mirrored, looks_transformed

__all__ = [
    "PROBE_BYTES",
    "gate_doubt",
    "layout_doubts",
    "looks_mirrored",
    "looks_transformed",
    "settle_headers",
]
