import contextlib
import subprocess

import pytest
from harness import Bridge, Client, Mosquitto
from PIL import Image, ImageDraw


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def client(broker):
    with Client(broker.port) as client:
        yield client


@pytest.fixture
def start(tmp_path, broker, client):
    """Starts the bridge with these displays."""
    with contextlib.ExitStack() as running:

        def start(env=None, **displays):
            config = {"mqtt": {"url": broker.url}, "displays": displays}
            bridge = running.enter_context(Bridge(tmp_path, config, env=env))
            for name in displays:
                client.wait(f"pixelbridge/{name}/availability")
            return bridge

        yield start


@pytest.fixture
def play_gif(tmp_path, broker, client):
    """Publishes 500 pixels square, red, green and blue in turn with a white top left corner."""
    frames = [Image.new("RGB", (500, 500), color) for color in ("red", "lime", "blue")]
    for frame in frames:
        ImageDraw.Draw(frame).rectangle((0, 0, 150, 150), "white")
    file = tmp_path / "some.gif"
    frames[0].save(file, save_all=True, append_images=frames[1:], duration=200, loop=0)

    def play(display):
        since, topic = client.mark(), f"pixelbridge/{display}"
        port = str(broker.port)
        subprocess.run(["mosquitto_pub", "-p", port, "-t", f"{topic}/set/image", "-f", file], check=True)
        return client.wait_json(f"{topic}/ack", lambda ack: ack["status"] != "queued", since)

    return play
