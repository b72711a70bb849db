"""Why a wish cannot be met, and what comes nearest."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from radar_io.design._search import LOOP_COUNT, Radar, Wish, candidates, flag, within

# For each figure, a value that asks for so little that it is never the one in the way.
_EASIEST = {
    "range_resolution_m": 100.0,
    "max_range_m": 0.1,
    "max_velocity_mps": 0.01,
    "frame_rate_hz": 0.5,
    "velocity_resolution_mps": 1000.0,
}


class _Offer(NamedTuple):
    key: str
    value: float
    cause: str

    def __str__(self) -> str:
        return f"{flag(self.key)} {self.value:g} (limited by {self.cause})"


def explain_refusal(radar: Radar, wish: Wish) -> str:
    asked = {key: value for key in _EASIEST if (value := getattr(wish, key)) is not None}
    offers = [offer for key in asked if (offer := _nearest(radar, wish, key, _EASIEST[key]))]
    if offers:  # one change is enough: the smallest comes first
        offers.sort(key=lambda offer: abs(math.log(offer.value / asked[offer.key])))
        return f"The {radar.board} cannot do that. The nearest possible is {', or '.join(map(str, offers))}."
    # Relax all figures by factors of two until a design exists. Then tighten each again as far as it can go.
    eased = wish
    while not _possible(radar, eased):
        eased = replace(eased, **{key: _eased(key, getattr(eased, key)) for key in asked})
    for key in reversed(asked):
        good, eased = getattr(eased, key), replace(eased, **{key: asked[key]})
        if not _possible(radar, eased) and (offer := _nearest(radar, eased, key, good)):
            eased = replace(eased, **{key: offer.value})
            offers.append(offer)
    changes = " with ".join(map(str, reversed(offers)))
    return (
        f"The {radar.board} cannot do that, and no one change is enough. The nearest possible is {changes}."
    )


def _eased(key: str, value: float) -> float:
    if "resolution" in key:
        return _rounded(max(value, min(value * 2, _EASIEST[key])))
    return _rounded(min(value, max(value / 2, _EASIEST[key])))


def _nearest(radar: Radar, wish: Wish, key: str, good: float) -> _Offer | None:
    """The best value of one figure that the others allow, between the wished one and `good`."""
    bad = getattr(wish, key)
    if not _possible(radar, replace(wish, **{key: good})):
        return None
    while min(good, bad) < (middle := _rounded(math.sqrt(good * bad))) < max(good, bad):
        good, bad = (middle, bad) if _possible(radar, replace(wish, **{key: middle})) else (good, middle)
    return _Offer(key, good, _cause(radar, replace(wish, **{key: bad})))


def _possible(radar: Radar, wish: Wish) -> bool:
    """One transmitter asks least of every limit but the count of loops."""
    most = 1 if wish.velocity_resolution_mps is None else len(radar.patterns)
    return any(within(candidates(radar, wish, slots)[1]).any() for slots in range(1, most + 1))


def _cause(radar: Radar, wish: Wish) -> str:
    """The limits that the closest candidate breaks, of those that have the loops that are needed."""
    checks = candidates(radar, wish, slots=1)[1]
    total = sum(np.maximum(limit.excess, 0) * (1e6 if limit.name == LOOP_COUNT else 1) for limit in checks)
    closest = np.unravel_index(np.argmin(total), np.shape(total))
    names = [limit.name for limit in checks if np.broadcast_to(limit.excess, np.shape(total))[closest] > 0]
    return " and ".join(f"the {name}" for name in dict.fromkeys(names))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
