"""Bitmap glyphs: reading them from four formats, and reshaping them."""

import struct
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Glyph:
    advance: int
    dots: frozenset[tuple[int, int]]
    """x runs right from the pen; y runs up, and row 0 stands on the baseline."""

    def columns(self) -> range:
        return span(x for x, _ in self.dots)

    def rows(self) -> range:
        return span(y for _, y in self.dots)

    def moved(self, right: int, up: int) -> "Glyph":
        return Glyph(self.advance, frozenset((x + right, y + up) for x, y in self.dots))

    def trimmed(self) -> "Glyph":
        """As wide as its ink, plus one column."""
        columns = self.columns()
        return Glyph(len(columns) + 1, self.moved(-columns.start, 0).dots) if self.dots else self

    def emboldened(self) -> "Glyph":
        return Glyph(self.advance + 1, self.dots | self.moved(1, 0).dots)

    def transposed(self) -> "Glyph":
        return Glyph(self.advance, frozenset((y, x) for x, y in self.dots))

    def without_row(self, among: range) -> "Glyph":
        """Drops the row that is most like the one above it; the rows above move down."""

        def loss(row: int) -> tuple[int, int]:
            this, above = ({x for x, y in self.dots if y == at} for at in (row, row + 1))
            return len(this ^ above), len(this)

        row = min(among, key=loss)
        return Glyph(self.advance, frozenset((x, y - (y > row)) for x, y in self.dots if y != row))

    def squeezed(self, ascent: int, descent: int) -> "Glyph":
        """Shortens accented capitals and long tails until they fit the line."""
        glyph = self
        while glyph.rows().start < -descent:
            glyph = glyph.without_row(range(glyph.rows().start, 0)).moved(0, 1)
        while glyph.rows().stop > ascent:
            rows = glyph.rows()
            glyph = glyph.moved(0, -1) if rows.start > 0 else glyph.without_row(range(rows.stop - 1))
        return glyph

    def with_dot_raised(self, descent: int) -> "Glyph":
        """Moves a dot below the letter into the line. Where a tail is in the way, the dot goes beside it."""
        lowest = self.rows().start
        if lowest >= -descent:
            return self
        letter = Glyph(self.advance, frozenset(dot for dot in self.dots if dot[1] > lowest))
        dot = {x for x, y in self.dots if y == lowest}
        tail = [x for x, y in letter.dots if y < 0]
        shift = max(tail) + 2 - min(dot) if tail else 0
        letter = letter.squeezed(letter.rows().stop, descent)
        return Glyph(self.advance, letter.dots | {(x + shift, -descent) for x in dot})

    def record(self) -> bytes:
        """Advance, left, bottom, width and height, then one bit a dot from the top left."""
        columns, rows = self.columns(), self.rows()
        bits = "".join("01"[(x, y) in self.dots] for y in reversed(rows) for x in columns)
        body = bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))
        return struct.pack("<BbbBB", self.advance, columns.start, rows.start, len(columns), len(rows)) + body


Font = dict[int, Glyph]


def span(values: Iterable[int]) -> range:
    found = list(values)
    return range(min(found), max(found) + 1) if found else range(0)


def from_hex_rows(advance: int, rows: list[str], left: int, top: int) -> Glyph:
    bits = (f"{int(row, 16):0{len(row) * 4}b}" for row in rows)
    dots = ((left + x, top - y) for y, row in enumerate(bits) for x, bit in enumerate(row) if bit == "1")
    return Glyph(advance, frozenset(dots))


def read_bdf(path: Path) -> Font:
    font = {}
    for entry in path.read_text(errors="replace").split("\nSTARTCHAR")[1:]:
        head, body = entry.split("\nBITMAP")
        fields = {words[0]: words[1:] for line in head.splitlines()[1:] if (words := line.split())}
        _, height, left, bottom = map(int, fields["BBX"])
        rows = body.split("ENDCHAR")[0].split()
        glyph = from_hex_rows(int(fields["DWIDTH"][0]), rows, left, bottom + height - 1)
        font[int(fields["ENCODING"][0])] = glyph
    return font


def read_unifont(path: Path) -> Font:
    font = {}
    for line in path.read_text().splitlines():
        code, digits = line.split(":")
        step = len(digits) // 16
        rows = [digits[at : at + step] for at in range(0, len(digits), step)]
        font[int(code, 16)] = from_hex_rows(step * 4, rows, 0, 13)
    return font


def read_drawn(path: Path) -> Font:
    """A line holds a character, then its rows from the top of a five-row capital down."""
    font = {}
    for line in path.read_text().splitlines():
        character, *rows = line.split()
        dots = ((x, 4 - y) for y, row in enumerate(rows) for x, dot in enumerate(row) if dot == "#")
        font[ord(character)] = Glyph(len(rows[0]) + 1, frozenset(dots))
    return font


def read_u8g2(path: Path) -> Font:
    """The glyphs above U+00FF."""
    data = path.read_bytes()
    at = 23 + int.from_bytes(data[21:23])
    at += int.from_bytes(data[at : at + 2])
    font = {}
    while code := int.from_bytes(data[at : at + 2]):
        font[code] = u8g2_glyph(data[at + 3 : at + data[at + 2]], data[2:9])
        at += data[at + 2]
    return font


def u8g2_glyph(data: bytes, field_bits: bytes) -> Glyph:
    stream = int.from_bytes(data, "little")

    def take(count: int) -> int:
        nonlocal stream
        stream, value = divmod(stream, 1 << count)
        return value

    width, height = take(field_bits[2]), take(field_bits[3])
    left, bottom, advance = (take(count) - (1 << count - 1) for count in field_bits[4:])
    bits: list[bool] = []
    while len(bits) < width * height:
        run = [False] * take(field_bits[0]) + [True] * take(field_bits[1])
        bits += run
        while take(1):
            bits += run
    lit = (divmod(at, width) for at in range(width * height) if bits[at])
    return Glyph(advance, frozenset((left + x, bottom + height - 1 - y) for y, x in lit))


# (x from the letter's middle, y from the first row that is clear of it)
ACCENTS = {
    "\u0300": [(-1, 1), (0, 0)],
    "\u0301": [(0, 0), (1, 1)],
    "\u0302": [(-1, 0), (0, 1), (1, 0)],
    "\u0303": [(-1, 0), (0, 0), (1, 0)],
    "\u0304": [(-1, 0), (0, 0), (1, 0)],
    "\u0307": [(0, 0)],
    "\u0308": [(-1, 0), (1, 0)],
    "\u030a": [(0, 0)],
    "\u030c": [(-1, 1), (0, 0), (1, 1)],
}
TAILS = {"\u0326": 0, "\u0327": 0, "\u0328": 1}


def accented(font: Font) -> Font:
    """The Latin letters that are one of the font's own plus a mark."""
    made = {}
    for code in range(0xC0, 0x220):
        letter, *marks = list(unicodedata.normalize("NFD", chr(code)))
        if len(marks) != 1 or ord(letter) not in font:
            continue
        base = font[ord("ı" if letter == "i" and marks[0] in ACCENTS else letter)]
        middle = (base.advance - 1) // 2
        if marks[0] in ACCENTS:
            mark = {(middle + x, base.rows().stop + 1 + y) for x, y in ACCENTS[marks[0]]}
        elif marks[0] in TAILS:
            mark = {(middle + TAILS[marks[0]], -1)}
        else:
            continue
        made[code] = Glyph(base.advance, base.dots | mark).trimmed()
    return made
