"""What the simulated panel shows, with a real web server, signals and restarts."""

import io
import json
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from harness import Bridge, Client, Mosquitto, until
from PIL import Image

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
PURPLE = (255, 0, 255)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def client(broker):
    with Client(broker.port) as client:
        yield client


@pytest.fixture
def server():
    """Serves a red picture once `release` is set, and an error for /bad."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.paths.append(self.path)
            if self.path == "/bad":
                return self.send_error(500)
            server.release.wait()
            self.send_response(200)
            self.end_headers()
            Image.new("RGB", (32, 32), RED).save(self.wfile, "PNG")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.release = [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.release.set()
        server.shutdown()


def config(broker, **panel):
    displays = {"a": {"type": "idotmatrix", "simulated": True} | panel}
    return {"mqtt": {"url": broker.url}, "media": {"allow_hosts": ["127.0.0.1"]}, "displays": displays}


def shows(client, color):
    """Waits until the corner of the panel has this hue. A picture behind text mixes with the background."""

    def hue():
        previews = client.payloads("pixelbridge/a/preview")
        corner = previews and Image.open(io.BytesIO(previews[-1])).convert("RGB").getpixel((0, 0))
        return tuple(255 if level else 0 for level in corner)

    until(lambda: hue() == color, f"the colour {color}")


def state(client):
    return json.loads(client.payloads("pixelbridge/a/state")[-1])


def test_a_slow_or_failed_picture_holds_up_nothing(tmp_path, broker, client, server):
    with Bridge(tmp_path, config(broker)):
        client.wait_online("a")
        song = {"text": "A", "background": "blue", "fit": "cover", "image": f"{server.url}/slow"}
        client.publish("pixelbridge/a/set/page/song", song | {"id": "song"})
        shows(client, BLUE)
        assert client.command("a", "notify", {"background": "lime", "hold": True})["status"] == "confirmed"
        client.command("a", "dismiss", {})
        assert client.wait_json("pixelbridge/a/ack", lambda ack: ack["id"] == "song")["status"] == "queued"
        server.release.set()
        shows(client, PURPLE)
        assert client.command("a", "page/song", song | {"text": "B"})["warnings"] == []
        assert server.paths == ["/slow"]

        ack = client.command("a", "page/song", song | {"image": f"{server.url}/bad"})
        assert ack["status"] == "confirmed" and "500" in ack["warnings"][0]
        shows(client, BLUE)


def test_a_reload_loses_nothing_and_the_changed_file_wins(tmp_path, broker, client):
    with Bridge(tmp_path, config(broker, pages={"p": {"background": "red"}})) as bridge:
        client.wait_online("a")
        assert "configuration has" in client.command("a", "page/p", {"background": "white"})["warnings"][0]
        client.command("a", "notify", {"background": "lime", "hold": True})
        assert "set/dismiss" in client.command("a", "scoreboard", {"left": 3})["warnings"][0]
        bridge.configure(config(broker, name="Hall", pages={"p": {"background": "blue"}}))
        bridge.process.send_signal(signal.SIGHUP)
        until(lambda: state(client)["page_owners"] == {"p": "config"}, "the reload")
        shows(client, GREEN)
        assert (state(client)["notifications"], state(client)["scores"]) == (1, [3, 0])
        assert bridge.log().count("a: connected") == 1
        client.command("a", "clear", {})
        client.command("a", "dismiss", {})
        shows(client, BLUE)

        assert state(client)["unknown"] == ["state", "brightness"]
        scene = {key: state(client)[key] for key in ("state", "brightness", "color", "effect")}
        client.command("a", "set", scene)
        assert state(client)["showing"] == "page"


def test_one_bad_saved_page_costs_only_itself(tmp_path, broker, client):
    with Bridge(tmp_path, config(broker)) as bridge:
        client.wait_online("a")
        client.command("a", "page/bad", {"background": "red"})
        client.command("a", "page/good", {"background": "blue"})
        bridge.stop()
        saved = tmp_path / "test.data/displays/a.json"
        saved.write_text(saved.read_text().replace("#ff0000", "no colour"))
        bridge.start()
        shows(client, BLUE)
        assert state(client)["pages"] == ["good"] and '"bad"' in state(client)["load_error"]
