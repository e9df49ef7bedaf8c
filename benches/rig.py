"""A real Mosquitto, the running bridge, a client, and sockets that stand in for UDP matrices."""

import json
import os
import select
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

BROKER = ("127.0.0.1", 1883)
PATIENCE = 30
FRAME_START = b"\x55\xaa\x04\x02"


@contextmanager
def running(command: Sequence[str | Path], log: Path) -> Iterator[int]:
    """Gives the process id."""
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            yield process.pid
        except Exception:
            print(log.read_text()[-3000:])
            raise
        finally:
            process.terminate()


def processor_seconds(pid: int) -> float:
    """From Linux's clock for that process, which counts nanoseconds and ended threads too."""
    return time.clock_gettime(~pid << 3 | 2)


def resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def peak_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


class Client:
    """paho without its thread, so that a measurement holds no hand-over between threads."""

    def __init__(self, topic: str | None = None) -> None:
        self.inbox: list[bytes] = []
        self.paho = paho.Client(CallbackAPIVersion.VERSION2)
        self.paho.on_message = lambda _client, _data, message: self.inbox.append(bytes(message.payload))
        self.paho.connect(*BROKER, keepalive=600)
        connection = self.paho.socket()
        assert isinstance(connection, socket.socket)
        self.socket = connection
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.read()
        if topic:
            self.paho.subscribe(topic)
            self.read()

    def read(self) -> None:
        assert select.select([self.socket], [], [], PATIENCE)[0], "the broker sent nothing"
        self.paho.loop_read()

    def has_news(self) -> bool:
        return bool(self.inbox or select.select([self.socket], [], [], 0)[0])

    def receive(self) -> bytes:
        while not self.inbox:
            self.read()
        return self.inbox.pop(0)

    def publish(self, topic: str, payload: str | bytes) -> None:
        self.paho.publish(topic, payload)
        while self.paho.want_write():
            assert select.select([], [self.socket], [], PATIENCE)[1], "the broker takes nothing"
            self.paho.loop_write()


class Matrix:
    def __init__(self) -> None:
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.config = {"type": "matrix-v4", "udp": f"127.0.0.1:{self.socket.getsockname()[1]}"}
        self.missing = 0

    def drain(self) -> int:
        """The number of frames that have arrived whole since the last call."""
        frames = 0
        while True:
            try:
                datagram = self.socket.recv(65536)
            except BlockingIOError:
                return frames
            if datagram.startswith(FRAME_START):
                self.missing = 9 + int.from_bytes(datagram[4:6], "little")
            frames += 0 < self.missing <= len(datagram)
            self.missing -= len(datagram)

    def await_frame(self) -> None:
        while True:
            assert select.select([self.socket], [], [], PATIENCE)[0], "the bridge sent no frame"
            if self.drain():
                return


@contextmanager
def bridge(
    folder: Path, displays: Mapping[str, Mapping[str, object]], more: Mapping[str, object] | None = None
) -> Iterator[int]:
    """A fresh broker, and the bridge with every display online. Gives the bridge's process id."""
    settings = f"user root\nset_tcp_nodelay true\nlistener {BROKER[1]} {BROKER[0]}\nallow_anonymous true\n"
    (folder / "mosquitto.conf").write_text(settings)
    config = {
        "name": "bench",
        "mqtt": {"url": f"mqtt://{BROKER[0]}:{BROKER[1]}"},
        "bluetooth": {"discover": False},
        "data_dir": str(folder / f"data-{time.monotonic_ns()}"),
        "displays": displays,
        **(more or {}),
    }
    (folder / "bridge.yaml").write_text(json.dumps(config))
    with running(["mosquitto", "-c", folder / "mosquitto.conf"], folder / "mosquitto.log"):
        watcher = first_client("pixelbridge/+/availability")
        command = [os.environ["PIXELBRIDGE"], "--config", str(folder / "bridge.yaml")]
        with running(command, folder / "bridge.log") as pid:
            for _ in displays:
                while watcher.receive() != b"online":
                    pass
            time.sleep(1)
            yield pid


def first_client(topic: str) -> Client:
    for _ in range(PATIENCE * 10):
        try:
            return Client(topic)
        except ConnectionRefusedError:
            time.sleep(0.1)
    raise TimeoutError("Mosquitto did not start")
