"""The shipped blueprints, as a user would fill them in."""

import io
import json

import pytest
from harness import until
from PIL import Image

TITLES = ['"Heroes" {{ 6 * 7 }} {% x %}\nit\'s a \\ back\\nslash é', "1.50", "[1, 2]", "{'a': 1}"]


@pytest.fixture
def use(home):
    def use(blueprint, **inputs):
        """The first input of a page's blueprint is its entity."""
        inputs["display"] = home.hass.devices()["hall"]["id"]
        since = home.client.mark()
        home.hass.load(
            "automation", [{"use_blueprint": {"path": f"pixelbridge/{blueprint}.yaml", "input": inputs}}]
        )
        if blueprint not in ("button", "camera_snapshot"):
            # A page is sent, or removed, as soon as its automation is saved.
            entity = next(iter(inputs.values()))
            home.client.wait(f"pixelbridge/hall/set/page/{entity.split('.')[1]}", since=since)
            home.client.wait_json("pixelbridge/hall/ack", lambda ack: ack["command"] == "page", since)
        # Nothing from an earlier test may cover the playlist.
        for command in ("dismiss", "clear"):
            home.client.command("hall", command, {})

    yield use
    home.hass.load("automation", [])


@pytest.fixture
def camera(home):
    """A real camera entity that sees green."""
    picture = io.BytesIO()
    Image.new("RGB", (640, 480), "lime").save(picture, "JPEG")
    home.client.publish("door/picture", picture.getvalue(), retain=True)
    home.client.publish("homeassistant/camera/door/config", {"name": "Door", "topic": "door/picture"})
    state = home.hass.wait("camera.door")

    def has_picture():
        try:
            return home.hass.rest("GET", "/api/camera_proxy/camera.door")
        except AssertionError:
            return False

    until(has_picture, "the camera's picture")
    return state


def page(home, entity, state, **attributes):
    """Sets the entity, and returns the page that the display then took."""
    name = entity.split(".")[1]
    before = home.client.payloads(f"pixelbridge/hall/set/page/{name}")[-1]

    def change():
        # The clock renews a page every five minutes. This renews it at the worst moment.
        home.hass.rest("POST", "/api/events/automation_reloaded")
        home.hass.set_state(entity, state, **attributes)

    payload = home.reaches("hall", f"page/{name}", change, renewal=before)

    def listed():
        return name in json.loads(home.client.payloads("pixelbridge/hall/state")[-1])["pages"]

    until(lambda: listed() == bool(payload), f"the page {name}")
    return json.loads(payload) if payload else None


def test_notify(home):
    displays = [home.hass.devices()[display]["id"] for display in ("matrix-v4", "hall")]
    blueprint = {"path": "pixelbridge/notify.yaml", "input": {"displays": displays}}
    home.hass.load("script", {"tell": {"use_blueprint": blueprint}})

    def tell(display, **fields):
        sent = json.loads(
            home.reaches(
                display, "notify", lambda: home.hass.rest("POST", "/api/services/script/tell", fields)
            )
        )
        for each in "matrix-v4", "hall":
            home.client.command(each, "dismiss", {})
        return sent

    looks = {"icon": "mdi:bell", "color": [255, 0, 0], "duration": 3}
    looks |= {"wake": True, "priority": 5, "hold": True}
    assert tell("matrix-v4", title="Door", message="Ding", **looks) == {"text": "Door\nDing"} | looks
    for title in TITLES:
        assert tell("hall", message=title)["text"] == title


def test_sensor_page(home, use):
    home.hass.set_state("sensor.lounge", "unknown")
    use("sensor_page", sensor="sensor.lounge", label='"In"')
    shown = page(home, "sensor.lounge", "21.5", unit_of_measurement="°C", device_class="temperature")
    assert {"label": '"In"', "value": "21.5", "unit": "°C", "icon": "thermometer"}.items() <= shown.items()
    assert page(home, "sensor.lounge", "{{ 6 * 7 }}")["value"] == "{{ 6 * 7 }}"
    assert page(home, "sensor.lounge", "unavailable") is None

    use("sensor_page", sensor="binary_sensor.door")
    shown = page(home, "binary_sensor.door", "on", device_class="door", friendly_name="Door")
    assert (shown["label"], shown["value"]) == ("Door", "Open")


def test_weather(home, use):
    use("weather", weather="weather.home", overlay=True)
    shown = page(home, "weather.home", "rainy", temperature=-3.4)
    assert (shown["text"], shown["icon"], shown["overlay"]) == ("-3°", "rainy", "rain")
    assert page(home, "weather.home", "clear-night")["text"] is None
    assert page(home, "weather.home", "unavailable") is None


def test_progress(home, use):
    use("progress", progress="sensor.washer", wake=True, priority=2, hold=True)
    assert page(home, "sensor.washer", "40")["progress"] == 40
    done = home.reaches("hall", "notify", lambda: page(home, "sensor.washer", "100"))
    assert {"text": "Done", "wake": True, "priority": 2, "hold": True}.items() <= json.loads(done).items()


def test_now_playing(home, use, camera):
    use("now_playing", player="media_player.den", address=home.hass.url + "/")
    for title in TITLES:
        assert page(home, "media_player.den", "playing", media_title=title)["text"] == title
    art = camera["attributes"]["entity_picture"]
    shown = page(home, "media_player.den", "playing", media_title="A", media_artist="B", entity_picture=art)
    assert (shown["text"], shown["image"]) == ("A - B", {"url": home.hass.url + art})
    assert page(home, "media_player.den", "paused") is None


def test_camera_snapshot_follows_the_installations_address(home, use, camera):
    when = [{"trigger": "state", "entity_id": "binary_sensor.bell", "to": "on"}]
    use("camera_snapshot", camera="camera.door", when=when, duration=600)
    since = home.client.mark()
    home.reaches("hall", "notify", lambda: home.hass.set_state("binary_sensor.bell", "on"))

    def is_green(png):
        red, green, blue = Image.open(io.BytesIO(png)).convert("RGB").getpixel((0, 0))
        return green > 200 and red + blue < 60

    home.client.wait("pixelbridge/hall/preview", is_green, since)


def test_a_button_press_fires_an_automation(home, use):
    say = {"action": "text.set_value", "target": {"entity_id": "text.matrix_v4_text"}}
    use(
        "button", button="button_2", actions=[say | {"data": {"value": "{{ trigger.payload_json.button }}!"}}]
    )

    def press():
        home.matrix.press(0)
        home.matrix.press(1)

    assert home.reaches("matrix-v4", "text", press) == b"1!"
