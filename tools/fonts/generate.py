"""Builds assets/fonts from the sources that build.sh gathers: generate.py SOURCES OUT."""

import sys
import unicodedata
from pathlib import Path

import pack
from dots import Font, Glyph, accented, read_bdf, read_drawn, read_u8g2, read_unifont
from heavy import HEIGHTS, heavy_font
from outlines import read_emoji, read_outlines

HERE = Path(__file__).parent
HAN = range(0x4E00, 0xA000)
HEBREW = range(0x5D0, 0x5F5)
ARABIC = {*range(0x600, 0x700), *range(0xFB50, 0xFC00), *range(0xFE70, 0xFEFD)}
ALPHABETS = {*range(0x20, 0x250), *range(0x370, 0x530), *HEBREW, *range(0x1E00, 0x1F00)}
SYMBOLS = {*range(0x2010, 0x2300), *range(0x25A0, 0x2800)}
EAST_ASIAN = {*range(0x3000, 0x3190), *HAN, *range(0xAC00, 0xD7A4), *range(0xFF00, 0xFFE7)}


def pixel_font(layers: list[Font], ascent: int, descent: int, space: int) -> Font:
    """Takes each glyph from the first layer that has it, and makes it proportional."""
    font = {0x20: Glyph(space, frozenset())}
    for layer in layers:
        for code, glyph in layer.items():
            if code not in font and glyph.dots:
                dotted = "\u0323" in unicodedata.normalize("NFD", chr(code))
                fitted = (glyph.with_dot_raised(descent) if dotted else glyph).squeezed(ascent, descent)
                font[code] = fitted if code in EAST_ASIAN else fitted.trimmed()
    return font


def only(font: Font, *wanted: set[int] | range) -> Font:
    return {code: glyph for code, glyph in font.items() if any(code in codes for codes in wanted)}


def with_even_digits(font: Font) -> Font:
    """Digits of one width keep a clock or a reading from shifting as it changes."""
    advance = font[ord("0")].advance
    one = font[ord("1")]
    stem = [x for x, y in one.dots if y == 0]
    if len(stem) <= 2:
        foot = {(x, 0) for x in range(min(stem) + max(stem) + 1)}
        font[ord("1")] = Glyph(one.advance, one.dots | foot).trimmed()
    for code in b"0123456789":
        glyph = font[code]
        while len(glyph.columns()) >= advance:
            glyph = glyph.transposed().without_row(glyph.columns()[:-1]).transposed().trimmed()
        font[code] = Glyph(advance, glyph.moved((advance - len(glyph.columns())) // 2, 0).dots)
    return font


def standing(font: Font, advance: int) -> Font:
    """Han glyphs, moved to stand on the baseline."""
    sample = font[ord("國")]
    left, bottom = sample.columns().start, sample.rows().start
    return {code: Glyph(advance, glyph.moved(-left, -bottom).dots) for code, glyph in only(font, HAN).items()}


def pixel_fonts(sources: Path) -> dict[str, Font]:
    def galmuri(name: str) -> Font:
        return only(read_bdf(sources / f"Galmuri{name}.bdf"), ALPHABETS, SYMBOLS, EAST_ASIAN)

    def fixed(name: str) -> Font:
        return only(read_bdf(sources / f"{name}.bdf"), ALPHABETS, SYMBOLS)

    def boutique(side: int) -> Font:
        path = sources / f"u8g2_font_boutique_bitmap_{side}x{side}_t_all.u8g2font"
        return standing(read_u8g2(path), side + 1)

    drawn = read_drawn(HERE / "tiny.txt")
    compact = drawn | read_drawn(HERE / "compact.txt")
    eleven = galmuri("11")
    thickened = {code: glyph.emboldened() for code, glyph in only(eleven, ALPHABETS).items()}
    # The condensed letters stand one row above the baseline.
    condensed = {code: glyph.moved(0, -1) for code, glyph in galmuri("11-Condensed").items()}
    hebrew = only(fixed("9x15B"), HEBREW)
    unifont = {
        code: glyph
        for code, glyph in read_unifont(sources / "unifont.hex").items()
        if unicodedata.category(chr(code))[0] != "C" and code not in range(0x3400, 0x4DC0)
    }
    proportional = {
        "small": pixel_font([galmuri("7"), boutique(7), fixed("6x10"), fixed("5x8"), fixed("6x12")], 7, 1, 3),
        "medium": pixel_font([galmuri("9"), boutique(9), fixed("6x13")], 10, 1, 3),
        "narrow": pixel_font([only(condensed, ALPHABETS, SYMBOLS)], 13, 2, 3),
        "bold": pixel_font(
            [only(galmuri("11-Bold"), ALPHABETS, SYMBOLS), thickened, hebrew, eleven], 13, 2, 4
        ),
    }
    tiny = pixel_font([drawn, accented(drawn), fixed("4x6")], 6, 1, 2)
    return {name: with_even_digits(font) for name, font in proportional.items()} | {
        "tiny": tiny | drawn,
        "compact": pixel_font([compact, accented(compact)], 8, 1, 2),
        "unicode": pixel_font([unifont], 14, 2, 4),
    }


def everyday_east_asian() -> set[int]:
    """Kana, and the first level of the Chinese, Japanese, Taiwanese and Korean character sets."""
    codes = {*range(0x3000, 0x3100), *range(0xFF00, 0xFFE7)}
    levels = {"gb2312": (0xB0, 0xD7), "euc_jp": (0xB0, 0xCF), "big5": (0xA4, 0xC6), "euc_kr": (0xB0, 0xC8)}
    for encoding, (first, last) in levels.items():
        for lead in range(first, last + 1):
            for trail in range(0x40, 0xFF):
                codes.update(map(ord, bytes([lead, trail]).decode(encoding, "ignore")))
    return codes & EAST_ASIAN


def main() -> None:
    sources, out = map(Path, sys.argv[1:])
    heavy = {f"heavy{height}": heavy_font(sources, height) for height in HEIGHTS}
    for name, font in (pixel_fonts(sources) | heavy).items():
        pack.write(out / f"{name}.pack", {code: glyph.record() for code, glyph in font.items()})
    smooth = (
        read_outlines(sources / "DroidSansFallback.ttf", everyday_east_asian(), 256)
        | read_outlines(sources / "DejaVuSans-Bold.ttf", {*ALPHABETS, *ARABIC, *range(0x2190, 0x2200)}, 1024)
        | read_outlines(sources / "Inter-SemiBold.otf", ALPHABETS | SYMBOLS, 1024)
    )
    pack.write(out / "smooth.pack", smooth)
    pack.write(out / "emoji.pack", read_emoji(sources / "NotoColorEmoji.ttf"))


if __name__ == "__main__":
    main()
