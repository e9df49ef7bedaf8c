"""The AWTRIX API through a real broker."""

import json
import os
from pathlib import Path

import pytest
from harness import Bridge, Client, Mosquitto, until

SAMPLES = Path(os.environ["PIXELBRIDGE_REFERENCE"], "ecosystem", "awtrix-payloads.jsonl")
MATRIX = {"type": "matrix-v4"}
ACKS, STATE = "pixelbridge/panel/ack", "pixelbridge/panel/state"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        yield mosquitto


@pytest.fixture
def client(broker):
    with Client(broker.port) as listener:
        yield listener


def config(broker, display=MATRIX, **awtrix):
    panel = display | {"simulated": True, "awtrix": {"prefix": "clock"} | awtrix}
    return {"mqtt": {"url": broker.url}, "displays": {"panel": panel}}


def final_acks(client, since=0):
    return [ack for ack in map(json.loads, client.payloads(ACKS, since)) if ack["status"] != "queued"]


def send(client, topic, payload=b""):
    since = client.mark()
    client.publish(f"clock/{topic}", payload)
    return until(lambda: final_acks(client, since), f"the ack of {topic}")[0]


@pytest.mark.parametrize(
    "display", [MATRIX, {"type": "idotmatrix", "size": "32x32"}], ids=lambda display: display["type"]
)
def test_every_published_payload_gets_one_good_ack(tmp_path, broker, client, display):
    samples = [json.loads(line) for line in SAMPLES.read_text().splitlines()]
    assert len(samples) >= 30
    commands = []
    for sample in samples:
        commands.append((sample["topic_suffix"], sample["payload"]))
        if sample["topic_suffix"] == "notify":
            commands.append(("notify/dismiss", ""))
    with Bridge(tmp_path, config(broker, display)):
        client.wait_online("panel")
        for topic, payload in commands:
            ack = send(client, topic, payload)
            assert ack["status"] in ("confirmed", "sent", "applied"), (payload, ack)
        client.wait_json(STATE, lambda state: {"Time", "myčka", "plain"} <= set(state["pages"]))
    client.wait("pixelbridge/bridge/test/availability", lambda word: word == b"offline")
    assert [ack["command"] for ack in final_acks(client)] == [topic for topic, _ in commands]


def test_retained_apps_and_values_apply_and_notifications_do_not(tmp_path, broker, client):
    client.publish("clock/notify", {"text": "old"}, retain=True)
    client.publish("clock/custom/room", {"text": "{{home/t}}", "color": "00ff00"}, retain=True)
    client.publish("home/t", "8", retain=True)

    def screen():
        since = client.mark()
        send(client, "sendscreen")
        return client.wait_json("clock/screen", since=since)

    with Bridge(tmp_path, config(broker, topics=["home/#"])):
        refusal = client.wait_json(ACKS, lambda ack: ack["command"] == "notify")
        assert refusal["error"]["code"] == "retained"
        until(lambda: len(final_acks(client)) == 2, "the app's ack")
        client.wait("clock/stats/currentApp", lambda name: name == b"room")
        top_rows = 2 * 32
        until(lambda: any(pixel == 0x00FF00 for pixel in screen()[:top_rows]), "the digit")
        client.publish("home/t", "-")
        until(lambda: not any(screen()[:top_rows]), "the dash")


def test_an_identity_goes_when_it_is_switched_off_between_runs(tmp_path, broker, client):
    with Bridge(tmp_path, config(broker, discovery=True)):
        found = until(lambda: [m for m in client.messages if b"Blueforcer" in m.payload], "the identity")[0]
        state_topic = json.loads(found.payload)["components"]["device_topic"]["state_topic"]
        assert client.wait(state_topic) == b"clock"
    with Bridge(tmp_path, config(broker)):
        for topic in (found.topic, state_topic):
            client.wait(topic, lambda payload: payload == b"")
