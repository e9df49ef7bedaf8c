"""A protocol v4 matrix that dials the bridge: it can be unplugged, and has buttons."""

import contextlib
import threading

from harness import PATIENCE, listening, until
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect


def crc8(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x07 if crc & 0x80 else crc << 1) & 0xFF
    return crc


class Matrix:
    def __init__(self, port):
        self.port = port

    def plug_in(self):
        until(lambda: listening(self.port), "the bridge's WebSocket server")
        self.socket = connect(f"ws://127.0.0.1:{self.port}", proxy=None, open_timeout=PATIENCE).__enter__()
        threading.Thread(target=self.drain, args=[self.socket], daemon=True).start()
        return self

    def unplug(self, *_):
        self.socket.close()

    def press(self, button):
        header = bytes([0x55, 0xAA, 4, 0x06, 1, 0, 0, 0])
        self.socket.send(header + bytes([crc8(header), button]))

    @staticmethod
    def drain(socket):
        with contextlib.suppress(ConnectionClosed):
            for _ in socket:
                pass

    __enter__, __exit__ = plug_in, unplug
