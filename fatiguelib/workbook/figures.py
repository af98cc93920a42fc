"""Keeping a stored figure when the new one looks the same, so that a re-run leaves git clean."""

import base64
import io
import re
from pathlib import Path

from PIL import Image, ImageChops

PNG = re.compile(r"iVBORw0KGgo[A-Za-z0-9+/]+=*")  # a PNG file in base64, in a page or in a notebook
# Machines round the edges of lines differently, by up to 2 of the 255 levels of a colour.
INVISIBLE_DIFFERENCE = 4


def _look_the_same(first: str, second: str) -> bool:
    try:
        a, b = (Image.open(io.BytesIO(base64.b64decode(picture))) for picture in (first, second))
        if a.size != b.size:
            return False
        difference = ImageChops.difference(a.convert("RGBA"), b.convert("RGBA"))
    except (OSError, ValueError, SyntaxError):  # a damaged stored figure is replaced
        return False
    return all(band.getextrema()[1] <= INVISIBLE_DIFFERENCE for band in difference.split())  # type: ignore[operator]


def with_stored_figures(text: str, path: Path) -> str:
    """`text`, with each figure that looks like one in the file at `path` replaced by that one."""
    stored = PNG.findall(path.read_text(encoding="utf-8", errors="replace")) if path.is_file() else []

    def choose(found: re.Match[str]) -> str:
        if found[0] in stored:
            return found[0]
        return next((old for old in stored if _look_the_same(old, found[0])), found[0])

    return PNG.sub(choose, text)
