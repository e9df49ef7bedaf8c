"""One Home Assistant, broker and bridge for the whole run, since each start takes a while."""

import json
import signal
from dataclasses import dataclass

import pytest
from harness import Bridge, Client, Mosquitto, free_port, until
from hass import HomeAssistant
from matrix import Matrix
from PIL import Image

FAMILIES = ["idotmatrix", "ipixel", "badge", "matrix-v4", "spi-screen"]


@dataclass
class Home:
    hass: HomeAssistant
    broker: Mosquitto
    bridge: Bridge
    client: Client
    matrix: Matrix
    config: dict

    def states(self):
        """Of the enabled entities."""
        states, entities = self.hass.states(), self.hass.entities()
        enabled = (entity for entity, entry in entities.items() if not entry["disabled_by"])
        return {entity: states.get(entity, {"state": "unavailable"})["state"] for entity in enabled}

    def announced(self, nodes):
        """The unique id of each entity in the latest discovery messages, by entity id."""
        configs = [
            self.client.payloads(f"homeassistant/device/pixelbridge_{node}/config")[-1] for node in nodes
        ]
        components = [each for config in configs for each in json.loads(config)["components"].values()]
        return {each["default_entity_id"]: each["unique_id"] for each in components if "unique_id" in each}

    def wait_until_all_available(self):
        nodes = [*self.config["displays"], "bridge/test"]
        for node in nodes:
            self.client.wait(f"homeassistant/device/pixelbridge_{node}/config")
        for display in self.config["displays"]:
            self.hass.wait(f"binary_sensor.{display.replace('-', '_')}_connected", "on")
        until(lambda: self.announced(nodes).keys() <= self.hass.entities().keys(), "discovery")
        until(lambda: "unavailable" not in self.states().values(), "every entity")

    def reaches(self, display, command, act, renewal=None):
        """Checks that act() makes the display carry out the command, and returns that one's payload.

        The command may also arrive with the payload `renewal`. Acks do not say which of the two they
        answer, so all of them are checked.
        """
        since = self.client.mark()
        act()
        verb = command.split("/")[0]
        topic = f"pixelbridge/{display}/set" + ("" if command == "set" else f"/{command}")

        def all_answered():
            sent = self.client.payloads(topic, since)
            own = [payload for payload in sent if payload != renewal]
            acks = map(json.loads, self.client.payloads(f"pixelbridge/{display}/ack", since))
            final = [ack for ack in acks if ack["command"] == verb and ack["status"] != "queued"]
            if own and len(final) >= len(sent) and final[-1]["status"] != "superseded":
                return own[0], final

        payload, acks = until(all_answered, f"{topic} to be carried out")
        for ack in acks:
            if renewal is None or ack["status"] != "superseded":
                assert ack["status"] in ("confirmed", "sent", "applied"), ack
            assert [warning for warning in ack["warnings"] if "unverified" not in warning] == []
        return payload


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("home"), free_port()
    (folder / "media/holiday").mkdir(parents=True)
    Image.new("RGB", (8, 8), "teal").save(folder / "media/holiday/sea.png")
    displays = {family: {"type": family, "simulated": True} for family in FAMILIES}
    displays["hall"] = {
        "type": "matrix-v4",
        "name": "Hall {{ 1 + 1 }}",
        "websocket": {"listen": f"127.0.0.1:{port}", "peer": "127.0.0.1"},
        "strip_leds": 8,
        "page_duration": 3600,
        "pages": {"one": {"text": "1"}, "two": {"text": "2"}},
        "quiet_hours": {"from": "3:00", "to": "3:01", "brightness": 100},
    }
    with Mosquitto(folder) as broker, Client(broker.port) as client:
        hass = HomeAssistant(folder, broker)
        media = {"dir": str(folder / "media"), "allow_hosts": [f"127.0.0.1:{hass.port}"]}
        config = {"mqtt": {"url": broker.url}, "media": media, "displays": displays}
        no_bluetooth = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/no-bus"}
        with Bridge(folder, config, env=no_bluetooth) as bridge, Matrix(port) as matrix, hass:
            config["homeassistant"] = {"url": hass.url, "token": hass.token}
            bridge.configure(config)
            bridge.process.send_signal(signal.SIGHUP)
            home = Home(hass, broker, bridge, client, matrix, config)
            home.wait_until_all_available()
            yield home


@pytest.fixture(autouse=True)
def no_complaints(home):
    before = len(home.hass.complaints())
    yield
    assert home.hass.complaints()[before:] == []
