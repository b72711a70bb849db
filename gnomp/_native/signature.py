"""Check a step's arguments against its annotations, and lay them out for C++.

An array is annotated with its axes, as in `Annotated[Floats, "channel sample 2"]`. Axes of one name must have
one length throughout a call. An array goes to C++ as the `Array` of array.h, and a NamedTuple as a struct.
"""

from __future__ import annotations

import ctypes
import struct
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np

from gnomp._native.arrays import DTYPES, address

_SCALARS = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_int64}
_REMEMBERED = 256  # sets of shapes that have passed the check
_pack = struct.Struct("Q4q").pack

# For each array that a step has seen, while it lives: its `Array`, its type and shape, and a weak reference.
# A kept buffer so costs a call one look-up. NumPy refuses to resize an array that has a weak reference.
_described: dict[int, tuple[bytes, Any, Any]] = {id(None): (_pack(0, 0, 0, 0, 0), None, None)}


class _Expected(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    axes: list[str]
    optional: bool


class Signature:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.name, hints = function.__name__, _hints(function)
        self.c_types = [_SCALARS.get(hint, ctypes.c_char_p) for hint in hints.values()]
        # How many arrays each argument has: 0 for a number, and -1 for a single one.
        self._sizes = [
            0 if hint in _SCALARS else len(getattr(hint, "_fields", ())) or -1 for hint in hints.values()
        ]
        self._arrays = [each for name, hint in hints.items() for each in _expected(name, hint)]
        self._passed: set[tuple[Any, ...]] = set()

    def convert(self, arguments: Sequence[Any]) -> list[Any]:
        """What ctypes passes on. The caller must hold `arguments` until the call has returned."""
        if len(arguments) != len(self._sizes):
            raise TypeError(f"{self.name} takes {len(self._sizes)} arguments, not {len(arguments)}")
        converted, forms, known = [], [], _described.get
        for size, value in zip(self._sizes, arguments):  # noqa: B905
            if size < 0:
                value, form, _ = known(id(value)) or self._describe(value)
                forms.append(form)
            elif size:
                fields, value = value, b""
                for field in fields:
                    packed, form, _ = known(id(field)) or self._describe(field)
                    value += packed
                    forms.append(form)
                forms.append(len(fields) - size)
            converted.append(value)
        if (key := tuple(forms)) not in self._passed:
            self._check([form for form in forms if form != 0])
            if len(self._passed) > _REMEMBERED:
                self._passed.clear()
            self._passed.add(key)
        return converted

    def _describe(self, array: Any) -> tuple[bytes, Any, Any]:
        if not isinstance(array, np.ndarray):
            raise TypeError(f"{self.name} takes arrays, not {type(array).__name__}")
        if not ((flags := array.flags).c_contiguous and flags.aligned):
            raise ValueError(f"{self.name} takes arrays that are contiguous and aligned")
        shape, dtype, key = array.shape, array.dtype, id(array)
        padded = (*shape, 2 if dtype.kind == "c" else 1, 1, 1, 1)[:4]
        forget = weakref.ref(array, lambda _, drop=_described.pop: drop(key))  # type: ignore[misc]
        entry = _described[key] = _pack(address(array), *padded), (dtype, shape), forget
        return entry

    def _check(self, forms: list[Any]) -> None:
        if len(forms) != len(self._arrays) or int in map(type, forms):
            raise TypeError(f"{self.name} takes the arrays {', '.join(each.name for each in self._arrays)}")
        lengths: dict[str, int] = {}
        for (name, dtype, axes, optional), form in zip(self._arrays, forms, strict=True):
            if form is None and optional:
                continue
            if form is None or form[0] != dtype:
                raise TypeError(f"{self.name}: {name} must be an array of {dtype}, not {form and form[0]}")
            for axis, length in zip(axes, shape := form[1], strict=False):
                lengths.setdefault(axis, int(axis) if axis.isdigit() else length)
            if shape != (expected := tuple(lengths.get(axis) for axis in axes)):
                raise ValueError(
                    f"{self.name}: {name} has the shape {shape}, "
                    f"but its axes ({', '.join(axes)}) are {expected}"
                )


def _expected(name: str, hint: Any) -> list[_Expected]:
    if hint in _SCALARS:
        return []
    if hasattr(hint, "_fields"):
        return [each for field, inner in _hints(hint).items() for each in _expected(f"{name}.{field}", inner)]
    kind, axes = get_args(hint)
    optional = kind not in DTYPES
    return [
        _Expected(name, np.dtype(DTYPES[get_args(kind)[0] if optional else kind]), axes.split(), optional)
    ]


def _hints(annotated: Any) -> dict[str, Any]:
    hints = get_type_hints(annotated, include_extras=True)
    hints.pop("return", None)
    return hints
