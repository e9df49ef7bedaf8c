"""Home Assistant as a process, driven through its WebSocket and REST APIs."""

import http.client
import itertools
import json
import os
import re
import shutil
from pathlib import Path

from harness import PATIENCE, Process, free_port, until
from websockets.sync.client import connect

HERE = Path(__file__).parent
SHIPPED = HERE.parents[1] / "homeassistant"
CONFIGURATION = """\
homeassistant: {{ name: Test, time_zone: UTC, country: GB }}
http: {{ server_host: 127.0.0.1, server_port: {port} }}
api:
config:
websocket_api:
device_automation:
automation: !include automations.yaml
script: !include scripts.yaml
"""


class HomeAssistant(Process):
    def __init__(self, folder, broker, more_configuration=""):
        self.folder, self.port = folder / "hass", free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        shutil.copytree(SHIPPED / "blueprints", self.folder / "blueprints")
        (self.folder / "configuration.yaml").write_text(
            CONFIGURATION.format(port=self.port) + more_configuration
        )
        (self.folder / "automations.yaml").write_text("[]")
        (self.folder / "scripts.yaml").write_text("{}")
        command = [os.environ["HA_PYTHON"], HERE / "launch.py", self.folder, str(broker.port)]
        # Without a bytecode cache, each start would compile Home Assistant again.
        super().__init__(command, folder / "hass.log", env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""})

    def start(self):
        token = self.folder / "token"
        token.unlink(missing_ok=True)
        super().start()

        def ready():
            assert self.process.poll() is None, self.log()
            return token.exists() and token.read_text()

        self.token, self.ids = until(ready, "Home Assistant", 10 * PATIENCE), itertools.count(1)
        url = f"ws://127.0.0.1:{self.port}/api/websocket"
        self.socket = connect(
            url, proxy=None, max_size=None, ping_interval=None, open_timeout=PATIENCE
        ).__enter__()
        self.socket.recv(PATIENCE)
        self.socket.send(json.dumps({"type": "auth", "access_token": self.token}))
        assert json.loads(self.socket.recv(PATIENCE))["type"] == "auth_ok"
        return self

    def stop(self, *how):
        self.socket.close()
        return super().stop(*how)

    def ask(self, kind, **fields):
        self.socket.send(json.dumps({"id": next(self.ids), "type": kind} | fields))
        answer = json.loads(self.socket.recv(PATIENCE))
        assert answer["success"], answer
        return answer["result"]

    def rest(self, method, path, body=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        connection.request(
            method,
            path,
            None if body is None else json.dumps(body),
            {"Authorization": f"Bearer {self.token}"},
        )
        response = connection.getresponse()
        assert response.status < 300, response.read()
        return response.read()

    def call(self, action, entity=None, **data):
        domain, service = action.split(".")
        self.ask(
            "call_service",
            domain=domain,
            service=service,
            service_data=data | ({"entity_id": entity} if entity else {}),
        )

    def set_state(self, entity, state, **attributes):
        self.rest("POST", f"/api/states/{entity}", {"state": state, "attributes": attributes})

    def states(self):
        return {state["entity_id"]: state for state in self.ask("get_states")}

    def wait(self, entity, state=None, **attributes):
        """Waits until the entity is available and as described, and returns it."""

        def found():
            now = self.states().get(entity)
            good = now and (now["state"] == state if state is not None else now["state"] != "unavailable")
            return good and attributes.items() <= now["attributes"].items() and now

        return until(found, f"{entity} to be {state} with {attributes}")

    def entities(self):
        entries = self.ask("config/entity_registry/list")
        return {entry["entity_id"]: entry for entry in entries if entry["platform"] == "mqtt"}

    def devices(self):
        """By what follows pixelbridge/ in their topics."""
        devices = self.ask("config/device_registry/list")
        return {device["identifiers"][0][1].removeprefix("pixelbridge/"): device for device in devices}

    def load(self, domain, content):
        """Replaces all automations, or all scripts."""
        (self.folder / f"{domain}s.yaml").write_text(json.dumps(content))
        self.call(f"{domain}.reload")

    def complaints(self):
        """Warnings and errors, but for those that the test set-up causes."""
        lines = re.findall(r"^\S+ \S+ (?:WARNING|ERROR|CRITICAL) .*", self.log(), re.MULTILINE)
        ours = r"mqtt|pixelbridge|template|automation|script|blueprint|Referenced|Exception in"
        expected = r"Error returned from MQTT server|Error re-connecting to MQTT|Disconnected from MQTT"
        # Stopping the broker resets the connection when it has unread data.
        expected += r"|\[paho.mqtt.client\] failed to (receive|send) on socket"
        # 2025.4 may clear a removed device's topic once more, and then warns about its own message.
        expected += "|No device components to cleanup"
        return [
            line for line in lines if re.search(ours, line, re.IGNORECASE) and not re.search(expected, line)
        ]
