"""A frame as a ZeroMQ message: the sensor's name, a JSON header, and the samples (docs/wire.md)."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from radar_io.errors import InputError, explain, quote
from radar_io.frame import MAX_POINTS, Codes, DetectedPoints, Frame
from radar_io.layout import decode_frame, refuse_mixed, stream_bytes
from radar_io.packing import pack, packed_size, unpack
from radar_io.profile import MAX_FRAME_BYTES, SAMPLE_BYTES, Profile
from radar_io.samples import analytic

VERSION = 1

MAX_NAME_BYTES = 128
MAX_HEADER_BYTES = 64 * 2**10  # a header takes 400 bytes, and 5 more for each missing chirp
MAX_HEADER_DEPTH = 8  # the format itself nests 4 deep
MAX_MESSAGE_BYTES = MAX_NAME_BYTES + MAX_HEADER_BYTES + MAX_FRAME_BYTES
MAX_FRAME_NUMBER = 2**53  # beyond this, JSON readers round
MAX_TIME = 1e10  # the year 2286: a larger stamp is in milliseconds
MIN_COUNTS, MAX_COUNTS = 1e-6, 1e9  # of a quantizer's scales; float32 must hold their squares
_POINT_BYTES = 40

# A string runs to its closing quote or to the end, so that no byte is scanned twice.
_STRING_OR_BRACKET = re.compile(rb'"(?:[^"\\]|\\.?)*+"?|([][{}])', re.DOTALL)

Part = bytes | memoryview


class WireError(InputError):
    """A message does not follow the wire format."""


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _CodesHeader(_Strict):
    model_config = ConfigDict(extra="forbid")  # a misspelt key here would silently change every sample

    bits: int = Field(ge=1, le=8)
    full_scale: float = Field(ge=MIN_COUNTS, le=MAX_COUNTS)
    rms: float = Field(ge=0, le=MAX_COUNTS)
    dither: float = Field(0.0, ge=0, le=MAX_COUNTS)
    seed: int = Field(0, ge=0, lt=2**32)
    background: bool = False


class _Header(_Strict):
    """Other keys are ignored, so that a sender can add its own."""

    version: Literal[1]
    frame: int = Field(ge=0, le=MAX_FRAME_NUMBER)
    time: float = Field(ge=0, le=MAX_TIME)
    encoding: Literal["int16", "codes", "points"]
    profile: Profile
    missing_chirps: list[int] = Field(default_factory=list, fail_fast=True)
    codes: _CodesHeader | None = None
    profile_assumed: bool = False

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if (self.encoding == "codes") != (self.codes is not None):
            raise ValueError("the key codes goes with the encoding codes, and only with it")
        if self.profile.next_sub_frames:
            raise ValueError("a sub-frame is a message of its own, with a profile of its own")
        chirps = self.profile.loops * self.profile.slots
        if not all(0 <= chirp < chirps for chirp in self.missing_chirps):
            raise ValueError(f"missing_chirps must lie from 0 to {chirps - 1}")
        return self


def encode(frame: Frame) -> list[bytes]:
    """The three parts of the frame's message."""
    data, profile = frame.data, frame.profile
    header: dict[str, Any] = {
        "version": VERSION,
        "frame": int(frame.number),
        "time": float(frame.time),
        "encoding": "codes" if isinstance(data, Codes) else "int16",
        "profile": profile.as_dict(),
    }
    if frame.missing_chirps:
        header["missing_chirps"] = [int(chirp) for chirp in frame.missing_chirps]
    if isinstance(data, DetectedPoints):
        header |= {"encoding": "points", "profile_assumed": data.profile_assumed}
        body = data.values.astype("<f8").tobytes()
    elif isinstance(data, Codes):
        header["codes"] = {
            "bits": int(data.bits),
            "full_scale": float(data.full_scale),
            "rms": float(data.rms),
            "dither": float(data.dither),
            "seed": int(data.seed),
            "background": data.background is not None,
        }
        body = pack(data.values, data.bits) + (b"" if data.background is None else _words(data.background))
    else:
        body = _words(data[..., 0] if profile.sampling == "real" else data)
    return [encode_name(frame.sensor), json.dumps(header, separators=(",", ":")).encode(), body]


def decode(parts: Sequence[Part], default_profile: Profile | None = None) -> Frame:
    """The frame in a message. One of a single part is read with `default_profile`, and has no stamp."""
    if (size := sum(map(len, parts))) > MAX_MESSAGE_BYTES:
        raise WireError(f"A message of {size} bytes is over the limit of {MAX_MESSAGE_BYTES}.")
    if len(parts) == 1:
        return _decode_bare(parts[0], default_profile)
    if len(parts) != 3:
        raise WireError(f"A message has {len(parts)} parts. Send three (name, header, samples), or one.")
    sensor, header, body = decode_name(parts[0]), _decode_header(parts[1]), parts[2]
    profile = header.profile
    data: NDArray[np.int16] | Codes | DetectedPoints
    if header.encoding == "points":
        data = _decode_points(body, header.profile_assumed)
    elif header.codes is None:
        _check_size(body, profile.frame_bytes, "int16 samples")
        data = _samples(body, profile.shape)
        if profile.sampling == "real":
            data = analytic(data[..., 0], profile)
    else:
        data = _decode_codes(body, header.codes, profile)
    return Frame(profile, data, header.frame, header.time, sensor, tuple(sorted(set(header.missing_chirps))))


def encode_name(sensor: str) -> bytes:
    """The first part of a message. Refuses a name that the receiver would."""
    part = sensor.encode(errors="surrogatepass")
    decode_name(part)
    return part


def decode_name(part: Part) -> str:
    if not 1 <= len(part) <= MAX_NAME_BYTES:
        raise WireError(f"The sensor's name takes {len(part)} bytes. Give it 1 to {MAX_NAME_BYTES}.")
    try:
        name = str(part, "utf-8")
    except UnicodeDecodeError:
        raise WireError(f"The sensor's name, {quote(bytes(part))}, is not text. Send it as UTF-8.") from None
    if not name.isprintable():
        raise WireError(f"The sensor's name, {quote(name)}, holds a control character. Leave it out.")
    return name


def _decode_bare(body: Part, profile: Profile | None) -> Frame:
    if profile is None:
        raise WireError(
            "A message of one part does not say how to read it. "
            "Start the service with --profile, or send three parts (name, header, samples)."
        )
    if profile.next_sub_frames:
        raise WireError("A message of one part does not say which sub-frame it is. Send three parts.")
    refuse_mixed(profile, "A message of one part")
    _check_size(body, stream_bytes(profile), "raw samples")
    return Frame(profile, decode_frame(body, profile))


def _decode_header(part: Part) -> _Header:
    if len(part) > MAX_HEADER_BYTES:
        raise WireError(f"The header takes {len(part)} bytes, over the limit of {MAX_HEADER_BYTES}.")
    text = bytes(part)
    steps = (1 if mark in b"[{" else -1 for mark in _STRING_OR_BRACKET.findall(text) if mark)
    if any(depth > MAX_HEADER_DEPTH for depth in accumulate(steps)):
        raise WireError(f"The header nests deeper than the limit of {MAX_HEADER_DEPTH}.")
    try:
        return _Header.model_validate_json(text)
    except ValidationError as error:
        raise WireError(f"The header does not follow wire format {VERSION}: {explain(error)}.") from None


def _decode_codes(body: Part, codes: _CodesHeader, profile: Profile) -> Codes:
    count = 2 * math.prod(profile.shape)
    split = packed_size(count, codes.bits)
    if codes.background:
        size = split + SAMPLE_BYTES * math.prod(profile.shape[1:])
        _check_size(body, size, f"{codes.bits}-bit codes and background")
    else:
        _check_size(body, split, f"{codes.bits}-bit codes")
    values = unpack(body[:split], codes.bits, count).reshape(*profile.shape, 2)
    background = _samples(body[split:], profile.shape[1:]) if codes.background else None
    return Codes(values, codes.bits, codes.full_scale, codes.rms, codes.dither, codes.seed, background)


def _decode_points(body: Part, profile_assumed: bool) -> DetectedPoints:
    if len(body) % _POINT_BYTES or len(body) > MAX_POINTS * _POINT_BYTES:
        raise WireError(f"The points take {len(body)} bytes. Send up to {MAX_POINTS}, of five float64 each.")
    values = np.frombuffer(body, "<f8").reshape(-1, 5).astype(np.float64)
    if not DetectedPoints.are_possible(values):
        raise WireError("A point has an impossible value. Send ranges in metres, and angles in radians.")
    return DetectedPoints(values, profile_assumed)


def _check_size(body: Part, expected: int, content: str) -> None:
    if len(body) != expected:
        raise WireError(
            f"The {content} take {len(body)} bytes, but the profile needs {expected}. "
            "Send one whole frame, with the profile it was taken with."
        )


def _words(samples: NDArray[np.int16]) -> bytes:
    return samples.astype("<i2", copy=False).tobytes()


def _samples(body: Part, shape: tuple[int, ...]) -> NDArray[np.int16]:
    # The copy is aligned and writable, whatever buffer the message came in.
    return np.frombuffer(body, "<i2").reshape(*shape, -1).astype(np.int16)
