"""Fall back on an installed font for the letters that the figure's own font lacks."""

from contextlib import suppress
from functools import cache

import matplotlib.pyplot as plt
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def _letters_in(path: str, letters: frozenset[str]) -> frozenset[str]:
    with suppress(OSError, RuntimeError):  # a font that was removed, or is damaged
        font = FT2Font(path)
        return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))
    return frozenset()


@cache
def _families_with(letters: frozenset[str]) -> list[str]:
    """A few installed families that together have as many of the letters as possible."""
    manager = font_manager.fontManager
    # matplotlib lists the fonts once, and so misses any that were installed later.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    upright = [font for font in manager.ttflist if font.style == "normal"]
    upright.sort(key=lambda font: (font.weight not in (400, "normal"), "Sans" not in font.name, font.name))
    covers: dict[str, frozenset[str]] = {}
    for font in upright:
        # "Last Resort" fonts claim every letter, and draw a box for it.
        if font.name not in covers and "lastresort" not in font.name.lower().replace(" ", ""):
            covers[font.name] = _letters_in(font.fname, letters)
    families = []
    while covers[best := max(covers, key=lambda name: len(covers[name] & letters))] & letters:
        families.append(best)
        letters -= covers[best]
    return families


def add_fonts_for(text: str, *artists: Artist) -> None:
    """Let open figures, the given artists and all later figures use fonts that have this text's letters."""
    if text.isascii():
        return
    letters = frozenset(letter for letter in text if letter.isprintable())
    missing = letters - _letters_in(font_manager.findfont(font_manager.FontProperties()), letters)
    if not missing or not (families := _families_with(missing)):
        return
    plt.rcParams["font.family"] = list(dict.fromkeys([*plt.rcParams["font.family"], *families]))
    current = plt.gcf() if plt.get_fignums() else None
    for artist in (*artists, *map(plt.figure, plt.get_fignums())):
        for label in artist.findobj(Text):  # a label keeps the families that it was made with
            label.set_fontfamily(list(dict.fromkeys([*label.get_fontfamily(), *families])))
    if current:
        plt.figure(current)
