"""Each entity's action reaches its display, and the display's answer comes back."""

import io
import json

import pytest
from conftest import FAMILIES
from harness import until
from PIL import Image

AWKWARD = "He said \"{{ 6 * 7 }}\" \\ {% if %} b'x' é"


@pytest.fixture(scope="module", autouse=True)
def all_enabled_after_a_restart(home):
    before = home.hass.entities()
    for entity, entry in before.items():
        if entry["disabled_by"]:
            home.hass.ask("config/entity_registry/update", entity_id=entity, disabled_by=None)
    home.hass.stop()
    home.hass.start()
    home.wait_until_all_available()
    assert home.states().keys() == before.keys()
    assert home.hass.complaints() == []


def act(home, display, command, action, entity, **data):
    return home.reaches(display, command, lambda: home.hass.call(action, entity, **data))


@pytest.mark.parametrize("display", FAMILIES)
def test_light_text_and_notify(home, display):
    name, hass = display.replace("-", "_"), home.hass
    act(home, display, "set", "light.turn_off", f"light.{name}")
    hass.wait(f"light.{name}", "off")
    act(home, display, "set", "light.turn_on", f"light.{name}", brightness_pct=40, rgb_color=[255, 0, 0])
    hass.wait(f"light.{name}", "on", brightness=102, rgb_color=[255, 0, 0])
    act(home, display, "text", "text.set_value", f"text.{name}_text", value="Hi")
    hass.wait(f"text.{name}_text", "Hi")
    assert act(home, display, "notify", "notify.send_message", f"notify.{name}", message="Ding") == b"Ding"
    act(home, display, "dismiss", "button.press", f"button.{name}_dismiss")


def test_text_stays_text(home):
    act(home, "hall", "text", "text.set_value", "text.hall_text", value=AWKWARD)
    home.hass.wait("text.hall_text", AWKWARD)
    home.client.command("hall", "text", "x" * 300)
    until(lambda: home.states()["text.hall_text"].startswith("xxx"), "the long text")
    act(home, "hall", "clear", "button.press", "button.hall_clear")
    home.hass.wait("text.hall_text", "")


def test_effect_and_preview(home):
    act(home, "hall", "set", "light.turn_on", "light.hall", effect="fire")
    home.hass.wait("light.hall", "on", effect="fire")
    page = json.dumps({"background": "blue", "hold": True})
    act(home, "hall", "notify", "notify.send_message", "notify.hall", message=page)

    def corner():
        png = home.hass.rest("GET", "/api/image_proxy/image.hall_preview")
        return Image.open(io.BytesIO(png)).convert("RGB").getpixel((0, 0))

    until(lambda: corner() == (0, 0, 255), "a blue preview")
    act(home, "hall", "dismiss", "button.press", "button.hall_dismiss")
    act(home, "hall", "set", "light.turn_on", "light.hall", effect="none")
    home.hass.wait("light.hall", "on", effect="none")


def test_strip(home):
    act(home, "hall", "strip", "light.turn_on", "light.hall_strip", brightness_pct=40, rgb_color=[0, 255, 0])
    effect = home.hass.wait("light.hall_strip", "on", brightness=102, rgb_color=[0, 255, 0])["attributes"][
        "effect_list"
    ][1]
    act(home, "hall", "strip", "light.turn_on", "light.hall_strip", effect=effect)
    home.hass.wait("light.hall_strip", "on", effect=effect, brightness=102)
    act(home, "hall", "strip", "light.turn_off", "light.hall_strip")
    home.hass.wait("light.hall_strip", "off")


def test_pages(home):
    home.client.command("hall", "clear")
    act(home, "hall", "goto", "select.select_option", "select.hall_page", option="two")
    home.hass.wait("select.hall_page", "two")
    act(home, "hall", "previous", "button.press", "button.hall_previous")
    home.hass.wait("select.hall_page", "one")
    act(home, "hall", "next", "button.press", "button.hall_next")
    home.hass.wait("select.hall_page", "two")

    home.client.command("hall", f"page/{AWKWARD}", {"text": "3"})
    home.client.command("hall", "goto", {"page": AWKWARD})
    home.hass.wait("select.hall_page", AWKWARD, options=["one", "two", AWKWARD])
    act(home, "hall", "goto", "select.select_option", "select.hall_page", option=AWKWARD)
    home.client.command("hall", f"page/{AWKWARD}")
    home.hass.wait("select.hall_page", options=["one", "two"])


@pytest.mark.parametrize(
    ("entity", "command", "value", "state"),
    [
        ("select.hall_rotation", "set", "180", {"rotation": 180}),
        ("select.hall_folder", "play", "holiday", {"folder": "holiday"}),
        ("select.idotmatrix_clock_face", "clock", "Alarm clock", {"clock_style": 5}),
        ("select.idotmatrix_clock_style", "clock", "2", {"clock_style": 2}),
        ("number.hall_page_duration", "settings", "1800", {"page_duration": 1800}),
        ("number.idotmatrix_countdown", "countdown", "90", {"clock_style": None}),
        ("number.idotmatrix_score_left", "scoreboard", "3", {"scores": [3, 0]}),
        ("number.idotmatrix_score_right", "scoreboard", "7", {"scores": [3, 7]}),
        ("switch.hall_cycle_pages", "settings", "off", {"paused": True}),
        ("switch.hall_cycle_pages", "settings", "on", {"paused": False}),
        ("switch.hall_quiet_hours", "settings", "off", {"quiet_hours": False}),
    ],
)
def test_settings(home, entity, command, value, state):
    domain, display = entity.split("_")[0].split(".")
    action, data = {
        "select": ("select_option", {"option": value}),
        "number": ("set_value", {"value": value}),
        "switch": (f"turn_{value}", {}),
    }[domain]
    since = home.client.mark()
    act(home, display, command, f"{domain}.{action}", entity, **data)
    home.client.wait_json(f"pixelbridge/{display}/state", lambda now: state.items() <= now.items(), since)
    until(lambda: home.states()[entity].removesuffix(".0") == value, f"{entity} to be {value}")


def test_sync_time_locate_release_and_reconnect(home):
    for command in "sync_time", "locate":
        display = next(family for family in FAMILIES if f"button.{family}_{command}" in home.states())
        act(home, display, command, "button.press", f"button.{display}_{command}")
    act(home, "ipixel", "release", "button.press", "button.ipixel_release")
    home.hass.wait("binary_sensor.ipixel_connected", "off")
    act(home, "ipixel", "reconnect", "button.press", "button.ipixel_reconnect")
    home.wait_until_all_available()


def test_sensors(home):
    home.client.command("idotmatrix", "text", "sensors")
    home.hass.wait("sensor.idotmatrix_last_result", "confirmed")
    for display, key, topic in [
        ("ipixel", "firmware", "info"),
        ("ipixel", "signal", "state"),
        ("badge", "battery", "state"),
        ("badge", "flash_writes_today", "state"),
    ]:
        value = json.loads(home.client.payloads(f"pixelbridge/{display}/{topic}")[-1])[key]
        home.hass.wait(f"sensor.{display}_{key}", str(value))
    home.hass.wait("sensor.pixelbridge_test_displays", "6")
    home.hass.wait("sensor.pixelbridge_test_nearby", "0")
    home.hass.wait("binary_sensor.pixelbridge_test_conflict", "off")


def test_the_scan_button_reaches_the_bridge(home):
    home.hass.call("button.press", "button.pixelbridge_test_scan")
    ack = home.client.wait_json("pixelbridge/bridge/test/ack", lambda ack: ack["command"] == "scan")
    assert ack["status"] == "failed", "there is no Bluetooth here"


def test_events(home):
    home.matrix.press(1)
    home.hass.wait("event.hall_button", event_type="press", button=1)
    home.client.command("hall", "show", {"id": "bad", "color": AWKWARD})
    home.hass.wait("event.hall_delivery_problem", event_type="rejected", code="invalid", command_id="bad")
