"""Text files, however they were saved."""

from __future__ import annotations

import codecs
import json
import re
from pathlib import Path
from typing import Any

from radar_io.errors import InputError

MAX_TEXT_BYTES = 16 * 2**20  # the log of a long mmWave Studio session is under 1 MiB

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A string, which is kept, or a comment.
_JSON_TOKEN = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|(?://|[%#]).*|/\*(?s:.*?)(?:\*/|\Z)')
_DOS_END_OF_FILE = "\x1a"
# Words that a spreadsheet turns into a truth value or a date, such as "true" and "mar-1".
_CONVERTED_WORD = re.compile(
    r"true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d[\d\W]*", re.IGNORECASE
)
# Where the list separator is not a comma, a spreadsheet starts a new cell in the middle of a name.
_INNER_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[\s\"]*[=+\-@])")


def read_text(path: str | Path, *, lossy: bool = False, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text with LF line ends, from UTF-8, UTF-16 or UTF-32, marked or not.

    A legacy code page cannot be identified, so it is refused. With `lossy`, for formats whose meaning
    is all in ASCII, its characters become U+FFFD instead.
    """
    path = Path(path)
    with path.open("rb") as file:
        raw = file.read(max_bytes + 1)
    if len(raw) > max_bytes:
        raise InputError(f"{path.name} is over {max_bytes >> 20} MiB. Is it a recording, not a text file?")
    encoding = encoding_of(raw)
    text = raw.decode(encoding, errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path.name} holds binary data. Is it a recording, not a text file?")
    if not lossy:
        try:
            raw.decode(encoding)
        except UnicodeDecodeError:
            line = text.count("\n", 0, text.index("\ufffd")) + 1
            raise InputError(f"{path.name}, line {line}, is not valid Unicode. Save it as UTF-8.") from None
    text = text.replace("\ufeff", "").rstrip("\0" + _DOS_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path) -> dict[str, Any]:
    return parse_json(read_text(path, lossy=True), path.name)


def parse_json(text: str, source: str) -> dict[str, Any]:
    """The JSON object in `text`, which may carry comments, as files edited by hand do."""
    try:
        document = json.loads(_JSON_TOKEN.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text))
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}, is not valid JSON: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} has nesting too deep or a number too long to be read as JSON.") from None
    if not isinstance(document, dict):
        raise InputError(f"{source} must hold one JSON object: {{...}}.")
    return document


def as_cell(name: str) -> str:
    """Put an apostrophe before whatever a spreadsheet could read as a formula, a number or a date."""
    plain = name[:1].isalpha() and not _CONVERTED_WORD.fullmatch(name)
    return ("" if plain else "'") + _INNER_FORMULA.sub("'", name)


def encoding_of(raw: bytes) -> str:
    """Of a text that begins with these bytes."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # In unmarked UTF-16, every other byte of ASCII text is zero.
    even, odd = raw[0::2].count(0), raw[1::2].count(0)
    if max(even, odd) > len(raw) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
