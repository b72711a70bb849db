"""Track-to-track fusion: each of a room's tracks is linked to at most one track of each sensor."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter, itemgetter

from gnomp_radar._rooms._multipath import follows, may_be_source
from gnomp_radar._rooms._sightings import Sighting, View, unweighted
from gnomp_radar.results import Target

# These were chosen on the real sequences and the simulated crowds of docs/rooms.md.
GATE_M = 0.8  # sensors place one person up to 0.6 m apart
LINK_M = 0.3  # An existing link counts as this much nearer, so it is preferred and may exceed the gate.
LOOK_AHEAD_S = 0.5  # A new link's difference in velocity counts as the distance that it makes in this time.
WANDER_MPS = 0.5  # The gate of an unseen track grows at this speed.
# A track with no links is kept until it has been unseen this long, so that the next sensor can take it over.
HOLD_S = 1.5
# A track that only one sensor sees, although another covers its place, may be multipath. It gains credit for
# the time in which it does not move like multipath, and loses credit for the time in which it does.
CONFIRM_S, LEAST_CREDIT_S, MOST_CREDIT_S = 0.75, -1.0, 2.0
# Credit grows at this share of the usual rate while the track and its possible source are too slow to
# compare.
AT_REST_SHARE = 0.125


@dataclass(slots=True, eq=False)
class _Track:
    place: complex
    links: dict[str, Sighting]  # by sensor
    velocity: complex = 0j
    id: int = 0
    credit_s: float = 0.0
    is_agreed: bool = False  # Two sensors have seen it at once, which rules out multipath.
    is_shown: bool = False
    unseen_s: float = 0.0
    seen_by: list[str] = field(default_factory=list)
    sums: tuple[complex, float, complex] = (0j, 0.0, 0j)  # of the links' weighted places, weights and skews
    z_m: float | None = None
    origin: complex = 0j  # where it last had no credit

    def place_without(self, link: Sighting | None) -> complex:
        """The track's fused position without this link's contribution."""
        if link is None or not link.is_seen or len(self.seen_by) < 2:
            return self.place
        moment, weight, skew = self.sums
        return unweighted(moment - link.weighted(link.place), weight - link.weight, skew - link.skew)

    def distance_m(self, other: Sighting | _Track, place: complex) -> float:
        """From `place`. If one sensor alone sees the track, the `other` may be someone who passes it."""
        parting_m = LOOK_AHEAD_S * abs(other.velocity - self.velocity) if len(self.seen_by) == 1 else 0
        return math.hypot(abs(other.place - place), parting_m)

    def gate_m(self) -> float:
        return GATE_M + WANDER_MPS * min(self.unseen_s, HOLD_S)

    def fuse(self) -> None:
        """Fuse the links by inverse-covariance weighting. Predicted links count only if no link sees it."""
        self.seen_by = [sensor for sensor, link in self.links.items() if link.is_seen]
        moment, flow, weight, skew = 0j, 0j, 0.0, 0j
        for link in [self.links[sensor] for sensor in self.seen_by] or self.links.values():
            moment, flow = moment + link.weighted(link.place), flow + link.weighted(link.velocity)
            weight, skew = weight + link.weight, skew + link.skew
        self.sums = moment, weight, skew
        # A prediction that drifted while another sensor still saw the target must not pull it away.
        if weight and (self.seen_by or abs(unweighted(*self.sums) - self.place) < GATE_M):
            self.place, self.velocity = unweighted(*self.sums), unweighted(flow, weight, skew)

    def may_take_over(self, other: _Track) -> bool:
        """Two tracks at one place are one target, unless a sensor tells them apart."""
        if not other.seen_by or self.distance_m(other, self.place) >= self.gate_m():
            return False
        if other.is_shown and not self.seen_by:  # someone passes the place where another is hidden
            return False
        apart = self.links if other.is_agreed else self.seen_by
        return not any(sensor in apart for sensor in other.seen_by)


class Fusion:
    """Its work grows with the number of sensors, and with the square of the number of targets."""

    def __init__(self) -> None:
        self._tracks: list[_Track] = []
        self._last_id = 0

    def clear(self) -> None:
        self._tracks = []

    @property
    def origins(self) -> dict[int, complex]:
        """By id, where each target was when it began to earn its confirmation."""
        return {track.id: track.origin for track in self._tracks if track.is_shown}

    def step(self, views: Mapping[str, View], now: float, dt: float) -> list[Target]:
        """The room's targets, by id. `views` are those of the sensors that are not silent."""
        sightings = {sensor: view.sightings(now) for sensor, view in views.items()}
        by_id = {(sensor, each.target.id): each for sensor, found in sightings.items() for each in found}
        for track in self._tracks:
            renewed = ((sensor, by_id.get((sensor, link.target.id))) for sensor, link in track.links.items())
            track.links = {sensor: link for sensor, link in renewed if link}
            track.place += track.velocity * dt
            track.fuse()
        for sensor, found in sightings.items():
            self._assign(sensor, found)
        for track in self._tracks:
            track.fuse()
            track.unseen_s = 0.0 if track.seen_by else track.unseen_s + dt
        self._merge()
        self._tracks = [t for t in self._tracks if t.links or (t.is_shown and t.unseen_s < HOLD_S)]
        for track in self._tracks:
            self._judge(track, views, dt)
        return sorted((_target(track) for track in self._tracks if track.is_shown), key=attrgetter("id"))

    def _assign(self, sensor: str, sightings: list[Sighting]) -> None:
        """Link sightings to tracks greedily, nearest pair first. Each sighting left over starts a track."""
        seen, pairs = [each for each in sightings if each.is_seen], []
        for track in self._tracks:
            link = track.links.get(sensor)
            place, gate_m = track.place_without(link), track.gate_m()
            for each in seen:
                cost_m = abs(each.place - place) - LINK_M if each is link else track.distance_m(each, place)
                if cost_m < gate_m:
                    pairs.append((cost_m, track, each))
        chosen: dict[_Track, Sighting] = {}
        free = dict.fromkeys(seen)
        for _, track, each in sorted(pairs, key=itemgetter(0)):
            if track not in chosen and each in free:
                chosen[track] = each
                del free[each]
        for track in self._tracks:
            link = track.links.get(sensor)
            if (new := chosen.get(track, link if link and not link.is_seen else None)) is not link:
                track.links = {name: each for name, each in (track.links | {sensor: new}).items() if each}
                track.fuse()
        for each in free:
            self._tracks.append(track := _Track(each.place, {sensor: each}))
            track.fuse()

    def _merge(self) -> None:
        """The older id stays."""
        kept: list[_Track] = []
        for track in sorted(self._tracks, key=lambda each: (not each.is_shown, each.id or math.inf)):
            if older := next((each for each in kept if each.may_take_over(track)), None):
                older.links |= {sensor: track.links[sensor] for sensor in track.seen_by}
                older.unseen_s = 0.0
                older.fuse()
            else:
                kept.append(track)
        self._tracks = kept

    def _judge(self, track: _Track, views: Mapping[str, View], dt: float) -> None:
        heights = [z_m for sensor in track.seen_by if (z_m := track.links[sensor].target.z_m) is not None]
        track.z_m = sum(heights) / len(heights) if heights else track.z_m
        if track.credit_s <= 0:
            track.origin = track.place
        track.is_agreed |= len(track.seen_by) > 1
        if track.seen_by:
            sensor = track.seen_by[0]
            others = (view for name, view in views.items() if name != sensor)
            if track.is_agreed or not any(view.covers(track.place, track.z_m) for view in others):
                track.credit_s = MOST_CREDIT_S
            else:
                credit_s = track.credit_s + dt * self._gain(sensor, track.links[sensor])
                track.credit_s = min(max(credit_s, LEAST_CREDIT_S), MOST_CREDIT_S)
        track.is_shown = track.credit_s >= (0 if track.is_shown else CONFIRM_S)
        if track.is_shown and not track.id:
            track.id = self._last_id = self._last_id + 1

    def _gain(self, sensor: str, suspect: Sighting) -> float:
        sources = (track.links.get(sensor) for track in self._tracks if track.is_shown)
        verdicts = {follows(each, suspect) for each in sources if each and may_be_source(each, suspect)}
        return -1.0 if True in verdicts else AT_REST_SHARE if None in verdicts else 1.0


def _target(track: _Track) -> Target:
    """Its range, radial velocity and azimuth are over the floor, from the room's origin."""
    seen = [track.links[sensor].target for sensor in track.seen_by]
    place, velocity, range_m = track.place, track.velocity, abs(track.place)
    is_moving = any(each.state == "moving" for each in seen)
    return Target(
        track.id,
        *(place.real, place.imag, velocity.real, velocity.imag),
        range_m,
        (velocity * place.conjugate()).real / (range_m or 1.0),
        math.degrees(math.atan2(place.real, place.imag)),
        track.z_m,
        "moving" if is_moving else "present" if seen else "coasting",
        max((each.size_m for each in seen if each.size_m is not None), default=None),
        max((each.snr_db for each in seen if each.snr_db is not None), default=None),
        sensors=sorted(track.seen_by),
        breathing_per_min=_agreed([each.breathing_per_min for each in seen], 2.0),
        heart_per_min=_agreed([each.heart_per_min for each in seen], 5.0),
    )


def _agreed(rates: list[float | None], within: float) -> float | None:
    """The mean of those that are known, unless they contradict each other."""
    known = [each for each in rates if each is not None]
    return sum(known) / len(known) if known and max(known) - min(known) <= within else None
