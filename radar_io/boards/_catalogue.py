"""The boards that are known by name. To the processing, a board is only its antennas' places and signs."""

from __future__ import annotations

import re
from dataclasses import dataclass

from radar_io.chips import chips_with, find_chip
from radar_io.errors import argument
from radar_io.profile import UNKNOWN_BOARD, Antennas, Profile

Places = tuple[tuple[int, int], ...]


@dataclass(frozen=True, slots=True)
class Board:
    """Places are (x, z) in units of `spacing_m`, as TI counts them: facing the board, rightward and down."""

    part_numbers: str  # a regular expression
    spacing_m: float
    tx: Places
    rx: Places = ((0, 0), (1, 0), (2, 0), (3, 0))
    rx_signs: tuple[int, ...] = (1, 1, 1, 1)  # -1 for an antenna that is fed from the opposite side
    band_hz: tuple[float, float] = (76e9, 81e9)

    @property
    def antennas(self) -> Antennas:
        return Antennas.model_validate(
            {key: getattr(self, key) for key in ("spacing_m", "tx", "rx", "rx_signs")}
        )


_BOOST_TX = ((0, 1), (2, 0), (4, 1))
_60_GHZ = (60e9, 64e9)

BOARDS = {
    "awr1642": Board(r".wr1642(boost)?", 1.948e-3, ((0, 0), (4, 0))),
    "xwr1443": Board(r".wr1443(boost)?", 1.948e-3, _BOOST_TX),
    "xwr1843": Board(r".wr1843(boost)?", 1.948e-3, _BOOST_TX),
    "xwr1843aop": Board(
        r".wr1843aop(evm)?", 1.9e-3, ((0, 0), (0, 1), (0, 2)), ((3, 0), (2, 0), (1, 0), (0, 0))
    ),
    "xwr6843isk": Board(r".wr6843isk", 2.5e-3, _BOOST_TX, band_hz=_60_GHZ),
    "xwr6843aop": Board(
        r".wr6843aop(evm)?",
        2.5e-3,
        ((0, 0), (2, 2), (0, 2)),
        ((1, 1), (1, 0), (0, 1), (0, 0)),
        (1, -1, 1, -1),
        _60_GHZ,
    ),
    "xwr6843ods": Board(
        r".wr6843(isk)?ods",
        2.426e-3,
        ((0, 0), (2, 0), (2, 2)),
        ((0, 0), (0, 1), (1, 1), (1, 0)),
        (1, -1, -1, 1),
        _60_GHZ,
    ),
}


def find_board(name: str) -> Board | None:
    return next((board for board in BOARDS.values() if re.fullmatch(board.part_numbers, name)), None)


def antennas_of(profile: Profile) -> Antennas | None:
    """The profile's own antennas, or else its board's. None unless they include all that it uses."""
    board = find_board(profile.board)
    antennas = profile.antennas or (board.antennas if board else None)
    if antennas and profile.transmitters <= len(antennas.tx) and profile.receivers[-1] < len(antennas.rx):
        return antennas
    return None


def other_chips(profile: Profile) -> list[str]:
    """The chips that have the profile's lanes and sample rate, if it assumes a board whose chip has not."""
    if not profile.board_assumed:
        return []
    rate_hz = profile.sample_rate_hz / (1 if profile.sampling == "complex1x" else 2)
    able = chips_with(profile.layout.lanes, rate_hz, profile.start_hz)
    return [] if find_chip(profile.board) in able else [chip.name for chip in able]


def board_notice(profile: Profile) -> str | None:
    """What to tell the user, once, where the board was assumed or is unknown."""
    if profile.antennas is not None or profile.transmitters * profile.rx == 1:
        return None
    if profile.board_assumed:
        problem = f"The profile names no board, so angles assume the antennas of an {profile.board}."
        if chips := other_chips(profile):
            problem += f" By its lanes and sample rate, the chip is an {' or '.join(chips)}."
    elif antennas_of(profile) is not None:
        return None
    elif find_board(profile.board):
        problem = f"The profile uses antennas that the {profile.board} lacks, so angles are null."
    elif profile.board == UNKNOWN_BOARD:
        problem = "The board is unknown, so angles are null."
    else:
        problem = f"The name {profile.board} does not tell where the antennas are, so angles are null."
    able = [name for name, board in BOARDS.items() if profile.transmitters <= len(board.tx)]
    in_band = [
        name for name in able if BOARDS[name].band_hz[0] <= profile.centre_hz <= BOARDS[name].band_hz[1]
    ]
    choices = ", ".join(in_band or able or BOARDS)
    return f"{problem} Name the board with {argument('board')} ({choices}), or give the profile `antennas`."
