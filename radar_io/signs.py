"""The released path of `radar_io._diagnostics`."""

from radar_io._diagnostics import PROBE_BYTES, gate_doubt, layout_doubts, looks_mirrored, settle_headers

__all__ = ["PROBE_BYTES", "gate_doubt", "layout_doubts", "looks_mirrored", "settle_headers"]
