"""The estimator's inner loops in C++, and how Python calls them.

A **step** is a NumPy function marked with `@step`. It is the definition of the C++ function of the same name,
which runs in its place. The steps write into arrays that their caller gives them, and may return one number.
"""

from gnomp._native.arrays import Codes, Complexes, Doubles, Flags, Floats, Integers, Signals, aligned
from gnomp._native.library import available, current, running_on, step, suits_lanes

__all__ = [
    "Codes",
    "Complexes",
    "Doubles",
    "Flags",
    "Floats",
    "Integers",
    "Signals",
    "aligned",
    "available",
    "current",
    "running_on",
    "step",
    "suits_lanes",
]
