"""What pages with Home Assistant's entities cost, against a real Home Assistant."""

import http.client
import json
import os
import socket
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from daemon import FAMILIES, python_megabytes
from report import Report
from rig import PATIENCE, Matrix, bridge, processor_seconds, resident_megabytes, running
from websockets.sync.client import ClientConnection, connect

PORT = 8123
SAMPLES = 300
DISPLAYS = 50
PAGES = 10
CHANGES_A_SECOND = 100
SECONDS = 20


@dataclass
class HomeAssistant:
    token: str
    connection: http.client.HTTPConnection

    def set_state(self, entity: str, value: float) -> None:
        """Returns as soon as the request is sent; `finish` reads the answer."""
        attributes = {"unit_of_measurement": "W", "device_class": "power", "friendly_name": "Power"}
        body = json.dumps({"state": f"{value:.1f}", "attributes": attributes}).encode()
        self.connection.request(
            "POST", f"/api/states/{entity}", body, {"Authorization": f"Bearer {self.token}"}
        )

    def finish(self) -> None:
        response = self.connection.getresponse()
        response.read()
        assert response.status < 300

    @contextmanager
    def subscriber(self, entity: str) -> Iterator[ClientConnection]:
        with connect(f"ws://127.0.0.1:{PORT}/api/websocket", proxy=None, compression=None) as client:
            client.recv(PATIENCE)
            client.send(json.dumps({"type": "auth", "access_token": self.token}))
            client.recv(PATIENCE)
            client.send(json.dumps({"id": 1, "type": "subscribe_entities", "entity_ids": [entity]}))
            client.recv(PATIENCE)
            client.recv(PATIENCE)
            yield client

    def settings(self) -> Mapping[str, object]:
        return {"homeassistant": {"url": f"http://127.0.0.1:{PORT}", "token": self.token}}


@contextmanager
def home_assistant(folder: Path) -> Iterator[HomeAssistant]:
    folder.mkdir()
    (folder / "configuration.yaml").write_text(
        f"http: {{ server_host: 127.0.0.1, server_port: {PORT} }}\napi:\nconfig:\nwebsocket_api:\n"
    )
    launch = Path(__file__).parents[1] / "tests/homeassistant/launch.py"
    with running([os.environ["HA_PYTHON"], launch, folder], folder / "log"):
        token, deadline = folder / "token", time.monotonic() + 10 * PATIENCE
        while not (token.exists() and token.read_text()):
            assert time.monotonic() < deadline, "Home Assistant did not start"
            time.sleep(0.2)
        connection = http.client.HTTPConnection("127.0.0.1", PORT, timeout=PATIENCE)
        connection.connect()
        connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield HomeAssistant(token.read_text(), connection)


def latency(report: Report, folder: Path, home: HomeAssistant) -> None:
    matrix, bare, ours = Matrix(), [], []
    for entity in "sensor.bare", "sensor.ours":
        home.set_state(entity, -1)
        home.finish()
    display = {**matrix.config, "pages": {"power": {"entity": "sensor.ours"}}}
    with bridge(folder, {"hall": display}, home.settings()), home.subscriber("sensor.bare") as client:
        for number in range(SAMPLES):
            time.sleep(0.03)
            start = time.perf_counter()
            home.set_state("sensor.bare", number / 10)
            client.recv(PATIENCE)
            bare.append((time.perf_counter() - start) * 1000)
            home.finish()

            time.sleep(0.03)
            matrix.drain()
            start = time.perf_counter()
            home.set_state("sensor.ours", number / 10)
            matrix.await_frame()
            ours.append((time.perf_counter() - start) * 1000)
            home.finish()
    report.add(
        "A state change to a UDP matrix",
        f"median {median(ours):.2f} ms",
        f"a bare WebSocket client: median {median(bare):.2f} ms",
        "1.5x, plus 2 ms",
        median(ours) <= 1.5 * median(bare) + 2,
    )


def scale(report: Report, folder: Path, home: HomeAssistant) -> None:
    matrices = [Matrix() for _ in range(DISPLAYS)]
    entities = [f"sensor.m{display}_{page}" for page in range(PAGES) for display in range(DISPLAYS)]
    for entity in entities:
        home.set_state(entity, 0)
        home.finish()
    displays = {
        f"m{number}": {**matrix.config, "pages": {id: {"entity": id} for id in entities[number::DISPLAYS]}}
        for number, matrix in enumerate(matrices)
    }
    with bridge(folder, displays, home.settings()) as pid:
        time.sleep(3)
        assert all(matrix.drain() for matrix in matrices), "a display shows no page"
        frames, start, used = 0, time.monotonic(), processor_seconds(pid)
        changes = CHANGES_A_SECOND * SECONDS
        for change in range(changes):
            # A prime stride spreads the changes over the displays and their pages.
            home.set_state(entities[change * 211 % len(entities)], (change + 1) / 10)
            home.finish()
            frames += matrices[change % DISPLAYS].drain()
            time.sleep(max(0, start + (change + 1) / CHANGES_A_SECOND - time.monotonic()))
        seconds, used = time.monotonic() - start, processor_seconds(pid) - used
    report.add(
        f"{DISPLAYS} displays of {PAGES} entity pages",
        f"{used / seconds:.1%} of a core at {changes / seconds:.0f} changes/s; "
        f"{frames / seconds:.0f} frames/s in all",
        "",
        "under 10% of a core at 100 changes/s",
        used / seconds < 0.1 and changes / seconds >= CHANGES_A_SECOND * 0.98,
    )


def memory(report: Report, folder: Path, home: HomeAssistant) -> None:
    home.set_state("sensor.shown", 21.5)
    home.finish()
    pages = {"power": {"entity": "sensor.shown"}}
    displays = {family: {"type": family, "simulated": True, "pages": pages} for family in FAMILIES}
    with bridge(folder, displays, home.settings()) as pid:
        time.sleep(15)
        ours = resident_megabytes(pid)
    assert "connected to Home Assistant" in (folder / "bridge.log").read_text()
    python = python_megabytes()
    report.add(
        "Resident memory, five displays, Home Assistant connected",
        f"{ours:.1f} MB, {ours / python:.2f}x",
        f"{python:.1f} MB",
        "0.5x",
        ours <= python / 2,
    )


def measure(report: Report, folder: Path) -> None:
    with home_assistant(folder / "hass") as home:
        for part in latency, scale, memory:
            part(report, folder, home)
