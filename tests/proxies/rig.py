"""ESPHome's proxy as a process, Home Assistant with our integration, and what the tests do with them."""

import base64
import io
import itertools
import json
import os
import random
import shutil
import subprocess
import threading
from pathlib import Path

from harness import PATIENCE, Bridge, Process, free_port, until
from PIL import Image
from websockets.sync.client import connect

HERE = Path(__file__).parent
ESPHOME = Path(os.environ["PIXELBRIDGE_TEST_CACHE"], "esphome")
KEY = base64.b64encode(bytes(range(100, 132))).decode()
NAMES = {"idm": "IDM-000001", "ipixel": "LED_BLE_2"}
DISPLAYS = {
    "idm": {"type": "idotmatrix", "address": "C0:00:00:00:00:01"},
    "ipixel": {"type": "ipixel", "address": "C0:00:00:00:00:02"},
}
LOCK = "C0:00:00:00:00:03"
# Without a bytecode cache, each start would compile the libraries again.
CACHING = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(ESPHOME / "pycache")}


class Proxy:
    """It takes plain connections on `port`, and encrypted ones on the next."""

    def __init__(self, folder, port=6053, arguments=("IDM-000001", "LED_BLE_2:247", "Lock")):
        self.arguments = arguments
        self.port, self.log_file, self.events = port, folder / f"proxy-{port}.log", []
        self.plain = {"host": f"127.0.0.1:{port}"}
        self.encrypted = {"host": f"127.0.0.1:{port + 1}", "key": KEY}

    def start(self):
        command = [ESPHOME / "bin/python", HERE / "proxy/run.py", ESPHOME / "proxy"]
        command += [*self.arguments, "--port", str(self.port), "--key", KEY]
        since = self.mark()
        with self.log_file.open("a") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self.process = subprocess.Popen(command, text=True, env=CACHING, **pipes)
        lines = self.process.stdout
        threading.Thread(target=lambda: [self.events.append(json.loads(line)) for line in lines]).start()
        self.wait("listening", since)
        return self

    def stop(self):
        self.process.stdin.close()
        self.process.wait(PATIENCE)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        print(self.log_file.read_text()[-3000:])

    def steer(self, verb, id):
        print(verb, NAMES[id], file=self.process.stdin, flush=True)

    def mark(self):
        return len(self.events)

    def find(self, event, since=0, **details):
        wanted = {"event": event, **details}.items()
        return [each for each in self.events[since:] if wanted <= each.items()]

    def wait(self, event, since=0, **details):
        return until(lambda: self.find(event, since, **details), f"{event} {details}", 2 * PATIENCE)[0]

    def wait_for_gif(self, id, frames, since):
        """Waits until the panel has stored exactly these frames."""

        def arrived():
            uploads = self.find("upload", since, name=NAMES[id], kind="gif", intact=True)
            return any(frames_of(base64.b64decode(upload["file"])) == frames for upload in uploads)

        until(arrived, f"the GIF on {id}", 2 * PATIENCE)


def frames_of(file):
    image = Image.open(io.BytesIO(file))
    return [image.seek(index) or image.convert("RGB").tobytes() for index in range(image.n_frames)]


def animation(seed):
    """A GIF of noise in eight colours, which needs several blocks, and its frames."""
    chance = random.Random(seed)
    colours = [bytes(colour) for colour in itertools.product((0, 255), repeat=3)]
    frames = [b"".join(chance.choices(colours, k=32 * 32)) for _ in range(12)]
    first, *others = (Image.frombytes("RGB", (32, 32), frame) for frame in frames)
    first.save(file := io.BytesIO(), "GIF", save_all=True, append_images=others, duration=200, loop=0)
    return file.getvalue(), frames


def bridge(folder, broker, bluetooth, displays=DISPLAYS, **more):
    config = {
        "mqtt": {"url": broker.url},
        "bluetooth": {"adapter": "none", "discover": False} | bluetooth,
        "displays": displays,
    }
    return Bridge(folder, config | more, env={"RUST_LOG": "pixelbridge=debug"})


def run(bridge, *arguments):
    """Runs a subcommand with the bridge's configuration."""
    command = [*bridge.command[:3], *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)


def doctor(bridge, check):
    return next(each for each in json.loads(run(bridge, "doctor", "--json").stdout) if each["check"] == check)


def wait_state(client, id, accept, since=0):
    return client.wait_json(f"pixelbridge/{id}/state", accept, since, 2 * PATIENCE)


def wait_error(client, id, words, since=0):
    return wait_state(client, id, lambda state: words in (state["error"] or ""), since)["error"]


def wait_radio(client, radio, since=0, ids=DISPLAYS):
    for id in ids:
        wait_state(client, id, lambda state: state["connected"] and state["radio"] == radio, since)


def show_gif(client, proxy, id, seed):
    since, (file, frames) = proxy.mark(), animation(seed)
    ack = client.command(id, "image", file)
    assert ack["status"] == "confirmed", ack
    proxy.wait_for_gif(id, frames, since)
    return frames


def reboot_in_mid_upload(client, proxy, id, seed):
    since, (file, frames) = proxy.mark(), animation(seed)
    proxy.steer("stall", id)
    client.publish(f"pixelbridge/{id}/set/image", file)
    proxy.wait("stalled", since)
    proxy.stop()
    assert not proxy.find("upload", since, kind="gif")
    proxy.start()
    proxy.wait_for_gif(id, frames, since)


def drop_panel(client, proxy, id, radio, seed):
    since = client.mark()
    proxy.steer("off", id)
    wait_state(client, id, lambda state: not state["connected"] and state["radio"] is None, since)
    since = client.mark()
    proxy.steer("on", id)
    wait_radio(client, radio, since, [id])
    show_gif(client, proxy, id, seed)


class HomeAssistant(Process):
    """It has the proxy, and our integration's files. Adding the integration is left to the test."""

    def __init__(self, folder, proxy):
        self.folder, self.port = folder / "hass", free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        shutil.copytree(HERE.parents[1] / "custom_components", self.folder / "custom_components")
        settings = f"http: {{server_host: 127.0.0.1, server_port: {self.port}}}\nconfig:\nbluetooth:\n"
        (self.folder / "configuration.yaml").write_text(settings)
        # With no default route, zeroconf has to be told which interface to use.
        (self.folder / ".storage").mkdir()
        network = {"version": 1, "data": {"configured_adapters": ["lo"]}}
        (self.folder / ".storage/core.network").write_text(json.dumps(network))
        command = [os.environ["HA_PYTHON"], HERE / "launch.py", self.folder, str(proxy.port)]
        caching = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        super().__init__(command, folder / "hass.log", env=caching)

    def start(self):
        (self.folder / "ready").unlink(missing_ok=True)
        super().start()

        def ready():
            assert self.process.poll() is None, self.log()
            return (self.folder / "ready").exists()

        until(ready, "Home Assistant", 10 * PATIENCE)
        self.tokens = json.loads((self.folder / "tokens.json").read_text())
        return self

    def socket(self, role="admin"):
        return Socket(f"ws://127.0.0.1:{self.port}/api/websocket", self.tokens[role])


class Socket:
    def __init__(self, url, token):
        self.socket, self.ids = connect(url, proxy=None, open_timeout=PATIENCE), itertools.count(1)
        self.token = token

    def __enter__(self):
        self.socket = self.socket.__enter__()
        self.receive()
        self.socket.send(json.dumps({"type": "auth", "access_token": self.token}))
        assert self.receive()["type"] == "auth_ok"
        return self

    def __exit__(self, *_):
        self.socket.close()

    def receive(self):
        return json.loads(self.socket.recv(PATIENCE))

    def ask(self, kind, **fields):
        """Returns the result message, and skips the events before it."""
        self.socket.send(json.dumps({"id": next(self.ids), "type": kind} | fields))
        while (answer := self.receive())["type"] != "result":
            pass
        return answer
