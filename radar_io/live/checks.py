"""Checks on a set-up that need no device to answer. `capture` warns of what they find; `doctor` lists it."""

from __future__ import annotations

import socket
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from radar_io._diagnostics import layout_doubts
from radar_io.errors import InputError
from radar_io.frame import Codes, Frame
from radar_io.layout import encode_frame, stream_bytes
from radar_io.limits import check_limits
from radar_io.live.commands import Commands, last_values, streams
from radar_io.live.network import WANTED_BUFFER_BYTES, buffer_bytes
from radar_io.live.uart import sdk_version
from radar_io.profile import Profile

BUFFERED_FRAMES = 2

_STREAM_ON = "`lvdsStreamCfg -1 0 1 0`"
_HSI_MARK = bytes.fromhex("dc0adc0ada0cda0c")  # a header's id, as two lanes carry it
_TOPICS = {
    "card's data rate": "Data rate",
    "LVDS rate": "LVDS rate",
    "demo's memory": "Frame size",
    "bottom of the band": "Band",
}


class Finding(NamedTuple):
    topic: str
    found: str
    remedy: str | None = None  # None: no problem
    checked: bool = True

    @classmethod
    def of_error(cls, topic: str, error: InputError) -> Finding:
        """An error's first sentence is what was found, and the rest is the remedy."""
        found, stop, remedy = str(error).partition(". ")
        return cls(topic, found + stop.strip(), remedy)


def check_profile(profile: Profile, commands: Commands) -> Iterator[Finding]:
    """`commands` are empty if the profile did not come from a .cfg."""
    if commands:
        yield _check_streaming(commands)
    for limit in check_limits(profile, for_demo=bool(commands)):
        topic, remedy = _TOPICS.get(limit.name, limit.name.capitalize()), f"{limit.remedy}."
        if topic == "Data rate":
            found = (
                f"The radar's data rate is {limit.value:.3g} MB/s; the card's link carries {limit.bound:.0f}."
            )
            yield Finding(topic, found, None if limit.met else remedy)
        elif not limit.met:
            yield Finding(topic, f"The {limit}.", remedy)


def check_threshold(profile: Profile, commands: Commands, version: Callable[[], str]) -> Finding | None:
    """SDK 3 halts when it streams blocks of several chirps. `version` is asked only if the .cfg does that."""
    block = max(each.layout.chirps_per_block for each in profile.sub_frames)
    if block == 1 or not streams(commands) or (sdk_version(version()) or (3,)) < (3,):
        return None
    return Finding(
        "Firmware",
        f"The chirp threshold of the .cfg comes to {block}, and SDK 3 halts if it streams with more than 1.",
        "Make the last number of adcbufCfg 1.",
    )


def check_buffer(data: socket.socket, profile: Profile | None) -> Finding:
    granted = buffer_bytes(data)
    # Even small frames need room for the packets that come while the receiver is off the processor.
    sizes = [stream_bytes(each) for each in profile.sub_frames] if profile else []
    wanted = max(BUFFERED_FRAMES * max(sizes, default=0), 2**20)
    if granted >= min(wanted, WANTED_BUFFER_BYTES):
        return Finding("Receive buffer", f"{granted >> 10} KiB.")
    return Finding(
        "Receive buffer",
        f"The receive buffer holds {granted >> 10} KiB, and packets may be lost with under {wanted >> 10}.",
        f"Run: sudo sysctl -w net.core.rmem_max={WANTED_BUFFER_BYTES}",
    )


def check_samples(frames: Sequence[Frame]) -> list[str]:
    """Signs in a stream's first frames that it is not laid out as their profile says."""
    profile = frames[0].profile
    alike = (each.adc_data for each in frames if each.profile == profile)
    head = b"".join(encode_frame(data, profile) for data in alike if not isinstance(data, Codes))
    if _HSI_MARK in head and not profile.layout.hsi_header:
        return [f"HSI headers lie among the samples. Use {_STREAM_ON}, or the .cfg that the radar runs."]
    return layout_doubts(head, profile)


def _check_streaming(commands: Commands) -> Finding:
    stream = last_values(commands, "lvdsStreamCfg")
    if stream is None and last_values(commands, "setProfileCfg"):
        return Finding("Streaming", "The .cfg is for TI's LVDS test firmware, which always streams.")
    if stream is None:
        found = "The .cfg has no lvdsStreamCfg, so LVDS streaming is off."
        return Finding("Streaming", found, f"Add {_STREAM_ON} before sensorStart.")
    if not streams(commands):
        found = f"The .cfg switches LVDS streaming off: `lvdsStreamCfg {' '.join(stream)}`."
        return Finding("Streaming", found, f"Make it {_STREAM_ON}.")
    return Finding("Streaming", "The .cfg switches LVDS streaming on.")
