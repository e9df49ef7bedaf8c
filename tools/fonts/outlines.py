# mypy: disable-error-code="import-untyped,import-not-found"
"""The smooth font's outlines, and colour emoji."""

import io
import struct
from collections.abc import Container
from pathlib import Path

from fontTools.pens.basePen import decomposeQuadraticSegment
from fontTools.pens.recordingPen import DecomposingRecordingPen
from fontTools.ttLib import TTFont
from PIL import Image

Point = tuple[float, float]
MOVE, LINE, QUADRATIC, CUBIC = range(4)
DIGITS = range(0x30, 0x3A)

EVERYDAY_EMOJI = (
    "😀😁😂😃😄😉😊😍😎😘😢😭😡😱😴🙂🙁🤔🥳👍👎👋👏🙏💪❤💔💡🔥✨⭐🎉🎂🎁🎄🎃🎵🔔⏰📦📬📞🔒🔓🔑🔋🔌⚡⚠✅❌❗"
    "❓⛔🚨🏠🚪🚗🚌🚲🗑♻🧺☕🍕🍺🐶🐱🌱☀⛅☁🌧⛈❄🌙🌈💧💨🌡"
)


def tabular_names(font: TTFont) -> dict[int, str]:
    """Each character's glyph. Digits of one width keep a clock or a reading from shifting as it changes."""
    names: dict[int, str] = font.getBestCmap()
    for lookup in features(font, "tnum"):
        for table in font["GSUB"].table.LookupList.Lookup[lookup].SubTable:
            mapping = getattr(table, "ExtSubTable", table).mapping
            names |= {code: mapping.get(names[code], names[code]) for code in DIGITS if code in names}
    return names


def read_outlines(path: Path, wanted: Container[int], em: int) -> dict[int, bytes]:
    """A record is u16 em, advance and step count; a byte a step; then each point as two deltas."""
    font = TTFont(path)
    glyphs, scale = font.getGlyphSet(), em / font["head"].unitsPerEm
    names = tabular_names(font)
    records = {}
    for code, name in names.items():
        if code in wanted:
            pen = DecomposingRecordingPen(glyphs)
            glyphs[name].draw(pen)
            steps = [step for verb, points in pen.value for step in plain_steps(verb, points)]
            advance = glyphs[names[ord("0")] if code in DIGITS else name].width
            head = struct.pack("<HHH", em, round(advance * scale), len(steps))
            points = [(round(x * scale), round(y * scale)) for _, points in steps for x, y in points]
            records[code] = head + bytes(kind for kind, _ in steps) + deltas(points)
    return records


def features(font: TTFont, tag: str) -> set[int]:
    found = font["GSUB"].table.FeatureList.FeatureRecord if "GSUB" in font else []
    return {index for entry in found if entry.FeatureTag == tag for index in entry.Feature.LookupListIndex}


def plain_steps(verb: str, points: list[Point]) -> list[tuple[int, list[Point]]]:
    if verb != "qCurveTo":
        kind = {"moveTo": MOVE, "lineTo": LINE, "curveTo": CUBIC}.get(verb)
        return [] if kind is None else [(kind, points)]
    steps: list[tuple[int, list[Point]]] = []
    if not points[-1]:  # A contour of control points only.
        start = ((points[0][0] + points[-2][0]) / 2, (points[0][1] + points[-2][1]) / 2)
        steps, points = [(MOVE, [start])], [*points[:-1], start]
    return steps + [(QUADRATIC, segment) for segment in decomposeQuadraticSegment(points)]


def deltas(points: list[tuple[int, int]]) -> bytes:
    """Each is an i8, or -128 and an i16."""
    out = bytearray()
    for before, point in zip([(0, 0), *points], points, strict=False):
        for delta in (point[0] - before[0], point[1] - before[1]):
            out += struct.pack("<b", delta) if abs(delta) < 128 else struct.pack("<bh", -128, delta)
    return bytes(out)


def read_emoji(path: Path) -> dict[int, bytes]:
    """A record is the side, a palette of 16 RGBA colours, then four bits a pixel."""
    font = TTFont(path)
    pictures = font["CBDT"].strikeData[0]
    records = {}
    for code, name in font.getBestCmap().items():
        # Arrows and plain shapes stay text, in the text's colour.
        is_picture = (
            code in range(0x2600, 0x27A0) or code in range(0x1F300, 0x1FB00) or chr(code) in "⭐⭕⌚⌛⏰⏱⏲⏳"
        )
        if is_picture and name in pictures:
            side = 96 if chr(code) in EVERYDAY_EMOJI else 32
            picture = Image.open(io.BytesIO(pictures[name].imageData)).convert("RGBA")
            picture = picture.crop((4, 0, 132, 128)).resize((side, side), Image.Resampling.BOX)
            indexed = picture.quantize(16, Image.Quantize.FASTOCTREE)
            palette = bytes(indexed.getpalette("RGBA") or []).ljust(64, b"\0")[:64]
            pixels = indexed.tobytes()
            pairs = bytes(high << 4 | low for high, low in zip(pixels[::2], pixels[1::2], strict=True))
            records[code] = bytes([side]) + palette + pairs
    return records
