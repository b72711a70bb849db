"""Figures that show themselves in a notebook, in fonts that hold the names on them."""

from __future__ import annotations

import contextlib
import io
import logging
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import matplotlib.figure
from matplotlib import font_manager
from matplotlib.text import Text

log = logging.getLogger(__name__)


class Figure(matplotlib.figure.Figure):
    """It is unknown to pyplot, which would keep it alive and show it twice."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()

    def savefig(self, *arguments: Any, **options: Any) -> None:
        lacking = self._add_fonts()
        with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():  # text stays text
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            super().savefig(*arguments, **options)
        if lacking and options.get("format") != "svg":
            log.warning(
                "No installed font has %s, which the picture shows as boxes. Install one, such as Noto, "
                "or save an SVG, whose text is drawn by its viewer.",
                " ".join(sorted(lacking)[:8]),
            )

    def _add_fonts(self) -> set[str]:
        """Give each text the installed fonts that it needs. Returns the characters that none has."""
        texts = self.findobj(Text)
        lacking = {each for text in texts for each in text.get_text() if each.isprintable()}
        families = []
        for font in _fonts():
            if found := {each for each in lacking if font.get_char_index(ord(each))}:
                families.append(font.family_name)
                lacking -= found
            if not lacking:
                break
        if len(families) > 1:
            for text in texts:
                text.set_fontfamily(families)
        return lacking


def _fonts() -> Iterator[Any]:
    """The usual font first. That of last resort has a box for every character."""
    yield font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    for entry in font_manager.fontManager.ttflist:
        if not entry.name.startswith("Last Resort"):
            with contextlib.suppress(OSError, RuntimeError):  # it was removed, or cannot be scaled
                yield font_manager.get_font(entry.fname)
