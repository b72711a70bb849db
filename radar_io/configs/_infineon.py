"""The config.json that Infineon's recorder writes beside radar.npy."""

from __future__ import annotations

from typing import Any

from radar_io.errors import InputError, quote


def recognises(document: dict[str, Any]) -> bool:
    return isinstance(document.get("device_config"), dict)


def parse(document: dict[str, Any]) -> dict[str, Any]:
    """A profile's fields. The two frequencies are those of the first and the last sample, which are real."""
    shape = document["device_config"].get("fmcw_single_shape")
    if not isinstance(shape, dict):
        raise InputError("is Infineon's, but has no fmcw_single_shape, which is the only kind that is read")
    if shape.get("mimo_mode", "off") != "off":
        raise InputError(f"has mimo_mode {quote(str(shape['mimo_mode']))}, and only 'off' is read")
    try:
        start_hz, samples, rate_hz = (
            shape["start_frequency_Hz"],
            shape["num_samples_per_chirp"],
            shape["sample_rate_Hz"],
        )
        return {
            "start_hz": start_hz,
            "slope_hz_per_s": (shape["end_frequency_Hz"] - start_hz) * (rate_hz / samples),
            "sample_rate_hz": rate_hz,
            "samples": samples,
            "loops": shape["num_chirps_per_frame"],
            "tx_masks": [1],
            "rx": len(shape["rx_antennas"]),
            "chirp_period_s": shape["chirp_repetition_time_s"],
            "frame_period_s": shape["frame_repetition_time_s"],
            "sampling": "real",
        }
    except KeyError as error:
        raise InputError(f"is Infineon's, but lacks {error}") from None
    except (TypeError, ArithmeticError):
        raise InputError(
            "is Infineon's, but its frequencies, samples or receivers are no usable numbers"
        ) from None
