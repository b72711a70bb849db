"""Cuts the bytes of the demo's data port into packets (docs/points.md, "The packets")."""

from __future__ import annotations

from collections.abc import Iterator

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
MAX_PACKET_BYTES = 2**20  # with both heat maps, the demo's largest packet has a tenth of this
SHORTEST_HEADER_BYTES = 36
_LENGTH = slice(12, 16)


class Splitter:
    """A packet has no checksum. Bytes that were lost show as a magic word before its stated end.

    It holds only bytes that have arrived, so a damaged length allocates nothing.
    """

    def __init__(self) -> None:
        self.skipped_bytes = 0  # that lie outside any packet
        self._held = bytearray()
        self._searched = len(MAGIC)  # up to here, the packet that is held has no further magic word

    def feed(self, data: bytes) -> Iterator[bytes | None]:
        """Each packet that is now whole, and None for each that was cut."""
        self._held += data
        return self._packets(is_pause=False)

    def pause(self) -> Iterator[bytes | None]:
        """No more bytes follow for now, so a packet whose end looks like the start of another is whole."""
        return self._packets(is_pause=True)

    def end(self) -> Iterator[bytes | None]:
        """The stream has broken off."""
        yield from self.pause()
        if self._held.startswith(MAGIC):
            yield None
        else:
            self.skipped_bytes += len(self._held)
        self._drop(len(self._held))

    def _packets(self, is_pause: bool) -> Iterator[bytes | None]:
        held = self._held
        while self._find_start() and len(held) >= _LENGTH.stop:
            length = int.from_bytes(held[_LENGTH], "little")
            is_possible = SHORTEST_HEADER_BYTES <= length <= MAX_PACKET_BYTES
            following = held.find(MAGIC, self._searched, length + len(MAGIC) - 1)
            if not is_possible or following > 0:
                self._drop(following if is_possible else len(MAGIC))
                yield None
            elif len(held) >= length and (is_pause or not self._may_begin_before(length)):
                packet = bytes(held[:length])
                self._drop(length)
                yield packet
            else:
                self._searched = max(len(held) - len(MAGIC), len(MAGIC))
                return

    def _find_start(self) -> bool:
        start = self._held.find(MAGIC)
        if skipped := max(len(self._held) - len(MAGIC) + 1, 0) if start < 0 else start:
            self.skipped_bytes += skipped
            self._drop(skipped)
        return start >= 0

    def _may_begin_before(self, end: int) -> bool:
        """Whether the last bytes may be the start of a magic word that begins before `end`."""
        starts = range(len(self._held) - len(MAGIC) + 1, end)
        return any(MAGIC.startswith(self._held[start:]) for start in starts)

    def _drop(self, count: int) -> None:
        del self._held[:count]
        self._searched = len(MAGIC)
