"""The displays' side, written from public captures and sharing nothing with the Rust simulators."""

import asyncio
import io
import struct
import zlib

from bumble import att, hci
from bumble.core import UUID
from bumble.gatt import Descriptor
from PIL import Image
from radio import Peripheral, characteristic, field

FLAGS, SERVICES, NAME, MANUFACTURER = 0x01, 0x02, 0x09, 0xFF
LE_ONLY = field(FLAGS, b"\x06")


class Panel(Peripheral):
    """What iDotMatrix and iPixel share: messages that start with their length, cut into writes anywhere."""

    descriptors, answers = (), True

    def __init__(self, address):
        super().__init__(address)
        self.picture, self.frames, self.longest_write = None, 0, 0
        # Leaves a write unanswered once an upload has this many bytes, until the link ends.
        self.stall_at, self.stalled = None, False

    def services(self):
        self.replies = characteristic(0xFA03, "NOTIFY")
        properties = "WRITE,WRITE_WITHOUT_RESPONSE"
        self.sink = characteristic(0xFA02, properties, None, self.written, self.descriptors)
        return {0x00FA: [self.sink, self.replies]}

    def on_connection(self):
        # Both families put a logo over the picture.
        self.picture, self.pending, self.upload, self.longest_write = None, b"", b"", 0

    async def written(self, data):
        self.longest_write = max(self.longest_write, len(data))
        self.pending += data
        if self.stall_at and len(self.upload) + len(self.pending) >= self.stall_at:
            self.stall_at, self.stalled = None, True
            await asyncio.Future()
        while len(self.pending) >= (length := max(4, int.from_bytes(self.pending[:2], "little"))):
            message, self.pending = self.pending[:length], self.pending[length:]
            try:
                reply = self.handle(message[2:4].hex(), message[4:])
            except Exception as error:
                self.faults.append(f"{message[:16].hex()}: {error!r}")
                return
            if isinstance(reply, int):
                reply = b"\x05\x00" + message[2:4] + bytes([reply])
            if reply and self.answers:
                await self.device.notify_subscribers(self.replies, reply)

    def take_block(self, body, header, block_size):
        """Adds to the upload, and shows it if it is complete. `header` counts from the message's start."""
        continued, total = struct.unpack_from("<BI", body)
        assert continued == (2 if self.upload else 0), "blocks out of order"
        block = body[header - 4 :]
        self.upload += block
        if len(self.upload) < total:
            assert len(block) == block_size, "a short block"
            return False
        file, self.upload = self.upload, b""
        assert len(file) == total
        assert header == 9 or zlib.crc32(file) == struct.unpack_from("<I", body, 5)[0], "wrong CRC"
        if file.startswith((b"GIF8", b"\x89PNG")):
            image = Image.open(io.BytesIO(file))
            assert image.size == self.size and (image.format == "GIF" or image.mode == "RGB")
        else:
            image = Image.frombytes("RGB", self.size, file)
        self.frames = getattr(image, "n_frames", 1)
        self.picture = image.convert("RGB")
        return True

    def draw(self, body):
        points = list(zip(body[4::2], body[5::2], strict=True))
        assert len(points) <= 255, "too many pixels in one command"
        picture = (self.picture or Image.new("RGB", self.size)).copy()
        for point in points:
            picture.putpixel(point, tuple(body[1:4]))
        self.picture = picture


class IDotMatrix(Panel):
    """A 32x32 with firmware 4.10."""

    size = (32, 32)
    advertisement = LE_ONLY + field(NAME, b"IDM-000001")
    scan_response = field(MANUFACTURER, b"TR\x00\x70" + bytes([3, 4, 10, 0, 1, 4]))
    descriptors = (Descriptor(UUID.from_16_bits(0x2901), Descriptor.READABLE, b"TR2306R007-10\0"),)

    def handle(self, command, body):
        match command:
            case "0180" if len(body) in (0, 7):
                return b"\x09\x00\x01\x80" + bytes([4, 10, 1, 3, 0])
            case "0000":
                return 1 if self.take_block(body, 9, 4096) else 2
            case "0100" | "0200":
                return 3 if self.take_block(body, 16, 4096) else 1
            case "0501":
                return self.draw(body)
            case "0202":
                self.picture = Image.new("RGB", self.size, tuple(body))
                return 1
            case "0480":
                return int(5 <= body[0] <= 100)
            case "0401" | "0701" | "0680":
                return 1
        raise ValueError("unexpected command")


class IPixel(Panel):
    """A 64x16 with firmware 14.02 and radio firmware 7.04."""

    size, mtu = (64, 16), 247
    advertisement = LE_ONLY + field(NAME, b"LED_BLE_00000002")
    scan_response = field(MANUFACTURER, b"TR\x00\x72" + bytes([0, 7, 4, 0, 0x83]))

    def handle(self, command, body):
        match command:
            case "0180":
                return b"\x0b\x00\x01\x80\x83" + body[1:3] + bytes([0, 0, 1, 0])
            case "0580":
                return b"\x08\x00\x05\x80" + bytes([14, 2, 7, 4])
            case "0200" | "0300":
                block_size = 4096 if len(body) - 11 == 4096 else 12288
                return 3 if self.take_block(body, 15, block_size) else 1
            case "0501":
                return self.draw(body)
            case "0401" | "0480" | "0701" | "0680":
                return 1
        raise ValueError("unexpected command")


class BoastfulIPixel(IPixel):
    """Has a public address, and does not say that it lacks classic Bluetooth."""

    address_type = hci.OwnAddressType.PUBLIC
    advertisement = IPixel.advertisement.replace(LE_ONLY, field(FLAGS, b"\x02"))


class Stubborn:
    """Makes a panel that never replies, and that refuses every write with response."""

    answers, refusals = False, 0

    def attach(self, link):
        super().attach(link)
        server = self.device.gatt_server
        accept = server.on_att_write_request

        def refuse(bearer, request):
            if request.attribute_handle != self.sink.handle:
                return accept(bearer, request)
            self.refusals += 1
            raise att.ATT_Error(att.ATT_WRITE_NOT_PERMITTED_ERROR, self.sink.handle)

        server.on_att_write_request = refuse


class StubbornIDotMatrix(Stubborn, IDotMatrix):
    pass


class StubbornIPixel(Stubborn, IPixel):
    pass


class Badge(Peripheral):
    """A 44x11 with stock firmware: it takes one upload for each press of its button."""

    size, mtu = (44, 11), 23
    advertisement = LE_ONLY + field(NAME, b"LSLED")

    def __init__(self, address):
        super().__init__(address)
        self.picture, self.uploads, self.refusal = None, 0, None

    def services(self):
        return {0xFEE0: [characteristic(0xFEE1, "WRITE", write=self.written)]}

    def on_connection(self):
        self.upload = b""

    def written(self, data):
        if self.refusal:
            raise att.ATT_Error(self.refusal)
        self.upload += data
        if len(data) != 16 or not self.upload.startswith(b"wang\0"):
            self.faults.append(f"unexpected write {data.hex()}")
        elif len(self.upload) >= 64:
            chunks = struct.unpack_from(">8H", self.upload, 16)
            if len(self.upload) >= 64 + 11 * sum(chunks):
                picture = Image.new("1", self.size)
                for index in range(chunks[0]):
                    rows = self.upload[64 + 11 * index :][:11]
                    picture.paste(Image.frombytes("1", (8, 11), rows), (8 * index, 0))
                self.picture, self.upload = picture.convert("RGB"), b""
                self.uploads += 1
                self.hang_up, self.on = True, False


class OpenBadge(Badge):
    """The open firmware, whose 89-byte frames need a long write."""

    advertisement = LE_ONLY + field(SERVICES, b"\xe0\xfe")
    scan_response = field(NAME, b"LED Badge Magic")

    def services(self):
        self.results = characteristic(0xF056, "NOTIFY")
        return super().services() | {
            0xF055: [characteristic(0xF057, "WRITE", write=self.commanded), self.results],
            0x180A: [characteristic(0x2A24, "READ", b"BM1144"), characteristic(0x2A26, "READ", b"v0.1.7")],
            0x180F: [characteristic(0x2A19, "READ", bytes([87]))],
        }

    def on_connection(self):
        super().on_connection()
        self.picture, self.streaming = None, False

    async def commanded(self, data):
        if self.refusal:
            raise att.ATT_Error(self.refusal)
        result = 0
        if data[0] == 2:
            self.streaming = data[1] == 0
        elif data[0] == 3 and self.streaming:
            picture = (self.picture or Image.new("RGB", self.size)).copy()
            for x, (column,) in enumerate(struct.iter_unpack("<H", data[1:])):
                for y in range(11):
                    picture.putpixel((x, y), (255 * (column >> y & 1),) * 3)
            self.picture = picture
        elif data[0] == 3:
            result = 0xFF
        elif data[:2] != b"\x08\x01":
            self.faults.append(f"unexpected command {data.hex()}")
        await self.device.notify_subscribers(self.results, bytes([result]))
