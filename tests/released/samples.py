"""What the releases stored, sent and offered. Their READMEs say how each file was made; none may change."""

import json
from pathlib import Path

RELEASE = Path(__file__).parent / "6305bcc"
SECOND_RELEASE = Path(__file__).parent / "347c34f"
KINDS = ["int16", "codes-1bit-dither", "codes-2bit-background", "codes-3bit-fixed"]


def text(name):
    return (RELEASE / name).read_text(encoding="utf-8")


def document(name):
    return json.loads(text(name))


def records(name):
    return [json.loads(line) for line in text(name).splitlines()]


def message(kind):
    return [path.read_bytes() for path in sorted((RELEASE / "wire").glob(f"{kind}.*"))]


def lost(old, new, where=""):
    """The places in a JSON value that a program could read and no longer can."""
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{where}.{key}" for key in old if key not in new]
        return gone + [
            place for key in old if key in new for place in lost(old[key], new[key], f"{where}.{key}")
        ]
    if isinstance(old, list) and isinstance(new, list):
        return (lost(old[0], new[0], f"{where}[0]") if new else [f"{where}[0]"]) if old else []
    return [] if old is None or type(old) is type(new) else [where]
