"""A WLED lamp on real sockets, sharing no code with the bridge."""

import contextlib
import json
import socket
import struct
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

MDNS = ("224.0.0.251", 5353)


def ddp(offset, data, push):
    return struct.pack(">BBBBIH", 0x40 | push, 1, 0x0B, 1, offset, len(data)) + data


class Lamp:
    """A 32x32 matrix. `posts` holds what its API was told, and `frames` what was pushed."""

    def __init__(self, port=0, ddp_port=0):
        self.posts, self.frames, self.on = [], [], True
        self.http = HTTPServer(("127.0.0.1", port), self.handler())
        self.udp = socket.socket(type=socket.SOCK_DGRAM)
        self.udp.bind(("127.0.0.1", ddp_port))
        self.udp.settimeout(0.1)
        self.port, self.ddp_port = self.http.server_port, self.udp.getsockname()[1]
        self.threads = [threading.Thread(target=run) for run in (self.http.serve_forever, self.listen)]

    def display(self, **options):
        return {"type": "wled", "host": f"127.0.0.1:{self.port}", "ddp_port": self.ddp_port} | options

    def handler(self):
        lamp = self
        pages = {
            "/json/info": {"ver": "0.15.3", "name": "Attic", "leds": {"matrix": {"w": 32, "h": 32}}},
            "/json/state": {"on": True, "bri": 128, "lor": 0},
        }

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.answer(pages[self.path])

            def do_POST(self):
                assert (self.path, self.headers["Content-Type"]) == ("/json/state", "application/json")
                lamp.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                self.answer({"success": True})

            def answer(self, value):
                body = json.dumps(value).encode()
                self.send_response(200)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        return Handler

    def listen(self):
        frame = bytearray(32 * 32 * 3)
        while self.on:
            with contextlib.suppress(TimeoutError):
                datagram = self.udp.recv(65535)
                flags, _, _, _, offset, length = struct.unpack_from(">BBBBIH", datagram)
                assert len(datagram) == 10 + length <= 1450
                frame[offset : offset + length] = datagram[10:]
                if flags & 1:
                    self.frames.append(bytes(frame))

    def __enter__(self):
        for thread in self.threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.on = False
        self.http.shutdown()
        for thread in self.threads:
            thread.join()
        self.http.server_close()
        self.udp.close()


def dns_name(text):
    return b"".join(bytes([len(label)]) + label.encode() for label in text.split(".")) + b"\0"


def dns_record(name, kind, data):
    return dns_name(name) + struct.pack(">HHIH", kind, 1, 120, len(data)) + data


@contextlib.contextmanager
def announced(name, port):
    """Answers mDNS questions for WLED lamps, on loopback."""
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run this through run.sh"
    instance, loopback = f"{name}._wled._tcp.local", socket.inet_aton("127.0.0.1")
    answer = struct.pack(">6H", 0, 0x8400, 0, 1, 0, 3) + b"".join(
        [
            dns_record("_wled._tcp.local", 12, dns_name(instance)),
            dns_record(instance, 33, struct.pack(">3H", 0, 0, port) + dns_name(f"{name}.local")),
            dns_record(instance, 16, b"\x05mac=1"),
            dns_record(f"{name}.local", 1, loopback),
        ]
    )
    responder, done = socket.socket(type=socket.SOCK_DGRAM), threading.Event()
    responder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    responder.bind(("", MDNS[1]))
    responder.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(MDNS[0]) + loopback)
    responder.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, loopback)
    responder.settimeout(0.1)

    def respond():
        while not done.is_set():
            with contextlib.suppress(TimeoutError):
                message = responder.recv(9000)
                if not message[2] & 0x80 and b"\x05_wled" in message:
                    responder.sendto(answer, MDNS)

    thread = threading.Thread(target=respond)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        responder.close()


if __name__ == "__main__":
    # For the web page's tests: an announced lamp that prints the colour of each frame's last pixel.
    with Lamp(ddp_port=4048) as lamp, announced("attic", lamp.port):
        print("announced", flush=True)
        while True:
            time.sleep(0.1)
            if lamp.frames:
                print(lamp.frames.pop()[-3:].hex(), flush=True)
