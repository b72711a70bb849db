"""One recording into another: in fewer bits, restored to samples, or repaired."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from gnomp_radar.settings import Settings
from radar_io.errors import InputError, quote
from radar_io.frame import Codes, Frame
from radar_io.quantizing import quantize_frame
from radar_io.recordings import Recording
from radar_io.recordings.saving import check_target, save_mcap, save_points, save_samples
from radar_io.samples import saturated


def convert_recording(
    recording: Recording, target: Path, depth: Settings | None, sensor: str | None, overwrite: bool
) -> tuple[int, Path | None]:
    """How many frames were written, and the profile's file if one went beside them.

    `depth` gives the bits and thresholds; without it, frames stay as they are where the file can hold them.
    """
    if target.exists() and any(target.samefile(file) for file in recording.files if file.exists()):
        raise InputError(f"{target} is what is being converted. Write to another name.")
    check_target(target, overwrite)
    if sensor is not None and sensor not in (sensors := recording.frames_by_sensor()):
        raise InputError(f"There is no sensor {quote(sensor)}, only {', '.join(map(quote, sensors))}.")
    written = 0

    def items() -> Iterator[Frame | dict[str, Any]]:
        nonlocal written
        for item in recording.with_results():
            if isinstance(item, Frame) and sensor in (None, item.sensor):
                written += 1
                yield item if depth is None else _at_depth(item, depth)
            elif isinstance(item, dict) and sensor in (None, item["sensor"]):
                yield item

    if target.suffix.lower() == ".mcap":
        save_mcap(target, items(), overwrite)
        return written, None
    if target.suffix.lower() == ".csv":
        save_points(target, (item for item in items() if isinstance(item, Frame)), overwrite)
        return written, None
    length = len(recording) if sensor is None else sum(frame.sensor == sensor for frame in recording)
    frames = (_restored(item) for item in items() if isinstance(item, Frame))
    return length, save_samples(target, frames, length, overwrite)


def _at_depth(frame: Frame, depth: Settings) -> Frame:
    if not frame.has_samples or (isinstance(frame.data, Codes) and frame.data.bits == depth.bits):
        return frame  # quantizing twice only adds noise
    return quantize_frame(_restored(frame), depth.bits, depth.thresholds, depth.full_scale)


def _restored(frame: Frame) -> Frame:
    if not frame.has_samples:
        raise InputError(f"The sensor {quote(frame.sensor)} has points and no samples. Write .mcap or .csv.")
    if not isinstance(frame.data, Codes):
        return frame
    from gnomp_radar.processing import restore  # slow to load, and only codes need it

    samples = restore(frame)
    return replace(frame, data=saturated(samples.real, samples.imag))
