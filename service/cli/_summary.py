"""A profile in the rows that `inspect` prints."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress, islice

import numpy as np

from gnomp_radar.readable import counted
from radar_io.boards import antennas_of, other_chips, planar_array, virtual_array
from radar_io.errors import quote
from radar_io.frame import DetectedPoints
from radar_io.layout import cycle_bytes
from radar_io.limits import Limit, stream_rate
from radar_io.profile import Profile
from radar_io.recordings import Recording

Row = tuple[str, str]
_QUANTITIES = "range", "velocity", "azimuth", "elevation", "SNR"  # the columns of `DetectedPoints`


def summary(profile: Profile, limits: list[Limit], frames: int | None) -> Iterator[Row]:
    own = "" if profile.antennas is None else ", with the profile's own antennas"
    board = " or ".join(other_chips(profile)) or profile.board
    yield "Board", f"{board}{' (assumed)' * profile.board_assumed}{own}"
    if profile.pose is not None:
        yield "Pose", ", ".join(f"{key} {value:g}" for key, value in profile.pose if value) or "all 0"
    for number, each in enumerate(profile.sub_frames):
        if profile.next_sub_frames:
            yield from [("", ""), ("Sub-frame", str(number))]
        yield from _frame(each, "for" if profile.next_sub_frames else "every")
    if profile.next_sub_frames:
        yield "", ""
    layout = profile.layout
    sizes = f"{layout.lanes} lanes, {layout.adc_bits} bits, blocks of {layout.chirps_per_block}"
    yield "Layout", ", ".join([sizes, *(name for name, value in layout if value is True)])
    rates = f"{1 / profile.cycle_s:.4g} frames a second, {stream_rate(profile) / 1e6:.3g} MB/s"
    yield "Data", f"{cycle_bytes(profile)} bytes a frame, {rates}"
    broken = [limit.name for limit in limits if not limit.met]
    yield "Limits", f"broken: {', '.join(broken)}" if broken else "all met"
    if frames is not None:
        yield "Recording", f"{frames} frame{'s' * (frames != 1)}, {profile.time_of(frames):.6g} s"


@dataclass(slots=True)
class PointFacts:
    frames: int = 0
    points: int = 0
    profile_assumed: bool = True
    spans_s: dict[str, tuple[float, float]] = field(default_factory=dict)  # by sensor
    measured: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, recording: Recording) -> "PointFacts":
        facts = cls()
        for frame in recording:
            if isinstance(frame.data, DetectedPoints):
                facts.frames, facts.points = facts.frames + 1, facts.points + len(frame.data.values)
                facts.profile_assumed &= frame.data.profile_assumed
                facts.spans_s[frame.sensor] = facts.spans_s.get(frame.sensor, (frame.time,))[0], frame.time
                facts.measured.update(compress(_QUANTITIES, map(np.any, np.isfinite(frame.data.values.T))))
        return facts


def points_summary(recording: Recording, facts: PointFacts) -> Iterator[Row]:
    seconds = max((end - start for start, end in facts.spans_s.values()), default=0)
    yield (
        "Recording",
        f"{counted(facts.frames, 'frame')} with {counted(facts.points, 'point')}, {seconds:.6g} s",
    )
    if recording.summary:
        yield "Log", recording.summary
    yield "Sensors", ", ".join(map(quote, facts.spans_s))
    yield "Measured", ", ".join(name for name in _QUANTITIES if name in facts.measured) or "nothing"
    if facts.profile_assumed:
        yield "Profile", "none; with --profile, the tracker knows the resolutions and where velocity aliases"
    else:
        yield from islice(_frame(recording.profile, "every"), 5)  # without the angles of our own processing


def _frame(profile: Profile, every: str) -> Iterator[Row]:
    sweep = f"{profile.start_hz / 1e9:.5g} GHz, {profile.slope_hz_per_s / 1e12:.5g} MHz/µs"
    yield "Chirp", f"{sweep}, every {profile.chirp_period_s * 1e6:.5g} µs"
    yield "Samples", f"{profile.samples} at {profile.sample_rate_hz / 1e6:.5g} MHz, {profile.sampling}"
    loops = f"{profile.loops} × TX masks {list(profile.tx_masks)}{' (BPM)' * profile.bpm}"
    yield "Frame", f"{loops}, {profile.rx} RX, {every} {profile.frame_period_s * 1e3:.5g} ms"
    yield "Range", f"to {profile.max_range_m:.4g} m in bins of {profile.range_resolution_m:.3g} m"
    velocity = f"±{profile.max_velocity_mps:.3g} m/s in bins of {profile.velocity_resolution_mps:.3g} m/s"
    yield "Velocity", velocity if profile.loops > 1 else "not measured: there is only one loop"
    yield from _angles(profile)


def _angles(profile: Profile) -> Iterator[Row]:
    if antennas_of(profile) is None:
        yield "Azimuth", "not measured: the array is unknown"
        return
    planar = planar_array(profile)
    offsets = np.zeros((1, 2)) if planar is None else planar.places - planar.places[0]
    spread = offsets.any(axis=0)
    azimuth, elevation = spread & (np.linalg.matrix_rank(offsets) == spread.sum())  # a slanted line: neither
    if azimuth and (array := virtual_array(profile)) is not None:
        yield (
            "Azimuth",
            f"from {len(array.weights)} elements{', calibrated' * (profile.channel_gains is not None)}",
        )
    else:
        yield "Azimuth", "not measured: the antennas in use do not lie side by side"
    yield "Elevation", "measured" if elevation else "not measured: the antennas in use lie at one height"
