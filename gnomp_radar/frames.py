"""Between arrays and frames, and between samples and few-bit codes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ValidationError

from gnomp_radar.settings import Settings
from radar_io.errors import InputError, explain
from radar_io.frame import Codes, Frame, Thresholds
from radar_io.profile import Profile
from radar_io.quantizing import quantize_frame
from radar_io.samples import analytic, to_counts


class _Unnumbered(Frame):
    """Made with neither number nor time. Whoever takes it counts it as the sensor's next."""

    __slots__ = ()


def make_frame(
    cube: ArrayLike,
    profile: Profile | str | Path,
    *,
    number: int | None = None,
    time: float | None = None,
    sensor: str = "default",
) -> Frame:
    """A frame from complex samples in ADC counts: (loop, slot, rx, sample) or (loop, channel, sample).

    A slot is a chirp's place in its loop, and channel = slot * rx + receiver. Values are rounded to whole
    counts, and are real if the profile's sampling is.
    Frames with no `number` or `time` are counted in the order in which they are processed or sent.

    >>> profile = gr.load_profile("walker.profile.json")
    >>> profile.shape
    (64, 2, 4, 256)
    >>> cube = np.full((64, 8, 256), 30 - 40j)
    >>> gr.make_frame(cube, profile, number=25).time
    1.0
    """
    whole, cube = as_profile(profile), np.asarray(cube)
    profile = _fitting(cube, whole, number)
    counts = to_counts(cube.reshape(profile.shape), "The cube")
    if cube.dtype.kind != "c":
        counts = analytic(counts, profile)
    if number is None and time is None:
        return _Unnumbered(profile, counts, sensor=sensor)
    if number is None:
        return Frame(profile, counts, round((time or 0.0) / profile.frame_period_s), time or 0.0, sensor)
    return Frame(profile, counts, int(number), whole.time_of(number) if time is None else time, sensor)


def samples(frame: Frame, *, restore: bool = True) -> NDArray[np.complex64]:
    """A frame's complex samples in ADC counts, as (loop, slot, rx, sample).

    Few-bit codes are restored, so that an FFT of them shows the scene without the quantizer's harmonics.
    With `restore=False` each code stands for the middle of its cell.

    >>> cube = gr.samples(gr.open("walker.bin", "walker.profile.json")[0])
    >>> cube.shape, cube.dtype
    ((64, 2, 4, 256), dtype('complex64'))
    """
    if not isinstance(checked(frame).adc_data, Codes):
        return np.asarray(frame.data).astype(np.float32, order="C").view(np.complex64)[..., 0]
    from gnomp_radar import processing  # loads the estimator, which samples do not need

    return processing.restore(frame) if restore else processing.face_values(frame)


def quantize(
    frame: Frame, bits: int = 3, thresholds: Thresholds = "fixed", full_scale: float | None = None
) -> Frame:
    """The frame with `bits` for each I and Q: 1 to 8, or 16 to leave it as it is.

    `thresholds` is "fixed", "dither" or "background". `full_scale` is in counts; None fits it to the frame.

    >>> small = gr.quantize(gr.open("walker.bin", "walker.profile.json")[0], bits=2)
    >>> np.unique(small.data.values).tolist()
    [0, 1, 2, 3]
    """
    chosen = make_settings(None, {"bits": bits, "thresholds": thresholds, "full_scale": full_scale})
    if isinstance(data := checked(frame).adc_data, Codes) and data.bits != chosen.bits:
        raise InputError(
            f"The frame holds {data.bits}-bit codes already. Quantize the frame that they were made from, "
            "or make_frame(samples(frame), frame.profile)."
        )
    return quantize_frame(frame, chosen.bits, chosen.thresholds, chosen.full_scale)


def make_settings(base: Settings | None, changes: dict[str, object]) -> Settings:
    """Settings from keyword arguments, which may hold NumPy's numbers and arrays."""
    given = {} if base is None else base.given()
    try:
        return Settings.model_validate(given | {key: _plain(value) for key, value in changes.items()})
    except ValidationError as error:
        unknown = changes.keys() - Settings.model_fields.keys()
        remedy = f" The settings are {', '.join(Settings.model_fields)}." if unknown else ""
        raise InputError(f"In the settings, {explain(error)}.{remedy}") from None


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


class Numbering:
    """Gives each frame that was made without a number the one after its sensor's last."""

    def __init__(self) -> None:
        self._next: dict[str, tuple[int, float]] = {}

    def __call__(self, frame: Frame, earliest: float = 0.0) -> Frame:
        """Its time is a frame period after the last one's, or `earliest` if that is later."""
        if isinstance(checked(frame), _Unnumbered) and not (frame.number or frame.time):
            number, time = self._next.get(frame.sensor, (0, 0.0))
            frame = replace(frame, number=number, time=max(time, earliest))
        self._next[frame.sensor] = frame.number + 1, frame.time + frame.profile.frame_period_s
        return frame


def several(frames: Iterable[Frame]) -> Iterable[Frame]:
    if isinstance(frames, Frame):
        raise InputError("This takes several frames, and was given one. Put it in a list: [frame].")
    if isinstance(frames, str | Path):
        raise InputError("This takes frames, and was given a path. Give open(path, profile).")
    return frames


def checked(frame: Frame) -> Frame:
    if not isinstance(frame, Frame):
        raise InputError(
            f"Expected a frame, not {type(frame).__name__}. Take one from a recording, recording[0], "
            "or make one from a complex (loop, slot, rx, sample) array with make_frame(cube, profile)."
        )
    return frame


def as_profile(profile: Profile | str | Path, board: str | None = None) -> Profile:
    from radar_io.configs import load_profile

    if isinstance(profile, str | Path):
        return load_profile(profile, board)
    if not isinstance(profile, Profile):
        raise InputError(f"Expected a profile or the path of one, not {type(profile).__name__}.")
    try:
        return profile if board is None else profile.replace(board=board)
    except ValidationError as error:
        raise InputError(f"In the profile, {explain(error)}.") from None


def _fitting(cube: NDArray[np.generic], profile: Profile, number: int | None) -> Profile:
    """The profile, or the sub-frame that the cube's number or else its shape points to."""
    choices = profile.sub_frames
    if number is not None:
        choices = (choices[number % len(choices)],)
    kinds, wanted = ("cfiu", "real") if profile.sampling == "real" else ("c", "complex")
    fitting = [each for each in choices if cube.dtype.kind in kinds and _fits(cube.shape, each)]
    if len(fitting) > 1:
        raise InputError(
            "The cube fits several of the profile's sub-frames. Give its `number`, counting each."
        )
    if not fitting:
        shapes = " or ".join(
            f"(loop, slot, rx, sample) = {each.shape} or "
            f"(loop, channel, sample) = {each.loops, each.slots * each.rx, each.samples}"
            for each in choices
        )
        raise InputError(
            f"The cube is {cube.dtype.name} of shape {cube.shape}. It must be {wanted} {shapes}."
        )
    return fitting[0]


def _fits(shape: tuple[int, ...], profile: Profile) -> bool:
    loops, slots, rx, length = profile.shape
    # A loop that was written out as several repeats of its pattern is the same chirps in the same order.
    repeats = loops // shape[0] if shape and shape[0] and loops % shape[0] == 0 else 1
    loops, slots = loops // repeats, slots * repeats
    return shape in ((loops, slots, rx, length), (loops, slots * rx, length))
