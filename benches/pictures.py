"""The benchmark's pictures: real photographs from scikit-image's package, and drawn animations."""

import colorsys
import importlib.metadata
import math
import random
from pathlib import Path

from PIL import Image, ImageDraw

PHOTOS = (
    "astronaut.png",
    "chelsea.png",
    "coffee.png",
    "rocket.jpg",
    "motorcycle_left.png",
    "hubble_deep_field.jpg",
    "ihc.png",
    "camera.png",
)
FRAME_MILLISECONDS = 80


def photo(name: str) -> Image.Image:
    path = importlib.metadata.distribution("scikit-image").locate_file(f"skimage/data/{name}")
    image = Image.open(str(path)).convert("RGB")
    # A colour profile would count against a peer that passes files on as they are.
    image.info.clear()
    return image


def pan(name: str, side: int, count: int) -> list[Image.Image]:
    """A window of three quarters of the photograph that moves from one corner to the other."""
    source = photo(name)
    window = min(source.size) * 3 // 4
    frames = []
    for index in range(count):
        left, top = ((length - window) * index // count for length in source.size)
        box = (left, top, left + window, top + window)
        frames.append(source.resize((side, side), Image.Resampling.LANCZOS, box))
    return frames


def sprites(side: int) -> list[Image.Image]:
    """Flat shapes that move over a chequered floor."""
    frames = []
    for index in range(24):
        frame = Image.new("RGB", (side, side), "midnightblue")
        draw = ImageDraw.Draw(frame)
        for x in range(-8, side, 8):
            draw.rectangle((x + index % 8, side - 4, x + index % 8 + 3, side), "sienna")
        for number, color in enumerate(("gold", "tomato", "limegreen")):
            x = side * number // 3
            y = round(abs(math.sin(index / 4 + number)) * side / 2)
            draw.ellipse((x, y, x + side // 4, y + side // 4), color, "white")
        frames.append(frame)
    return frames


def confetti(side: int) -> list[Image.Image]:
    """Falling dots in 200 colours."""
    chance = random.Random(1)
    dots = [(chance.randrange(side), chance.randrange(side)) for _ in range(200)]
    frames = []
    for index in range(24):
        frame = Image.new("RGB", (side, side))
        for number, (x, y) in enumerate(dots):
            color = tuple(round(255 * part) for part in colorsys.hsv_to_rgb(number / 200, 1, 1))
            frame.putpixel((x, (y + index * (1 + number % 2)) % side), color)
        frames.append(frame)
    return frames


def tinted(frames: list[Image.Image]) -> list[Image.Image]:
    """Grey frames with a wash of colour from left to right; others as they are."""
    red, green, _ = frames[0].split()
    if red != green:
        return frames
    wash = Image.linear_gradient("L").rotate(90).resize(frames[0].size)
    wash = Image.merge("RGB", (wash, Image.new("L", wash.size, 128), wash.rotate(180)))
    return [Image.blend(frame, wash, 0.15) for frame in frames]


def shaded(name: str, side: int) -> list[Image.Image]:
    """A dot that moves over a still photograph, in one palette of 256 colours, as artists make them."""
    ground = pan(name, side, 1)[0].quantize(255)
    ground.putpalette([*(ground.getpalette() or [])[: 255 * 3], 255, 255, 255])
    frames = [ground.copy() for _ in range(12)]
    for index, frame in enumerate(frames):
        ImageDraw.Draw(frame).rectangle((index * 2, 2, index * 2 + 2, 4), 255)
    return frames


def inset(name: str, side: int) -> list[Image.Image]:
    """A small window with a moving picture, in a photograph that stands still."""
    ground = pan(name, side, 1)[0]
    frames = [ground.copy() for _ in range(12)]
    for frame, moving in zip(frames, pan("astronaut.png", side // 3, 12), strict=True):
        frame.paste(moving, (side // 4, side // 4))
    return frames


def save_gif(frames: list[Image.Image], path: Path, milliseconds: int = FRAME_MILLISECONDS) -> Path:
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=milliseconds, loop=0)
    return path


def phone_photo(side: int) -> Image.Image:
    """Tiled from the photographs, so that it has a camera's amount of detail."""
    sheet, across = Image.new("RGB", (side, side)), math.ceil(side / 750)
    tiles = [photo(name).resize((750, 750), Image.Resampling.LANCZOS) for name in PHOTOS]
    for index in range(across**2):
        sheet.paste(tiles[index % len(tiles)], (index % across * 750, index // across * 750))
    return sheet


def save_phone_photo(path: Path, side: int = 3000) -> Path:
    phone_photo(side).save(path, quality=90)
    return path
