"""HSI headers in a stream, whatever its profile says."""

from __future__ import annotations

import logging

from radar_io._diagnostics._layouts import advise
from radar_io.errors import InputError
from radar_io.layout import HSI_IDS
from radar_io.profile import Profile

log = logging.getLogger(__name__)


def settle_headers(head: bytes, profile: Profile, name: str) -> Profile:
    """The profile for a stream that starts with `head`. An HSI header's 64-bit id is proof, not a sign."""
    layout = profile.layout
    if layout.lanes != 2 or layout.msb_toggled or layout.transmitters_first:
        return profile
    lost_start = not any(head[:8])  # zeros stand for a lost packet
    for hsi_id in HSI_IDS:
        low, high = (hsi_id.to_bytes(8, "little")[index : index + 2] for index in (0, 2))
        forms = {
            low * 2 + high * 2: {"reordered": False, "filler": False},
            (low + high) * 2: {"reordered": True, "filler": False},
            low * 2 + b"\xff" * 4 + high * 2: {"reordered": False, "filler": True},
        }
        for mark, changes in forms.items():
            if head.startswith(mark) or (lost_start and mark in head):
                found = profile.with_layout(hsi_header=True, **changes)
                if found != profile:
                    log.warning(
                        "%s has HSI headers that its profile does not describe; they are removed.", name
                    )
                return found
            if mark in head:
                raise InputError(
                    f"{name} has HSI headers but begins mid-chirp. Start the card before the radar."
                )
    if layout.hsi_header and not lost_start:
        raise InputError(
            advise(f"{name} has no HSI headers, but its profile has them on", {"hsi_header": False})
        )
    return profile
