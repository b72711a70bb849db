"""The lines with which TI's labs say where the antennas and the sensor are."""

from __future__ import annotations

import numpy as np
from pydantic import ValidationError

from radar_io.boards import BOARDS
from radar_io.chips import is_60_ghz
from radar_io.configs._setup import RECEIVERS, ChipSetup
from radar_io.errors import argument
from radar_io.profile import Antennas


def apply_mounting(setup: ChipSetup, lines: dict[str, list[float]]) -> None:
    """A line that cannot be used is a warning, since the samples can be read without it."""
    if (position := lines.get("sensorPosition")) is not None:
        if len(position) == 3:
            height_m, azimuth_deg, down_deg = position
            setup.pose = {"z_m": height_m, "yaw_deg": azimuth_deg, "pitch_deg": 0.0 - down_deg}
        else:
            setup.warn(
                f"has a sensorPosition of {len(position)} values, whose meaning differs from lab to lab. "
                f"It is not read: give {argument('pose')}"
            )
    signs = lines.get("antPhaseRot", [])
    if len(signs) % RECEIVERS or not set(signs) <= {1, -1}:
        setup.warn("has an antPhaseRot that is not one sign for each virtual antenna. It is not read")
        signs = []
    if "antGeometry0" in lines or "antGeometry1" in lines:
        setup.antennas = _antennas(setup, lines.get("antGeometry0", []), lines.get("antGeometry1", []), signs)
        if setup.antennas is None:
            setup.warn(
                "has antGeometry0 and antGeometry1 that do not place four receivers for each transmitter. "
                f"They are not read: give {argument('board')}"
            )
    # `antennas` already holds the receivers' signs, so keep only the transmitters' here.
    if setup.antennas is not None:
        signs = [sign * signs[index % RECEIVERS] for index, sign in enumerate(signs)]
    if -1 in signs:
        gains = [complex(*gain) for gain in setup.gains] or [1 + 0j] * len(signs)
        signed = [gain * sign for gain, sign in zip(gains, signs, strict=False)]
        if abs(sum(signed)) <= abs(sum(gains)):  # or else the calibration carries the signs already
            setup.gains = [(gain.real, gain.imag) for gain in signed]


def _antennas(
    setup: ChipSetup, minus_x: list[float], minus_z: list[float], signs: list[float]
) -> Antennas | None:
    used = max((chirp.tx_mask for chirp in setup.chirps.values()), default=1).bit_length()
    if len(minus_x) != len(minus_z) or len(minus_x) % RECEIVERS or len(minus_x) < max(used, 1) * RECEIVERS:
        return None
    elements = 0.0 - np.array([minus_x, minus_z]).T.reshape(-1, RECEIVERS, 2).clip(-1e6, 1e6)
    rx, tx = elements[0] - elements[0].min(axis=0), elements[:, 0] - elements[:, 0].min(axis=0)
    if not np.allclose(elements - elements[:, :1], rx - rx[0]):
        return None
    # The lines count in half wavelengths, and the boards of that band and shape tell the true spacing.
    sixty_ghz = any(is_60_ghz(ramp.start_hz) for ramp in setup.ramps.values())
    boards = [board for board in BOARDS.values() if is_60_ghz(board.band_hz[0]) == sixty_ghz]
    board = next((board for board in boards if np.array_equal(board.rx, rx)), boards[0])
    try:
        return Antennas.model_validate(
            {
                "spacing_m": board.spacing_m,
                "tx": tx.tolist(),
                "rx": rx.tolist(),
                "rx_signs": [int(sign) for sign in signs[:RECEIVERS]] or None,
            }
        )
    except ValidationError:
        return None
