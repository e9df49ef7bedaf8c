# mypy: disable-error-code="import-untyped,import-not-found"
"""The heavy faces: Jersey, whose outlines lie on a pixel grid, as bitmaps at their own size."""

from pathlib import Path

from dots import Font, Glyph
from fontTools.pens.pointInsidePen import PointInsidePen
from fontTools.ttLib import TTFont
from outlines import tabular_names

HEIGHTS = (10, 15, 20, 25)


def read_jersey(path: Path, height: int) -> Font:
    """`height` is that of a capital, in pixels."""
    font = TTFont(path)
    glyphs, pixel = font.getGlyphSet(), font["OS/2"].sCapHeight / height

    def is_inked(name: str, x: int, y: int) -> bool:
        pen = PointInsidePen(glyphs, ((x + 0.5) * pixel, (y + 0.5) * pixel))
        glyphs[name].draw(pen)
        return bool(pen.getResult())

    read = {}
    for code, name in tabular_names(font).items():
        outline = font["glyf"][name]
        if outline.numberOfContours:
            columns = range(round(outline.xMin / pixel), round(outline.xMax / pixel))
            rows = range(round(outline.yMin / pixel), round(outline.yMax / pixel))
            dots = frozenset((x, y) for x in columns for y in rows if is_inked(name, x, y))
            read[code] = Glyph(round(glyphs[name].width / pixel), dots)
    return read


def heavy_font(sources: Path, height: int) -> Font:
    """Every glyph has the same gap after it, and the digits share one width."""
    gap = 1 if height < 15 else 2
    font = {0x20: Glyph(height // 4 + 1, frozenset())}
    for subset in ("latin-ext", "latin"):
        for code, glyph in read_jersey(sources / f"jersey-{height}-{subset}-400-normal.woff", height).items():
            font[code] = Glyph(len(glyph.columns()) + gap, glyph.trimmed().dots)
    advance = max(font[code].advance for code in b"0123456789")
    for code in b"0123456789":
        font[code] = Glyph(advance, font[code].moved((advance - font[code].advance + 1) // 2, 0).dots)
    return font
