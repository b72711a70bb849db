"""Where each board's antennas are, and how a frame's channels become the elements of an array."""

from radar_io.boards._array import (
    PlanarArray,
    VirtualArray,
    antenna_gains,
    antenna_response,
    channel_response,
    planar_array,
    receiver_signs,
    transmit_signs,
    virtual_array,
)
from radar_io.boards._catalogue import (
    BOARDS,
    Board,
    antennas_of,
    board_notice,
    find_board,
)
from radar_io.boards._catalogue import other_chips as other_chips

__all__ = [
    "BOARDS",
    "Board",
    "PlanarArray",
    "VirtualArray",
    "antenna_gains",
    "antenna_response",
    "antennas_of",
    "board_notice",
    "channel_response",
    "find_board",
    "planar_array",
    "receiver_signs",
    "transmit_signs",
    "virtual_array",
]
