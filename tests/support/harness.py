"""The built binary, a real Mosquitto and a listening client, for the end-to-end tests."""

import json
import os
import signal
import socket
import subprocess
import threading
import time
import uuid
from pathlib import Path

import paho.mqtt.client as paho

BINARY = os.environ["PIXELBRIDGE"]
PATIENCE = 60


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, what, timeout=PATIENCE):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Process:
    """Runs for the length of a `with` block, and prints its log for pytest to show on failure."""

    def __init__(self, command, log, **options):
        self.command, self.log_file, self.options = command, Path(log), options

    def start(self):
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, **self.options)
        return self

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()

    def log(self):
        return self.log_file.read_text(errors="replace")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        print(self.log()[-6000:])


class Mosquitto(Process):
    def __init__(self, folder, settings="allow_anonymous true", port=None):
        self.port = port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        conf = Path(folder, f"mosquitto-{self.port}.conf")
        conf.write_text(f"user root\nset_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{settings}\n")
        super().__init__(["mosquitto", "-c", conf], conf.with_suffix(".log"))

    def start(self):
        super().start()
        until(lambda: listening(self.port), "Mosquitto")
        return self


class Bridge(Process):
    """The binary. `config` overrides a base with no web page and no Bluetooth scan."""

    def __init__(self, folder, config, *arguments, env=None):
        self.config_file = Path(folder, f"{config.get('name', 'test')}.yaml")
        self.configure(config)
        command = [BINARY, "--config", self.config_file, *arguments]
        super().__init__(command, self.config_file.with_suffix(".log"), env=os.environ | (env or {}))

    def configure(self, config):
        data = str(self.config_file.with_suffix(".data"))
        base = {"name": "test", "web": False, "bluetooth": {"discover": False}, "data_dir": data}
        self.config_file.write_text(json.dumps(base | config, indent=1, ensure_ascii=False))


class Client:
    """Keeps every message that crosses the broker. `prepare(client)` can add a login or TLS."""

    def __init__(self, port, protocol=paho.MQTTv5, prepare=None):
        self.messages, subscribed = [], threading.Event()
        self.paho = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=protocol)
        self.paho.on_connect = lambda *_: self.paho.subscribe("#", 1)
        self.paho.on_subscribe = lambda *_: subscribed.set()
        self.paho.on_message = lambda _client, _data, message: self.messages.append(message)
        self.paho.reconnect_delay_set(1, 1)
        if prepare:
            prepare(self.paho)
        self.paho.connect("127.0.0.1", port)
        self.paho.loop_start()
        assert subscribed.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.paho.disconnect()
        self.paho.loop_stop()

    def mark(self):
        """A value for `since`."""
        return len(self.messages)

    def publish(self, topic, payload=b"", **options):
        payload = json.dumps(payload) if isinstance(payload, dict | list) else payload
        self.paho.publish(topic, payload, **{"qos": 1} | options).wait_for_publish(PATIENCE)

    def payloads(self, topic, since=0):
        return [message.payload for message in self.messages[since:] if message.topic == topic]

    def wait(self, topic, accept=lambda _: True, since=0, timeout=PATIENCE):
        """The first payload on `topic` that `accept` takes."""
        return until(lambda: [p for p in self.payloads(topic, since) if accept(p)], topic, timeout)[0]

    def wait_json(self, topic, accept=lambda _: True, since=0, timeout=PATIENCE):
        return json.loads(self.wait(topic, lambda p: p and accept(json.loads(p)), since, timeout))

    def wait_online(self, display, since=0, timeout=PATIENCE):
        self.wait(f"pixelbridge/{display}/availability", lambda p: p == b"online", since, timeout)

    def command(self, display, name, payload=b"", timeout=PATIENCE):
        """Publishes to set/NAME, or to set itself for "set", and returns the final ack."""
        since, tag = self.mark(), None
        if isinstance(payload, dict):
            payload = {"id": uuid.uuid4().hex} | payload
            tag = payload["id"]
        self.publish(f"pixelbridge/{display}/set" + ("" if name == "set" else f"/{name}"), payload)

        def final(ack):
            return ack["status"] != "queued" and ack["id"] == tag

        return self.wait_json(f"pixelbridge/{display}/ack", final, since, timeout)
