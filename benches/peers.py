"""What the two Python libraries send for a file, with their default settings and no radio."""

# mypy: disable-error-code="import-not-found,import-untyped"

import asyncio
from pathlib import Path
from typing import Any

from idotmatrix.modules.gif import GifModule
from idotmatrix.modules.image import ImageModule
from idotmatrix.modules.text import TextModule
from idotmatrix.screensize import ScreenSize
from pypixelcolor.commands.send_image import send_image
from pypixelcolor.commands.send_text import send_text
from pypixelcolor.lib.device_info import DeviceInfo

FAMILIES = ("idotmatrix", "ipixel")


class Recorder:
    """Stands in for the library's Bluetooth connection."""

    def __init__(self) -> None:
        self.messages: list[bytes] = []

    async def send_packets(self, packets: list[list[bytes]], **_: object) -> None:
        self.messages += [b"".join(pieces) for pieces in packets]

    async def send_bytes(self, data: bytes, **_: object) -> None:
        self.messages.append(bytes(data))


def text_messages(family: str, text: str, width: int, height: int) -> list[bytes]:
    """A text that scrolls to the left, in the panel's own text engine."""
    if family == "ipixel":
        panel = DeviceInfo(0, "", "", width, height, False, 0)
        plan = send_text(text, animation=1, char_height=16, device_info=panel)
        return [bytes(window.data) for window in plan.windows]
    recorder: Any = Recorder()
    asyncio.run(TextModule(recorder).show_text(text))
    return list(recorder.messages)


def messages(family: str, path: Path, side: int) -> list[bytes]:
    if family == "ipixel":
        panel = DeviceInfo(0, "", "", side, side, False, 0)
        return [bytes(window.data) for window in send_image(path, device_info=panel).windows]
    recorder: Any = Recorder()
    size = ScreenSize((side, side))
    if path.suffix == ".gif":
        asyncio.run(GifModule(recorder, size).upload_gif_file(path))
    else:
        asyncio.run(ImageModule(recorder, size).show_image_file(path))
    return list(recorder.messages)
