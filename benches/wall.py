"""How far apart in time the tiles of a network wall get one frame."""

import socket
import struct
import time
from pathlib import Path
from statistics import median

import pictures
from PIL import Image
from report import Report
from rig import Client, Matrix, bridge

FRAMES = 300
# Linux's number for it; Python has no name for this option.
SO_TIMESTAMPNS = 35


def last_arrival(matrix: Matrix) -> float:
    """When the kernel received the last datagram that is waiting, in milliseconds."""
    stamps: list[bytes] = []
    while True:
        try:
            _, ((_, _, stamp),), _, _ = matrix.socket.recvmsg(65536, socket.CMSG_SPACE(16))
        except BlockingIOError:
            assert stamps, "a tile got no frame"
            seconds, nanoseconds = struct.unpack("qq", stamps[-1])
            return float(seconds * 1e3 + nanoseconds / 1e6)
        stamps.append(stamp)


def skew(report: Report, folder: Path) -> None:
    tiles = {name: Matrix() for name in "abcd"}
    # A repeat of an old frame would count as a late one.
    displays: dict[str, dict[str, object]] = {
        name: {**tile.config, "resend": 0} for name, tile in tiles.items()
    }
    displays["wall"] = {"type": "wall", "tiles": [["a", "b"], ["c", "d"]]}
    film = pictures.pan("coffee.png", 128, 24)
    frames = [frame.resize((256, 64), Image.Resampling.NEAREST).tobytes() for frame in film]
    gaps = []
    with bridge(folder, displays):
        client = Client()
        for tile in tiles.values():
            tile.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
            tile.drain()
        for number in range(FRAMES):
            client.publish("pixelbridge/wall/set/frame", frames[number % len(frames)])
            time.sleep(0.05)
            arrivals = [last_arrival(tile) for tile in tiles.values()]
            gaps.append(max(arrivals) - min(arrivals))
    report.add(
        "From the first to the last of a wall's four UDP matrices",
        f"median {median(gaps):.2f} ms; at most {max(gaps):.2f} ms",
        "",
        "5 ms",
        max(gaps) <= 5,
    )
