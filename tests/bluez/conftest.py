"""One guest for all the tests, each of which starts with three displays connected."""

import io
import json
import random
import time

import pytest
from harness import Client, until
from machine import PATIENCE, Machine
from peripherals import (
    Badge,
    BoastfulIPixel,
    IDotMatrix,
    IPixel,
    OpenBadge,
    StubbornIDotMatrix,
    StubbornIPixel,
)
from PIL import Image
from radio import Radio

HELD = ("idm", "ipixel", "open")
TYPES = {"idm": "idotmatrix", "ipixel": "ipixel", "open": "badge", "stock": "badge", "boastful": "ipixel"}
STUBBORN = {"stubborn-idm": "idotmatrix", "stubborn-ipixel": "ipixel"}
TYPES |= STUBBORN


class Rig:
    def __init__(self, machine, radio, displays):
        self.machine, self.radio, self.displays = machine, radio, displays
        self.run, self.random, self.wanted = machine.run, random.Random(1), {}

    def configure(self, *ids):
        displays = {id: {"type": TYPES[id], "address": self.displays[id].address} for id in ids}
        config = {
            "name": "rig",
            "mqtt": {"url": "127.0.0.1"},
            "web": False,
            "homeassistant": False,
            "bluetooth": {"discover": False},
            "data_dir": "/var/lib/pixelbridge",
            "displays": displays,
        }
        (self.machine.folder / "bridge.yaml").write_text(json.dumps(config, indent=1))

    def reload(self, *ids):
        self.configure(*ids)
        self.run("kill -HUP $(</run/bridge.pid)")

    def kill_and_restart_bridge(self):
        """Also resets the pause between attempts, which faults in quick succession raise to 30 s."""
        since = self.client.mark()
        self.run("stop bridge KILL")
        self.client.wait("pixelbridge/bridge/rig/availability", lambda p: p == b"offline", since, PATIENCE)
        since = self.client.mark()
        self.run("start_bridge")
        for id in HELD:
            self.client.wait_json(f"pixelbridge/{id}/state", lambda s: s["connected"], since, PATIENCE)
        self.show_noise(*HELD)

    def until(self, condition, what):
        return until(condition, what, PATIENCE)

    def latest(self, id, topic):
        payloads = self.client.payloads(f"pixelbridge/{id}/{topic}")
        return json.loads(payloads[-1]) if payloads and payloads[-1] else {}

    def wait_connected(self, *ids):
        for id in ids:
            self.until(
                lambda id=id: self.displays[id].connected and self.latest(id, "state").get("connected"),
                f"{id} to connect",
            )

    def wait_error(self, id, words):
        self.until(lambda: words in (self.latest(id, "state").get("error") or ""), f"{id} to say {words!r}")

    def noise(self, id):
        """A new picture that the display can show exactly, and its PNG."""
        size, mode = self.displays[id].size, "1" if TYPES[id] == "badge" else "RGB"
        picture = Image.frombytes(mode, size, self.random.randbytes(3 * size[0] * size[1])).convert("RGB")
        picture.save(file := io.BytesIO(), "PNG")
        self.wanted[id] = picture
        return file.getvalue()

    def show_noise(self, *ids):
        for id in ids:
            ack = self.client.command(id, "image", self.noise(id), PATIENCE)
            assert ack["status"] == "confirmed", (id, ack)
            assert self.displays[id].picture == self.wanted[id], id

    def counts(self):
        return {id: self.displays[id].connections for id in HELD}

    def wait_repainted(self, before, *ids):
        """Waits for a connection beyond the counts of `before`, and for the picture to be back."""
        for id in ids:
            display = self.displays[id]
            self.until(
                lambda id=id, d=display: d.connections > before[id] and d.picture == self.wanted[id],
                f"{id} to be repainted",
            )
        self.wait_connected(*ids)


@pytest.fixture(scope="session")
def booted(tmp_path_factory):
    """Bluetooth and Mosquitto are up; the bridge is not."""
    folder = tmp_path_factory.mktemp("job")
    kinds = {
        "idm": IDotMatrix,
        "ipixel": IPixel,
        "open": OpenBadge,
        "stock": Badge,
        "boastful": BoastfulIPixel,
        "stubborn-idm": StubbornIDotMatrix,
        "stubborn-ipixel": StubbornIPixel,
    }
    displays = {id: kind(f"C0:00:00:00:00:0{n}") for n, (id, kind) in enumerate(kinds.items(), 1)}
    for id in ("boastful", *STUBBORN):
        displays[id].on = False
    radio = Radio(folder / "hci.sock", list(displays.values()))
    radio.start()
    until(lambda: radio.adapter, "the virtual radio")
    with Machine(folder, radio.socket) as machine:
        rig = Rig(machine, radio, displays)
        rig.configure(*HELD)
        rig.run("start mosquitto mosquitto -c mosquitto.conf; start_bus; start_adapter; start_bluez")
        rig.until(lambda: "true" in machine.attempt("sleep 0.2; adapter Get Powered")[1], "the adapter")
        rig.until(lambda: "running" in machine.read_log("mosquitto"), "Mosquitto")
        with Client(machine.mqtt_port) as rig.client:
            yield rig


@pytest.fixture(scope="session")
def bridged(booted):
    booted.displays["stock"].on = False
    booted.run("start_bridge")
    return booted


@pytest.fixture
def rig(bridged):
    machine, started = bridged.machine, time.monotonic()
    logged = {name: len(machine.read_log(name)) for name in ("bridge", "bluetoothd", "relay", "console")}
    try:
        bridged.wait_connected(*HELD)
        yield bridged
        assert [fault for display in bridged.displays.values() for fault in display.faults] == []
    finally:
        for name, length in logged.items():
            print(f"--- {name}, {time.monotonic() - started:.0f} s\n{machine.read_log(name)[length:]}")
