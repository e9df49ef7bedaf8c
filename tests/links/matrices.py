"""Protocol v4 devices on real sockets, sharing no code with the bridge."""

import contextlib
import socket
import struct
import threading

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect


def crc8(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (7 if crc & 0x80 else 0)) & 0xFF
    return crc


def packet(kind, payload):
    header = struct.pack("<HBBHH", 0xAA55, 4, kind, len(payload), 0)
    return header + bytes([crc8(header)]) + bytes(payload)


def pixels(payload):
    if not payload[2] & 1:
        return payload[3:]
    out, at = bytearray(), 3
    while at < len(payload):
        count, run = (payload[at] & 0x7F) + 1, payload[at] & 0x80
        block = payload[at + 1 : at + 1 + (3 if run else 3 * count)]
        out += block * count if run else block
        at += 1 + len(block)
    return bytes(out)


class Matrix:
    def __init__(self):
        self.pieces, self.frames, self.stream = [], [], b""
        self.brightness = self.strip = None
        self.got_compressed_strip = False
        self.listener = threading.Thread(target=self.listen, daemon=True)
        self.listener.start()

    def take(self, piece):
        self.pieces.append(piece)
        self.stream += piece
        while len(self.stream) >= 9:
            sync, _, kind, length, _, crc = struct.unpack_from("<HBBHHB", self.stream)
            if sync != 0xAA55 or crc != crc8(self.stream[:8]):
                self.stream = self.stream[1:]
                continue
            if len(self.stream) < 9 + length:
                return
            payload, self.stream = self.stream[9 : 9 + length], self.stream[9 + length :]
            if kind == 1 and payload[0] == 1:
                self.brightness = payload[1]
            elif kind == 2:
                self.frames.append(pixels(payload))
            elif kind == 5:
                self.got_compressed_strip |= bool(payload[2] & 1)
                self.strip = pixels(payload)

    def shows(self, frame):
        return self.frames[-1:] == [frame]

    def colors_at(self, x, y):
        at = 3 * (128 * y + x)
        return {tuple(frame[at : at + 3]) for frame in list(self.frames)}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
        self.listener.join()


class UdpMatrix(Matrix):
    def __init__(self, port=0):
        self.socket, self.on = socket.socket(type=socket.SOCK_DGRAM), True
        self.socket.bind(("127.0.0.1", port))
        self.socket.settimeout(0.1)
        self.port = self.socket.getsockname()[1]
        super().__init__()

    def listen(self):
        with self.socket:
            while self.on:
                with contextlib.suppress(TimeoutError):
                    piece, self.host = self.socket.recvfrom(65535)
                    self.take(piece)

    def send(self, data):
        self.socket.sendto(data, self.host)

    def close(self):
        self.on = False


class WebSocketMatrix(Matrix):
    """Dials as the Arduino library does."""

    def __init__(self, port, address):
        stream = socket.create_connection(("127.0.0.1", port), source_address=(address, 0))
        options = {"origin": "file://", "subprotocols": ["arduino"], "max_size": 15360, "ping_interval": None}
        self.exits = contextlib.ExitStack()
        self.socket = self.exits.enter_context(
            connect(f"ws://127.0.0.1:{port}/api/ws", sock=stream, **options)
        )
        self.send, self.close = self.socket.send, self.exits.close
        super().__init__()

    def listen(self):
        with contextlib.suppress(ConnectionClosed):
            for message in self.socket:
                self.take(message)
