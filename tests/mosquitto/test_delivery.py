"""Nothing lost and nothing done twice."""

import json
import signal
import subprocess

import pytest
from harness import Client, until
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from relay import UNACCEPTABLE_VERSION, Relay

WILL = "pixelbridge/bridge/test/availability"


def final_acks(client, display="hall"):
    acks = map(json.loads, client.payloads(f"pixelbridge/{display}/ack"))
    return [ack for ack in acks if ack["status"] != "queued"]


def mosquitto_pub(broker, topic, *options, **run):
    subprocess.run(["mosquitto_pub", "-p", str(broker.port), "-t", topic, *options], check=True, **run)


def test_an_oversize_picture_is_rejected_on_the_same_connection(broker, client, bridge, tmp_path):
    picture = tmp_path / "large.png"
    picture.write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(40 << 20))
    with bridge(broker.url):
        client.wait_online("hall")
        mosquitto_pub(broker, "pixelbridge/hall/set/image", "-q", "1", "-f", picture)
        ack = client.wait_json("pixelbridge/hall/ack")
        assert (ack["status"], ack["error"]["code"]) == ("rejected", "limit")
        assert client.command("hall", "show", {"text": "Hi"})["status"] == "sent"
        assert client.payloads(WILL) == [b"online"]


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 0)])
def test_offline_is_retained_and_a_command_waits_for_the_restart(broker, client, bridge, how, status):
    with bridge(broker.url) as running:
        client.wait(WILL)
        assert running.stop(how) == status
        client.wait(WILL, lambda word: word == b"offline")
        with Client(broker.port) as latecomer:
            assert latecomer.wait(WILL) == b"offline"
        client.publish("pixelbridge/hall/set/text", "while away")
        running.start()
        client.wait_json("pixelbridge/hall/state", lambda state: state["text"] == "while away")
        assert [ack["status"] for ack in until(lambda: final_acks(client), "the ack")] == ["sent"]


def test_a_broker_that_restarts_empty_gets_every_retained_topic(broker, bridge):
    def retained(since_ack):
        with Client(broker.port) as client:
            client.wait_online("hall")
            client.command("hall", "show", {"text": since_ack})
            client.wait("pixelbridge/hall/preview")
        with Client(broker.port) as client:
            client.command("hall", "dismiss", {})
            return {message.topic for message in client.messages if message.retain}

    with bridge(broker.url):
        before = retained("before")
        broker.stop()
        broker.start()
        assert retained("after") == before
        assert len(before) == 10, "five of the display, three of the bridge, two for discovery"


@pytest.mark.parametrize("refusal", [None, UNACCEPTABLE_VERSION], ids=["5", "3.1.1"])
def test_a_redelivered_command_runs_once_and_a_repeated_one_twice(broker, client, bridge, refusal):
    with Relay(broker, refusal) as relay, bridge(relay.url):
        client.wait_online("hall")
        client.command("hall", "dismiss", {})
        relay.lose_pubacks = True
        for _ in range(2):
            client.publish("pixelbridge/hall/set/notify", {"id": "same", "text": "Ding", "hold": True})
        client.wait_json("pixelbridge/hall/state", lambda state: state["notifications"] == 2)

        since = client.mark()
        relay.cut()
        client.wait(WILL, lambda word: word == b"online", since)
        client.command("hall", "settings", {"paused": True})
        state = client.wait_json("pixelbridge/hall/state", lambda state: state["paused"])
        assert state["notifications"] == 2
        resent = [line for line in broker.log().splitlines() if "(d1," in line and "set/notify" in line]
        assert len(resent) == 2


@pytest.mark.parametrize(
    ("qos", "family", "shown"), [("0", "matrix-v4", "sent"), ("1", "ipixel", "confirmed")]
)
def test_a_burst_of_500(broker, client, bridge, qos, family, shown):
    lines = "".join(json.dumps({"id": number, "text": number}) + "\n" for number in range(500))
    with bridge(broker.url, family=family):
        client.wait_online("hall")
        mosquitto_pub(broker, "pixelbridge/hall/set/show", "-q", qos, "-l", input=lines.encode())
        until(lambda: len(final_acks(client)) >= 500, "500 acks")
        client.wait_json("pixelbridge/hall/state", lambda state: state["text"] == "499")
    client.wait(WILL, lambda word: word == b"offline")
    acks = {ack["id"]: ack["status"] for ack in final_acks(client)}
    assert len(final_acks(client)) == len(acks) == 500
    assert acks[499] == shown and set(acks.values()) <= {shown, "sent", "superseded"}


def test_response_topics(broker, client, bridge):
    with bridge(broker.url):
        client.wait_online("hall")
        for number, topic in enumerate(["replies/#", "$SYS/reply", "a/" * 300, "replies/1"]):
            properties = Properties(PacketTypes.PUBLISH)
            properties.ResponseTopic, properties.CorrelationData = topic, b"\x00\xff"
            client.publish("pixelbridge/hall/set/show", {"id": number, "text": number}, properties=properties)
            client.wait_json("pixelbridge/hall/ack", lambda ack, number=number: ack["id"] == number)
        assert client.wait_json("replies/1")["id"] == 3
        response = next(message for message in client.messages if message.topic == "replies/1")
        assert response.properties.CorrelationData == b"\x00\xff"
        assert client.payloads(WILL) == [b"online"]


def test_two_bridges(broker, client, bridge):
    with bridge(broker.url, "attic", ["loft", "shared"]) as attic:
        client.wait_online("loft")
        with bridge(broker.url, "cellar", ["store", "shared"]) as cellar:
            client.wait_online("store")
            for display in "loft", "store":
                assert client.command(display, "text", "Hi")["status"] == "sent"
            until(lambda: 'bridge "cellar" also has a display with the id shared' in attic.log(), "a warning")
            until(lambda: 'bridge "attic" also has a display with the id shared' in cellar.log(), "a warning")

        since = client.mark()
        with bridge(broker.url, "cellar", []):
            topic = "homeassistant/device/pixelbridge_store/config"
            until(lambda: b"" in client.payloads(topic, since), "the sweep")
            client.command("loft", "dismiss", {})
            client.publish("pixelbridge/store/set/text", "for its next bridge")
            until(lambda: "pixelbridge-cellar pixelbridge/store/set/#" in broker.log(), "the unsubscription")
        assert all(message.payload for message in client.messages if "loft" in message.topic)
        assert client.payloads("pixelbridge/loft/availability") == [b"online"]
        assert client.payloads("pixelbridge/shared/availability")[-1] == b"online"
        assert len(final_acks(client, "store")) == 1
