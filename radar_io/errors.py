"""The error that bad input raises, as opposed to a fault in the program."""

from __future__ import annotations

from pydantic import ValidationError

MAX_PROBLEMS = 4  # more would not fit a one-line message
MAX_QUOTED = 40  # characters of the input that a message repeats

is_command_line = False  # the service's processes set it


class InputError(ValueError):
    """A file, message or option cannot be used. The message names the cause and the remedy."""


def argument(name: str, value: object = None) -> str:
    """An argument as its user would type it: `--bits 16` on the command line, and `bits=16` in Python."""
    if is_command_line:
        flag = f"--{name.replace('_', '-')}"
        return flag if value is None or value is True else f"{flag} {value}"
    if value is None:
        return f"`{name}`"
    return f"{name}={value if isinstance(value, int | float) else str(value)!r}"


def quote(value: object) -> str:
    """A piece of input, short and escaped, so that it is safe in a one-line message."""
    text = repr(value)
    return text if len(text) <= MAX_QUOTED else text[:MAX_QUOTED] + "..."


def explain(error: ValidationError) -> str:
    """Pydantic's report on one line: each key at fault, and why."""
    problems = []
    for item in error.errors()[:MAX_PROBLEMS]:
        key = quote(".".join(map(str, item["loc"]))).strip("'")
        if item["type"] == "missing":
            problems.append(f"{key} is missing")
        elif item["type"] == "extra_forbidden":
            problems.append(f"{key} is not a known key")
        else:
            reason = item["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            problems.append(f"{key} is {quote(item['input'])}: {reason}" if key else reason)
    if (more := error.error_count() - MAX_PROBLEMS) > 0:
        problems.append(f"and {more} more")
    return "; ".join(problems)
