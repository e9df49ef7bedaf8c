"""Brokers with limits and access lists, outages, and wrong topics."""

import json
import signal
import subprocess
import time

import pytest
from harness import BINARY, PATIENCE, Bridge, Client, Mosquitto, until
from relay import UNACCEPTABLE_VERSION, Relay

INFO = "pixelbridge/bridge/test/info"
WILL = "pixelbridge/bridge/test/availability"
MATRIX = {"type": "matrix-v4", "simulated": True}


def doctor(bridge):
    command = [BINARY, "--config", bridge.config_file, "doctor", "--json"]
    result = subprocess.run(command, capture_output=True, timeout=PATIENCE)
    return result.returncode, {check["check"]: check for check in json.loads(result.stdout)}


def final_acks(client, display="hall", since=0):
    acks = map(json.loads, client.payloads(f"pixelbridge/{display}/ack", since))
    return {ack["id"]: ack for ack in acks if ack["status"] != "queued"}


def test_the_packet_limit_is_named(tmp_path, bridge):
    with Mosquitto(tmp_path, "allow_anonymous true\nmax_packet_size 2000000") as broker:
        with Client(broker.port) as client, bridge(broker.url) as running:
            assert client.wait_json(INFO)["max_packet_size"] == 2000000
            check = doctor(running)[1]["packet_size"]
            assert check["status"] == "warning" and "2000000 bytes" in check["message"]


def test_under_3_1_1_an_oversized_publish_is_skipped_and_named(tmp_path, bridge):
    with (
        Mosquitto(tmp_path, "allow_anonymous true\nmax_packet_size 2500") as broker,
        Client(broker.port) as client,
        Relay(broker, UNACCEPTABLE_VERSION) as relay,
        bridge(relay.url) as running,
    ):
        client.wait_online("hall")
        client.wait_json(INFO, lambda info: "pixelbridge_hall/config" in (info["broker_error"] or ""))
        assert "raise its maximum packet size" in running.log()
        since = client.mark()
        for text in "one", "two":
            assert client.command("hall", "show", {"text": text})["status"] == "sent"
        assert b"offline" not in client.payloads(WILL, since)


def test_a_frozen_broker_still_gets_mqtt_5(broker, client, bridge):
    broker.process.send_signal(signal.SIGSTOP)
    with bridge(broker.url) as running:
        # The first attempt gives up after 10 s, so the broker wakes during the one with 3.1.1.
        time.sleep(13)
        broker.process.send_signal(signal.SIGCONT)
        client.wait_online("hall")
        assert "with MQTT 5" in running.log() and "3.1.1" not in running.log()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_notification_that_waited_past_its_lifetime_expires(broker, client, bridge, how):
    with bridge(broker.url) as running:
        client.wait_online("hall")
        client.command("hall", "dismiss", {})
        running.stop(how)
        client.wait(WILL, lambda word: word == b"offline")
        for tag, keys in [("late", {"lifetime": 1}), ("in time", {"lifetime": 200})]:
            client.publish("pixelbridge/hall/set/notify", {"id": tag, "text": tag} | keys)
        time.sleep(1.5)
        since = client.mark()
        running.start()
        client.wait_online("hall", since)
        fresh = client.command("hall", "notify", {"text": "fresh", "lifetime": 1.4, "priority": 1})
        acks = until(lambda: "in time" in (acks := final_acks(client)) and acks, "the acks")
        assert acks["late"]["error"]["code"] == "expired"
        assert (acks["in time"]["status"], fresh["status"]) == ("sent", "sent")


def test_sensors_do_not_push_commands_out_of_the_queue(tmp_path):
    pages = {"pv": {"topic": "home/pv"}}
    hall = MATRIX | {"pages": pages, "awtrix": {"prefix": "clock", "topics": ["garden/#"]}}
    with (
        Mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 50") as broker,
        Client(broker.port) as client,
        Bridge(tmp_path, {"mqtt": {"url": broker.url}, "displays": {"hall": hall}}) as running,
    ):
        client.wait_online("hall")
        running.stop()
        for value in range(100):
            client.publish("home/pv", value)
            client.publish("garden/rain", value)
        client.publish("pixelbridge/hall/set/show", {"id": "ours", "text": "kept"})
        client.publish("clock/custom/a", {"id": "awtrix", "text": "kept"})
        running.start()
        until(lambda: final_acks(client).keys() >= {"ours", "awtrix"}, "both acks")


def test_an_access_list_that_denies_reading_is_found(tmp_path, bridge):
    (tmp_path / "acl").write_text("topic write pixelbridge/#\ntopic readwrite homeassistant/#\n")
    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker:
        with bridge(broker.url) as running:
            status, checks = doctor(running)
            assert status == 1 and "topic readwrite pixelbridge/#" in checks["topics"]["message"]
            assert checks["discovery"]["status"] == "ok"
            until(lambda: "does not pass our own messages back" in running.log(), "the warning")


def test_the_documented_access_list_is_enough(tmp_path, bridge):
    (tmp_path / "acl").write_text("topic readwrite pixelbridge/#\ntopic readwrite homeassistant/#\n")
    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker:
        with Client(broker.port) as client, bridge(broker.url) as running:
            client.wait_online("hall")
            assert client.command("hall", "text", "Hi")["status"] == "sent"
            assert {check["status"] for check in doctor(running)[1].values()} == {"ok"}
            assert client.wait_json(INFO)["broker_error"] is None


def test_a_wrong_topic_gets_one_hint_and_other_bridges_displays_get_none(broker, client, bridge):
    client.publish("pixelbridge/ball/info", {"bridge": "cellar"}, retain=True)
    with bridge(broker.url) as running:
        client.wait_online("hall")
        until(lambda: "pixelbridge/+/set/text" in broker.log(), "the subscription")
        for topic in [
            "ball/set/text",
            "kitchen/set/text",
            *["hall/text", "Hall/set/text"] * 5,
            "hal/set/text",
        ]:
            client.publish(f"pixelbridge/{topic}", "Hi")
        for display in "hall", "Hall", "hal":
            ack = client.wait_json(f"pixelbridge/{display}/ack")
            assert ack["status"] == "rejected" and "pixelbridge/hall/set/text" in ack["error"]["message"]
        assert len([message for message in client.messages if message.topic.endswith("/ack")]) == 3
        assert running.log().count("nothing was done with the message") == 3


def test_a_broker_that_allows_one_connection_keeps_the_bridge(tmp_path, bridge):
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "pixel", "secret"], check=True)
    with Mosquitto(tmp_path, f"password_file {tmp_path}/users\nuse_username_as_clientid true") as broker:
        with bridge(broker.url, username="pixel", password="secret") as running:
            until(lambda: "one connection only" in running.log(), "the end of the hints")
            until(lambda: running.log().count("connected to the broker") == 2, "the return")


def test_a_percent_sign_in_the_urls_password_is_explained(tmp_path, bridge):
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "pixel", "hunter%42"], check=True)
    with Mosquitto(tmp_path, f"password_file {tmp_path}/users") as broker:
        message = doctor(bridge(f"mqtt://pixel:hunter%42@127.0.0.1:{broker.port}"))[1]["broker"]["message"]
        assert "%25" in message and "hunter" not in message
        assert doctor(bridge(f"mqtt://pixel:hunter%2542@127.0.0.1:{broker.port}"))[0] == 0


def test_home_assistants_preview_does_not_follow_every_frame(broker, client, bridge):
    with bridge(broker.url):
        discovery = client.wait_json("homeassistant/device/pixelbridge_hall/config")
        topic = discovery["components"]["preview"]["image_topic"]
        client.wait_online("hall")
        client.command("hall", "set", {"effect": "plasma"})
        until(lambda: len(client.payloads("pixelbridge/hall/preview")) >= 4, "the first previews")
        since = client.mark()
        until(lambda: len(client.payloads("pixelbridge/hall/preview", since)) >= 2, "more previews")
        assert client.payloads(topic) and not client.payloads(topic, since)


def test_stopping_answers_a_thousand_waiting_commands_on_each_of_six_displays(tmp_path):
    ids = [f"panel{number}" for number in range(6)]
    # No device dials in, so the commands wait.
    displays = {
        name: {
            "type": "matrix-v4",
            "websocket": {"listen": "127.0.0.1:18000", "peer": f"127.0.0.{number + 2}"},
        }
        for number, name in enumerate(ids)
    }
    with (
        Mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 0") as broker,
        Client(broker.port) as client,
        Bridge(tmp_path, {"mqtt": {"url": broker.url}, "displays": displays}) as running,
    ):
        client.wait(WILL)
        lines = "".join(json.dumps({"id": number, "color": "red"}) + "\n" for number in range(1000)).encode()
        for name in ids:
            topic = f"pixelbridge/{name}/set/indicator"
            subprocess.run(
                ["mosquitto_pub", "-p", str(broker.port), "-q", "1", "-t", topic, "-l"],
                input=lines,
                check=True,
            )
        # The bridge takes messages in order, so this one's ack says that all have arrived.
        client.publish("pixelbridge/bridge/test/set/last")
        client.wait("pixelbridge/bridge/test/ack", timeout=5 * PATIENCE)
        assert running.stop() == 0
        client.wait(WILL, lambda word: word == b"offline")
        for name in ids:
            acks = [json.loads(ack) for ack in client.payloads(f"pixelbridge/{name}/ack")]
            finals = [(ack["id"], ack["error"]["code"]) for ack in acks if ack["status"] != "queued"]
            assert sorted(finals) == [(number, "stopped") for number in range(1000)]
