"""The .cfg files of the mmWave SDK's demo, versions 1 to 3."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator

from radar_io.configs._chip import RECEIVERS, SUB_FRAMES, ChipSetup, Chirp, Loop, Ramp, chirp_indices
from radar_io.errors import InputError, quote

log = logging.getLogger(__name__)

# How many values each command takes. All other commands steer the chip's own processing, which the
# samples do not pass through.
_VALUES = {
    "dfeDataOutputMode": (1,),
    "channelCfg": (3,),
    "adcCfg": (2,),
    "adcbufCfg": (4, 5),  # the xWR14xx takes no sub-frame
    "profileCfg": (14,),
    "chirpCfg": (8,),
    "frameCfg": (7,),
    "bpmCfg": (4,),
    "lvdsStreamCfg": (4,),
    "setProfileCfg": (3,),
    "compRangeBiasAndRxChanPhase": tuple(1 + 2 * RECEIVERS * tx for tx in (1, 2, 3, 4)),
}
_COMMENT = re.compile(r"%|#|//")
_COMMAND = re.compile(r"[A-Za-z]\w*( [\w.,+-]+)*", re.ASCII)
_INTEGER = re.compile(r"[-+]?\d{1,18}", re.ASCII)
_REAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_PLATFORM = re.compile(
    r"^[ \t]*[%#][ \t]*Platform[ \t]*:[ \t]*[aix]wr(\d\d)(?:xx|43)[_ -]?(aop|ods|isk)?", re.I | re.M
)


def commands(text: str) -> Iterator[tuple[int, str]]:
    """Each command and its line number, without comments, stray text or extra white space."""
    for number, line in enumerate(text.split("\n"), start=1):
        words = _COMMENT.split(line, maxsplit=1)[0].split()
        command = " ".join(words)
        if words and (words[0] in _VALUES or _COMMAND.fullmatch(command)):
            yield number, command


def recognises(text: str) -> bool:
    return any(command.split()[0] in _VALUES for _, command in commands(text))


def parse(text: str, source: str) -> ChipSetup:
    setup = ChipSetup(source, ("channelCfg", "profileCfg", "chirpCfg", "frameCfg"))
    if (platform := _PLATFORM.search(text)) and platform[1] != "16":
        setup.chip = f"xwr{platform[1]}43{platform[2] or ''}"
    inverted_chirp = None
    for number, command in commands(text):
        name, *words = command.split()
        if name not in _VALUES:
            continue
        values = _Values(words, f"{source}, line {number}")
        try:
            if len(words) not in _VALUES[name]:
                counts = " or ".join(map(str, _VALUES[name]))
                raise InputError(f"has {len(words)} values, but SDK 1 to 3 take {counts}. Correct the line")
            if name == "bpmCfg" and values.is_first_sub_frame():
                inverted_chirp = values.integer(3) if values.integer(1) else None
            _apply(setup, name, values)
        except InputError as error:
            raise InputError(f"line {number}: {name} {error}") from None
    if inverted_chirp is not None and (chirp := setup.chirps.get(inverted_chirp)):
        setup.inverted[inverted_chirp] = 2 ** chirp.tx_mask.bit_length() // 2  # its higher transmitter
    return setup


def _apply(setup: ChipSetup, name: str, values: _Values) -> None:
    integer, real = values.integer, values.real
    match name:
        case "dfeDataOutputMode" if integer(0) == 3:
            raise InputError(SUB_FRAMES)
        case "dfeDataOutputMode" if integer(0) != 1:
            raise InputError("selects a continuous wave, which has no range. Use `dfeDataOutputMode 1`")
        case "channelCfg":
            setup.rx_mask, setup.tx_mask = integer(0), integer(1)
        case "adcCfg":
            setup.adc_width, setup.adc_format = integer(0), integer(1)
        case "adcbufCfg" if len(values.words) == 4 or values.is_first_sub_frame():
            if integer(-4):
                raise InputError("selects real-only sampling, which is not supported. Set its format to 0")
            setup.q_first, setup.interleaved = bool(integer(-3)), not integer(-2)
            setup.chirp_threshold = integer(-1)
            setup.lanes = 4 if len(values.words) == 4 else 2
        case "profileCfg":
            setup.ramps[integer(0)] = Ramp(
                start_hz=real(1) * 1e9,
                idle_s=real(2) * 1e-6,
                adc_start_s=real(3) * 1e-6,
                ramp_end_s=real(4) * 1e-6,
                slope_hz_per_s=real(7) * 1e12,
                samples=integer(9),
                sample_rate_hz=integer(10) * 1e3,
            )
        case "chirpCfg":
            chirp = Chirp(integer(2), real(3), real(4) * 1e9, real(5) * 1e-6, real(6) * 1e-6, integer(7))
            setup.chirps |= dict.fromkeys(chirp_indices(integer(0), integer(1)), chirp)
        case "frameCfg":
            setup.loop = Loop(integer(0), integer(1), count=integer(2), frame_period_s=real(4) * 1e-3)
        case "lvdsStreamCfg" if values.is_first_sub_frame():
            if integer(2) > 1 or (integer(2) and integer(3)):
                raise InputError(
                    "mixes other data into the samples, which is not supported. Use `lvdsStreamCfg -1 0 1 0`"
                )
            setup.hsi_header = bool(integer(1) and integer(2))
        case "setProfileCfg":  # of TI's LVDS test firmware: header, format, software stream
            setup.hsi_header = values.words[0] == "enable"
            if values.words[1:] != ["ADC", "disable"]:
                log.warning(
                    "%s: other data is mixed into the samples, and such a stream cannot be read. "
                    "Record with `setProfileCfg disable ADC disable`.",
                    values.where,
                )
        case "compRangeBiasAndRxChanPhase":
            setup.range_bias_m = real(0)
            setup.gains = [(real(index), real(index + 1)) for index in range(1, len(values.words), 2)]


class _Values:
    """A command's values, read as the firmware reads them: up to the first character that does not fit."""

    def __init__(self, words: list[str], where: str) -> None:
        self.words = words
        self.where = where

    def integer(self, index: int) -> int:
        return int(self._digits(index, _INTEGER))

    def real(self, index: int) -> float:
        return float(self._digits(index, _REAL))

    def is_first_sub_frame(self) -> bool:
        """-1 stands for all sub-frames, and an ordinary frame is number 0."""
        return self.integer(0) <= 0

    def _digits(self, index: int, number: re.Pattern[str]) -> str:
        word = self.words[index]
        if not (found := number.match(word)):
            raise InputError(f"has {quote(word)} where a number belongs. Correct the line")
        if word[found.end() :].strip(".0"):
            log.warning("%s: %s is read as %s, as the radar reads it.", self.where, quote(word), found[0])
        return found[0]
