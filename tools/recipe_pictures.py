#!/usr/bin/env python3
"""Draws the pictures of docs/recipes.md from its own payloads, and the one of docs/tutorial.md.

Set PIXELBRIDGE to use another binary than target/debug/pixelbridge.
"""

import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

from page_pictures import dusk
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("PIXELBRIDGE", ROOT / "target/debug/pixelbridge")
# The day before the dates in the recipes.
TIME = "2030-06-03T18:42:00[UTC]"
# A picture, and the first payload after it.
RECIPE = re.compile(r"\]\((images/recipes/[^)]+)\).*?-m '([^']+)'", re.DOTALL)
SIZES = ["64x16", "32x32", "64x64"]
TUTORIAL = [
    {"face": "digital"},
    {"label": "Garden", "value": 16.1, "unit": "°C", "icon": "thermometer"},
    {"label": "Shopping", "list": ["Milk", "Eggs", "Tea"]},
]
ZOOM, GAP = 3, 12


def render(folder: Path, size: str, payload: str) -> Image.Image:
    out = folder / "out.png"
    options = ["--config", str(folder / "pixelbridge.yaml"), "--size", size, "--at", TIME, "--out", str(out)]
    subprocess.run([str(BINARY), "render", *options, "show", payload], check=True)
    picture = Image.open(out).convert("RGB")
    return picture.resize((picture.width * ZOOM, picture.height * ZOOM), Image.Resampling.NEAREST)


def save_row(pictures: list[Image.Image], name: str) -> None:
    width = sum(picture.width + GAP for picture in pictures) + GAP
    row = Image.new("RGB", (width, max(picture.height for picture in pictures) + 2 * GAP), "#2b2d33")
    x = GAP
    for picture in pictures:
        row.paste(picture, (x, (row.height - picture.height) // 2))
        x += picture.width + GAP
    (ROOT / "docs" / name).parent.mkdir(exist_ok=True)
    row.save(ROOT / "docs" / name, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "pixelbridge.yaml").write_text(json.dumps({"language": "en", "media": {"dir": name}}))
        dusk().save(folder / "dusk.png")
        for picture, payload in RECIPE.findall((ROOT / "docs/recipes.md").read_text(encoding="utf-8")):
            save_row([render(folder, size, payload) for size in SIZES], picture)
        pages = [render(folder, SIZES[0], json.dumps(page)) for page in TUTORIAL]
        save_row(pages, "images/recipes/tutorial.png")


if __name__ == "__main__":
    main()
