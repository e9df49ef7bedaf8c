"""The README's first steps: the demo, and a GIF from mosquitto_pub."""

import io
import random
import subprocess

import pytest
from harness import Bridge, Client, Mosquitto, free_port, listening, until
from PIL import Image, ImageDraw

RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
# The wired displays' firmware acknowledges nothing.
FINAL_STATUS = {
    "idotmatrix": "confirmed",
    "ipixel": "confirmed",
    "badge": "confirmed",
    "matrix-v4": "sent",
    "spi-screen": "sent",
    "wled": "sent",
}


@pytest.fixture(scope="module", params=["embedded", "mosquitto"])
def demo(request, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("demo"), free_port()
    # With no `url`, the bridge uses a broker that is there, or else starts its own.
    broker = Mosquitto(folder, port=port).start() if request.param == "mosquitto" else None
    with Bridge(folder, {"mqtt": {"listen": f"127.0.0.1:{port}"}}, "--demo") as bridge:
        until(lambda: listening(port), "the broker")
        with Client(port) as client:
            yield port, client
        assert ("embedded broker listens" in bridge.log()) == (broker is None)
    if broker:
        broker.stop()


@pytest.fixture(scope="module")
def gif(tmp_path_factory):
    """Quarters of red, green, black and white, with a small blue dot that moves along the top."""
    frames = []
    for step in range(4):
        frames.append(Image.new("RGB", (500, 500)))
        draw = ImageDraw.Draw(frames[-1])
        for corner, color in [((0, 0), RED), ((250, 0), GREEN), ((250, 250), WHITE)]:
            draw.rectangle([corner, (corner[0] + 249, corner[1] + 249)], color)
        draw.ellipse([step * 120, 0, step * 120 + 50, 50], BLUE)
    path = tmp_path_factory.mktemp("gif") / "quarters.gif"
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=200, loop=0)
    return path


def quarters(png):
    """The middle of each quarter of the square in the centre."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    x, y, step = picture.width // 2, picture.height // 2, min(picture.size) // 4
    return [picture.getpixel((x + dx, y + dy)) for dy in (-step, step) for dx in (-step, step)]


@pytest.mark.parametrize("display", FINAL_STATUS)
def test_a_gif_arrives(demo, gif, display):
    port, client = demo
    client.wait_online(display)
    topic = f"pixelbridge/{display}"
    subprocess.run(["mosquitto_pub", "-p", str(port), "-t", f"{topic}/set/image", "-f", gif], check=True)
    ack = client.wait_json(f"{topic}/ack", lambda ack: ack["status"] != "queued")
    assert (ack["command"], ack["status"]) == ("image", FINAL_STATUS[display]), ack

    def is_right(png):
        found = quarters(png)
        if display == "badge":
            return max(found[2]) < 60 and max(found[3]) > 128
        pairs = zip(sum(found, ()), RED + GREEN + (0, 0, 0) + WHITE, strict=True)
        return all(abs(got - wanted) < 40 for got, wanted in pairs)

    client.wait(f"{topic}/preview", is_right)


def test_a_long_upload_reports_its_progress(demo):
    _, client = demo
    noise, gif = random.Random(1), io.BytesIO()
    frames = [Image.frombytes("RGB", (32, 32), noise.randbytes(32 * 32 * 3)) for _ in range(10)]
    frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], duration=200, loop=0)
    client.wait_online("idotmatrix")
    assert client.command("idotmatrix", "image", gif.getvalue())["status"] == "confirmed"
    client.wait_json(
        "pixelbridge/idotmatrix/progress", lambda progress: 0 < progress["sent"] < progress["total"]
    )
