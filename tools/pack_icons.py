"""Packs the Material Design Icons into assets/icons/mdi.bin.

    pip install fonttools
    npm pack @mdi/svg@7.4.47
    python tools/pack_icons.py mdi-svg-7.4.47.tgz

The file is a run of records, each a zlib stream. The first holds the sorted names, one a line.
Every later one holds the outlines of the next 64 names, again as records. A record is its length
(32 bits, little-endian) and then its bytes.

An outline is a run of steps: a verb byte (0 move, 1 line, 2 cubic curve) and its one or three
points. A point is its x and y distance from the point before, in fiftieths of a unit of the
24-unit grid, as zigzag varints. Contours close by themselves.
"""

import argparse
import re
import tarfile
import zlib
from pathlib import Path

from fontTools.pens.recordingPen import RecordingPen  # type: ignore
from fontTools.svgLib.path import parse_path  # type: ignore

OUTPUT = Path(__file__).resolve().parent.parent / "assets/icons/mdi.bin"
ICONS_PER_BLOCK = 64
STEPS_PER_UNIT = 50
VERBS = {"moveTo": 0, "lineTo": 1, "curveTo": 2}

Point = tuple[float, float]


def read_paths(package: Path) -> dict[str, str]:
    paths = {}
    with tarfile.open(package) as archive:
        for member in archive:
            if member.name.endswith(".svg") and (file := archive.extractfile(member)):
                (paths[Path(member.name).stem],) = re.findall(r' d="([^"]+)"', file.read().decode())
    return paths


def varint(number: int) -> bytes:
    rest = number * 2 if number >= 0 else -number * 2 - 1
    packed = bytearray()
    while rest >= 0x80:
        packed.append(rest & 0x7F | 0x80)
        rest >>= 7
    return bytes([*packed, rest])


def as_cubic(start: Point, control: Point, end: Point) -> list[Point]:
    return [*(((x + 2 * control[0]) / 3, (y + 2 * control[1]) / 3) for x, y in (start, end)), end]


def outline(path: str) -> bytes:
    pen = RecordingPen()
    parse_path(path, pen)
    packed = bytearray()
    last_x = last_y = 0
    for verb, points in pen.value:
        if verb in ("closePath", "endPath"):
            continue
        if verb == "qCurveTo":
            verb, points = "curveTo", as_cubic((last_x / STEPS_PER_UNIT, last_y / STEPS_PER_UNIT), *points)
        packed.append(VERBS[verb])
        for point in points:
            x, y = (round(value * STEPS_PER_UNIT) for value in point)
            packed += varint(x - last_x) + varint(y - last_y)
            last_x, last_y = x, y
    return bytes(packed)


def record(content: bytes) -> bytes:
    return len(content).to_bytes(4, "little") + content


def main() -> None:
    parser = argparse.ArgumentParser(description="Packs the Material Design Icons.")
    parser.add_argument("package", type=Path, help="the tarball of npm's @mdi/svg")
    paths = read_paths(parser.parse_args().package)
    names = sorted(paths)
    blocks = ["\n".join(names).encode()]
    for start in range(0, len(names), ICONS_PER_BLOCK):
        blocks.append(b"".join(record(outline(paths[name])) for name in names[start:][:ICONS_PER_BLOCK]))
    size = OUTPUT.write_bytes(b"".join(record(zlib.compress(block, 9)) for block in blocks))
    print(f"{len(names)} icons in {size} bytes")


if __name__ == "__main__":
    main()
