"""Where each board's antennas are, and how a frame's channels become one row of elements."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from radar_io.profile import Profile


@dataclass(frozen=True, slots=True)
class Board:
    """Receivers stand in a row, `spacing_m` apart. Transmitters' places are in units of that spacing."""

    part_numbers: str  # a regular expression
    spacing_m: float
    tx_x: tuple[int, ...]
    raised_tx: tuple[int, ...] = ()  # above the row: their phase also depends on elevation
    receivers: int = 4
    band_hz: tuple[float, float] = (76e9, 81e9)
    max_if_hz: float = 5e6


BOARDS = {
    "awr1642": Board(r".wr1642(boost)?", 1.948e-3, (0, 4)),
    "xwr1443": Board(r".wr1443(boost)?", 1.948e-3, (0, 2, 4), (1,), max_if_hz=15e6),
    "xwr1843": Board(r".wr1843(boost)?", 1.948e-3, (0, 2, 4), (1,), max_if_hz=10e6),
    "xwr6843isk": Board(r".wr6843isk", 2.5e-3, (0, 2, 4), (1,), band_hz=(60e9, 64e9), max_if_hz=10e6),
}


@dataclass(frozen=True, slots=True, eq=False)
class VirtualArray:
    """The azimuth row: element signals = weights @ channel signals, where channel = slot * rx + receiver.

    Motion between slots must be compensated first. A target at azimuth θ, positive to the right, then
    has the phase 2π·x·sin θ / λ at the element at x.
    """

    positions_m: NDArray[np.float64]  # (element,), rising to the right
    weights: NDArray[np.complex128]  # (element, channel)


def find_board(name: str) -> Board | None:
    return next((board for board in BOARDS.values() if re.fullmatch(board.part_numbers, name)), None)


@lru_cache(maxsize=64)
def virtual_array(profile: Profile) -> VirtualArray | None:
    """None when azimuth cannot be measured: the board is unknown, or there is only one element."""
    board = _board_of(profile)
    if board is None:
        return None
    gains = np.ones((profile.transmitters, profile.rx), dtype=np.complex128)
    if profile.channel_gains is not None:
        gains = (np.array(profile.channel_gains) @ [1, 1j]).reshape(-1, profile.rx)
    elements = sorted(
        (
            (board.tx_x[tx] + receiver, np.kron(mix, np.eye(profile.rx)[column]) * gains[tx, column])
            for tx, mix in _separate(transmit_signs(profile), board).items()
            for column, receiver in enumerate(profile.receivers)
            if gains[tx, column] != 0  # a gain of zero switches a channel off
        ),
        key=lambda element: element[0],
    )
    if len(elements) < 2:
        return None
    places, weights = zip(*elements, strict=True)
    array = VirtualArray(np.array(places) * board.spacing_m, np.array(weights))
    array.positions_m.flags.writeable = array.weights.flags.writeable = False  # shared through the cache
    return array


def channel_response(profile: Profile, azimuth_rad: float) -> NDArray[np.complex128]:
    """(slot, rx): what an ideal board receives from a still, distant target level with it.

    An unknown board is given one filled row at half a wavelength.
    """
    if board := _board_of(profile):
        spacing_m, tx_x = board.spacing_m, np.array(board.tx_x[: profile.transmitters])
    else:
        spacing_m, tx_x = profile.wavelength_m / 2, np.arange(profile.transmitters) * profile.rx
    phase_step = 2 * np.pi * spacing_m * np.sin(azimuth_rad) / profile.wavelength_m
    return transmit_signs(profile) @ np.exp(1j * phase_step * np.add.outer(tx_x, profile.receivers))


def doubts(profile: Profile) -> list[str]:
    """What the profile asks that its board, or any radar, is not known to do."""
    found = []
    sampled_s = profile.adc_start_s + profile.samples / profile.sample_rate_hz
    if sampled_s > profile.chirp_period_s * (1 + 1e-6):
        found.append(f"sampling ends {sampled_s * 1e6:.4g} µs into a chirp, after the next one has begun")
    chirping_s = profile.loops * profile.slots * profile.chirp_period_s
    if chirping_s > profile.frame_period_s * (1 + 1e-6):
        found.append(f"a frame's chirps take {chirping_s * 1e3:.4g} ms, longer than the frame period")
    if board := find_board(profile.board):
        low, high = board.band_hz
        top_rate = board.max_if_hz * (2.5 if profile.sampling == "complex2x" else 1.25)
        if _board_of(profile) is None:
            found.append(f"it uses antennas that the {profile.board} lacks, so azimuth is not measured")
        if not low <= profile.centre_hz <= high:
            found.append(f"{profile.centre_hz / 1e9:.4g} GHz is outside the band of the {profile.board}")
        if profile.sample_rate_hz > top_rate:
            found.append(
                f"it samples at {profile.sample_rate_hz / 1e6:.4g} MHz, "
                f"and the {profile.board} is specified up to {top_rate / 1e6:.4g} MHz"
            )
    return found


def _board_of(profile: Profile) -> Board | None:
    """The profile's board, if it is known and has every antenna that the profile uses."""
    board = find_board(profile.board)
    if board and profile.transmitters <= len(board.tx_x) and profile.receivers[-1] < board.receivers:
        return board
    return None


def transmit_signs(profile: Profile) -> NDArray[np.float64]:
    """(slot, tx): the sign with which each transmitter sends in each slot, 0 when it is off."""
    signs = (np.array(profile.tx_masks)[:, None] >> np.arange(profile.transmitters) & 1).astype(np.float64)
    if profile.bpm:
        signs[profile.bpm_slot, profile.tx_masks[profile.bpm_slot].bit_length() - 1] = -1
    return signs


def _separate(coding: NDArray[np.float64], board: Board) -> dict[int, NDArray[np.float64]]:
    """For each transmitter of the row, the mix of slots that leaves it alone."""
    unmix = np.linalg.pinv(coding).round(12)
    alone = np.isclose(np.diag(unmix @ coding), 1)
    mixes = {int(tx): unmix[tx] for tx in np.flatnonzero(alone) if tx not in board.raised_tx}
    if mixes:
        return mixes
    # Transmitters that only send together act as one antenna, and the receivers still form a row.
    first = next(signs for signs in coding if signs.any())
    alike = (coding == first).all(axis=1)
    return {int(np.flatnonzero(first)[0]): alike / alike.sum()}
