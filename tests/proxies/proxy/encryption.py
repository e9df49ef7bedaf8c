"""ESPHome's encrypted framing in front of the firmware, whose own needs a C library that PyPI lacks.

It uses the Noise library of Home Assistant's client. A unit test of the bridge replays an encrypted
exchange that was recorded from ESPHome itself.
"""

import asyncio
import contextlib
import struct

from cryptography.exceptions import InvalidTag
from noise.connection import NoiseConnection


def varint(value):
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + varint(value >> 7)


async def read_varint(reader):
    (byte,) = await reader.readexactly(1)
    return byte if byte < 0x80 else byte & 0x7F | await read_varint(reader) << 7


async def serve(key, firmware_port, reader, writer):
    def put(frame):
        writer.write(struct.pack(">BH", 1, len(frame)) + frame)

    async def take():
        indicator, size = struct.unpack(">BH", await reader.readexactly(3))
        if indicator != 1:
            put(b"\x01Bad indicator byte")
            raise EOFError
        return await reader.readexactly(size)

    async def inwards(firmware):
        with contextlib.closing(firmware):
            while True:
                plain = noise.decrypt(await take())
                kind, size = struct.unpack_from(">HH", plain)
                firmware.write(b"\0" + varint(size) + varint(kind) + plain[4:])

    async def outwards(firmware):
        while await firmware.readexactly(1):
            size, kind = await read_varint(firmware), await read_varint(firmware)
            put(noise.encrypt(struct.pack(">HH", kind, size) + await firmware.readexactly(size)))

    noise = NoiseConnection.from_name(b"Noise_NNpsk0_25519_ChaChaPoly_SHA256")
    noise.set_as_responder()
    noise.set_psks(key)
    with contextlib.closing(writer), contextlib.suppress(EOFError, OSError):
        hello = await take()
        put(b"\x01rig-proxy\x00020000000001\0")
        noise.set_prologue(b"NoiseAPIInit" + struct.pack(">H", len(hello)) + hello)
        noise.start_handshake()
        try:
            noise.read_message((await take())[1:])
        except InvalidTag:
            return put(b"\x01Handshake MAC failure")
        put(b"\0" + noise.write_message())
        from_firmware, to_firmware = await asyncio.open_connection("127.0.0.1", firmware_port)
        await asyncio.gather(inwards(to_firmware), outwards(from_firmware))
