"""Pages that read entities. A twin display gets the page that we expect, and the two must look alike."""

import base64
import contextlib
import http.client
import io
import json
import select
import socket
import ssl
import subprocess
import threading
import time
from dataclasses import dataclass

import pytest
from harness import PATIENCE, Bridge, Client, Mosquitto, free_port, until
from hass import HomeAssistant
from PIL import Image

CONFIGURATION = """\
demo:
recorder: { commit_interval: 0 }
history:
energy:
timer: { egg: { duration: 540 } }
person: [{ id: kim, name: Kim }]
"""
PANEL = {"type": "matrix-v4", "simulated": True}
OUTSIDE = {"label": "Out", "value": "15.6", "unit": "°C", "icon": "mdi:thermometer"}


@dataclass
class Wall:
    hass: HomeAssistant
    broker: Mosquitto
    bridge: Bridge
    client: Client
    port: int

    def web(self, method, path, body=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        connection.request(method, path, body and json.dumps(body))
        answer = connection.getresponse().read()
        assert self.hass.token.encode() not in answer
        return answer if answer.startswith(b"\x89PNG") else json.loads(answer)

    def screen(self, display="wall"):
        png = self.web("GET", f"/api/displays/{display}/preview")
        return Image.open(io.BytesIO(png)).convert("RGB") if isinstance(png, bytes) else None

    def put(self, page):
        ack = self.client.command("wall", "page/live", page)
        assert (ack["status"], ack["warnings"]) == ("applied", [])

    def looks_like(self, expected):
        ack = self.client.command("twin", "page/live", expected)
        assert ack["status"] in ("confirmed", "sent", "applied"), ack
        # The previews follow within a second, and the old ones may be alike.
        time.sleep(1.2)
        until(
            lambda: (twin := self.screen("twin")) and twin.getbbox() and twin == self.screen(), expected, 30
        )

    def response(self, action, entity, **data):
        domain, service = action.split(".")
        call = {"domain": domain, "service": service, "service_data": data | {"entity_id": entity}}
        return self.hass.ask("call_service", return_response=True, **call)["response"][entity]


@pytest.fixture(scope="module")
def wall(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("sources"), free_port()
    with (
        Mosquitto(folder) as broker,
        Client(broker.port) as client,
        HomeAssistant(folder, broker, CONFIGURATION) as hass,
    ):
        (folder / "token").write_text(hass.token + "\n")
        config = {
            "mqtt": {"url": broker.url},
            "web": {"listen": f"127.0.0.1:{port}"},
            "homeassistant": {"url": hass.url, "token_file": "token", "allow_entities": ["*"]},
            "displays": {"wall": PANEL, "twin": PANEL},
        }
        with Bridge(folder, config) as bridge:
            client.wait_online("wall")
            client.wait_online("twin")
            yield Wall(hass, broker, bridge, client, port)
            token = (folder / "token").read_text().strip()
            assert token not in bridge.log()
            assert not [message.topic for message in client.messages if token.encode() in message.payload]


@pytest.fixture(autouse=True)
def no_complaints():
    """These tests have a Home Assistant of their own, whose demo complains of much."""


def test_a_sensor_with_the_users_precision(wall):
    wall.put({"entity": "sensor.outside_temperature", "label": "Out"})
    wall.looks_like(OUTSIDE)
    entry = {"entity_id": "sensor.outside_temperature", "options_domain": "sensor"}
    wall.hass.ask("config/entity_registry/update", options={"display_precision": 0}, **entry)
    wall.looks_like(OUTSIDE | {"decimals": 0})
    wall.hass.ask("config/entity_registry/update", options={"display_precision": None}, **entry)


def test_state_words_in_home_assistants_language(wall):
    wall.hass.set_state("binary_sensor.door", "on", device_class="door", friendly_name="Door")
    wall.put({"entity": "binary_sensor.door"})
    wall.looks_like({"label": "Door", "value": "Open", "icon": "mdi:door-open"})
    wall.hass.ask("config/core/update", language="de")
    wall.hass.set_state("binary_sensor.door", "off", device_class="door", friendly_name="Door")
    wall.looks_like({"label": "Door", "value": "Geschlossen", "icon": "mdi:door-closed"})
    wall.hass.ask("config/core/update", language="en")


def test_a_time_is_local(wall):
    wall.hass.ask("config/core/update", time_zone="Asia/Tokyo")
    moment = "2031-01-04T23:30:00+00:00"
    wall.hass.set_state("sensor.alarm", moment, device_class="timestamp")
    wall.put({"entity": "sensor.alarm", "icon": "alarm"})
    wall.looks_like({"label": "Alarm", "value": moment, "time_zone": "Asia/Tokyo", "icon": "alarm"})
    wall.hass.ask("config/core/update", time_zone="UTC")


def test_weather(wall):
    entity = "weather.demo_weather_south"
    state = wall.hass.wait(entity)
    wall.put({"entity": entity})
    forecast = wall.response("weather.get_forecasts", entity, type="daily")["forecast"]
    now = {"icon": state["state"], "value": state["attributes"]["temperature"], "unit": "°C"}
    wall.looks_like(now | {"forecast": forecast})


def test_calendar(wall):
    wall.put({"entity": "calendar.calendar_1", "icon": "calendar"})
    events = wall.response("calendar.get_events", "calendar.calendar_1", duration={"days": 7})["events"]
    wall.looks_like({"label": "Calendar 1", "icon": "calendar", "agenda": events})


def test_todo_list(wall):
    flow = json.loads(wall.hass.rest("POST", "/api/config/config_entries/flow", {"handler": "shopping_list"}))
    wall.hass.rest("POST", f"/api/config/config_entries/flow/{flow['flow_id']}", {})
    wall.hass.wait("todo.shopping_list")
    wall.put({"entity": "todo.shopping_list", "label": "Shop", "icon": "cart"})
    wall.hass.call("todo.add_item", "todo.shopping_list", item="Milk")
    wall.looks_like({"label": "Shop", "icon": "cart", "list": ["Milk"]})


def test_timer(wall):
    wall.put({"entity": "timer.egg", "label": "Egg", "icon": "egg"})
    wall.hass.call("timer.start", "timer.egg")
    end = wall.hass.wait("timer.egg", "active")["attributes"]["finishes_at"]
    wall.looks_like({"label": "Egg", "icon": "egg", "until": end})


def test_media_player_with_art(wall):
    # The demo's art is on the internet, so this player borrows a picture that Home Assistant serves.
    picture = io.BytesIO()
    Image.new("RGB", (64, 64), "teal").save(picture, "PNG")
    wall.client.publish("art/picture", picture.getvalue(), retain=True)
    wall.client.publish("homeassistant/image/art/config", {"name": "Art", "image_topic": "art/picture"})
    until(lambda: wall.hass.wait("image.art")["state"] != "unknown", "the picture")
    art = wall.hass.wait("image.art")["attributes"]["entity_picture"]
    wall.hass.set_state(
        "media_player.den", "paused", media_title="1.50", media_artist="B", entity_picture=art
    )
    wall.put({"entity": "media_player.den"})
    image = {"base64": base64.b64encode(picture.getvalue()).decode()}
    wall.looks_like({"playing": {"title": "1.50", "artist": "B", "paused": True}, "image": image})


def test_camera(wall):
    wall.put({"entity": "camera.demo_camera"})
    until(lambda: len(wall.screen().getcolors(1 << 24)) > 500, "a photograph")


def test_person_and_climate(wall):
    wall.hass.set_state("person.kim", "not_home", friendly_name="Kim")
    wall.put(
        {"entities": [{"entity": "person.kim", "icon": "account"}, {"entity": "climate.hvac", "icon": ""}]}
    )
    kim = {"label": "Kim", "value": "Away", "icon": "account"}
    wall.looks_like({"parts": [kim, {"label": "Hvac", "value": 22, "unit": "°C", "text": "→ 21°"}]})


def test_history_comes_from_the_recorder(wall):
    """The bridge sees only the last state, so only the recorder can give the chart a line."""

    def lit_pixels(page):
        draft = wall.web("POST", "/api/displays/wall/render", page | {"label": "Level", "icon": "eye"})
        picture = Image.open(io.BytesIO(base64.b64decode(draft["sheet"].split(",")[1]))).convert("L")
        return sum(picture.histogram()[1:])

    without_past = lit_pixels({"value": 9, "chart": {"type": "line", "values": [None] * 59 + [9]}})
    wall.hass.set_state("sensor.risen", "1")
    # Each point of the chart is a second.
    time.sleep(20)
    wall.hass.set_state("sensor.risen", "9")
    until(lambda: lit_pixels({"entity": "sensor.risen", "history": "1m"}) > without_past + 14, "the past", 6)


def test_energy(wall):
    solar = {"type": "solar", "stat_energy_from": "sensor.yield"}
    if wall.hass.ask("get_config")["version"].startswith("2025.4"):
        expected = {"parts": [{"icon": "mdi:solar-power", "value": 0, "unit": "kWh", "decimals": 1}]}
    else:
        wall.hass.set_state("sensor.pv", "3.2", unit_of_measurement="kW")
        solar["stat_rate"], expected = "sensor.pv", {"energy": {"solar": 3200}}
    wall.hass.ask("energy/save_prefs", energy_sources=[solar])
    wall.put({"energy": True})
    wall.looks_like(expected)


def test_template_and_when(wall):
    wall.hass.set_state("sensor.price", "1.50")
    wall.put({"template": "{{ states('sensor.price') }}", "when": {"entity": "sensor.price", "below": 2}})
    wall.looks_like({"text": "1.50"})
    wall.hass.set_state("sensor.price", "2.50")
    until(lambda: not wall.screen().getbbox(), "the page to leave")


def test_the_picker_and_the_starter(wall):
    listed = {entity["id"]: entity for entity in wall.web("GET", "/api/entities")["entities"]}
    outside = {"name": "Outside Temperature", "state": "15.6 °C", "icon": "mdi:thermometer", "suits": True}
    assert outside.items() <= listed["sensor.outside_temperature"].items()
    assert listed["binary_sensor.basement_floor_wet"]["state"] == "Dry"
    assert not listed["button.push"]["suits"]
    pages = [page["page"] for page in wall.web("GET", "/api/starter")["pages"]]
    assert "face" in pages[0] and pages[1]["entity"].startswith("weather.")
    assert {"entity": "sensor.outside_temperature"} in pages and len(pages) == 6


@contextlib.contextmanager
def relay(port, context=None):
    """Passes connections on to Home Assistant, as the Supervisor or a reverse proxy with TLS does."""

    def serve(outer):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as inner:
            outer = context.wrap_socket(outer, server_side=True) if context else outer
            inner.sendall(outer.recv(1 << 16).replace(b"GET /core/websocket ", b"GET /api/websocket "))
            while data := (ready := select.select([inner, outer], [], [])[0][0]).recv(1 << 16):
                (outer if ready is inner else inner).sendall(data)

    def accept():
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=serve, args=[listener.accept()[0]], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1]


def status_of(wall, folder, settings, env=None):
    """What another bridge reports once it has tried to connect."""
    since, config = wall.client.mark(), {"name": "other", "mqtt": {"url": wall.broker.url}}
    with Bridge(folder, config | {"homeassistant": settings}, env=env):

        def has_tried(info):
            return info["homeassistant"]["state"] not in ("off", "connecting")

        return wall.client.wait_json("pixelbridge/bridge/other/info", has_tried, since)["homeassistant"]


def test_tls_the_add_on_and_a_refused_token(wall, tmp_path):
    subprocess.run(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE".split(),
        cwd=tmp_path,
        check=True,
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    for trust, state in ({"ca_file": "cert.pem"}, "connected"), ({}, "away"):
        with relay(wall.hass.port, context) as port:
            status = status_of(
                wall, tmp_path, {"url": f"https://127.0.0.1:{port}", "token": wall.hass.token} | trust
            )
            assert status["state"] == state, status
    assert "ca_file" in status["error"]

    with relay(wall.hass.port) as port:
        supervisor = {"SUPERVISOR_URL": f"http://127.0.0.1:{port}", "SUPERVISOR_TOKEN": wall.hass.token}
        status = status_of(wall, tmp_path, {}, supervisor | {"ADDON_CONFIG_DIR": str(tmp_path)})
        assert (status["state"], status["addon"]) == ("connected", True)

    assert status_of(wall, tmp_path, {"url": wall.hass.url, "token": "wrong"})["state"] == "refused"


def test_all_resumes_after_both_have_restarted(wall):
    wall.put({"entity": "sensor.outside_temperature", "label": "Out"})
    wall.looks_like(OUTSIDE)
    wall.hass.stop()
    wall.looks_like({"label": "Out", "value": "unavailable", "icon": "mdi:thermometer"})
    wall.hass.start()
    wall.looks_like(OUTSIDE)
    since = wall.client.mark()
    wall.bridge.stop()
    wall.bridge.start()
    wall.client.wait_online("twin", since)
    wall.looks_like(OUTSIDE)
