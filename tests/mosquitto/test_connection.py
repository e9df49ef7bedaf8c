"""Logins, TLS and protocol versions."""

import subprocess

import pytest
from harness import Client, Mosquitto, free_port, until
from relay import UNACCEPTABLE_VERSION, Relay

PASSWORD = "correct horse #1"


def with_second_listener(folder, settings):
    """A broker whose own port is open, and the port of a listener with these settings."""
    port = free_port()
    broker = Mosquitto(folder, f"allow_anonymous true\nlistener {port} 127.0.0.1\n{settings}")
    conf = broker.command[-1]
    conf.write_text("per_listener_settings true\n" + conf.read_text())
    return broker, port


def tls(keys, more=""):
    files = f"cafile {keys}/ca.crt\ncertfile {keys}/server.crt\nkeyfile {keys}/server.key"
    return f"allow_anonymous true\n{files}\n{more}"


def assert_works(broker):
    with Client(broker.port) as client:
        client.wait_online("hall")
        assert client.command("hall", "text", "Hi")["status"] == "sent"


def assert_advises(bridge, advice):
    with bridge:
        until(lambda: advice in bridge.log(), advice)
        assert bridge.process.poll() is None, "it keeps trying"


def test_password(tmp_path, bridge):
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "pixel", PASSWORD], check=True)
    broker, port = with_second_listener(tmp_path, f"password_file {tmp_path}/users")
    url = f"mqtt://127.0.0.1:{port}"
    with broker:
        assert_advises(bridge(url), "refused the login; set mqtt.username")
        assert_advises(bridge(url, username="pixel", password=PASSWORD + "x"), "login; check mqtt.username")
        with bridge(url, username="pixel", password=PASSWORD, env={"RUST_LOG": "trace"}) as running:
            assert_works(broker)
    assert "horse" not in running.log()


def test_an_access_list_that_denies_our_topics_is_named(tmp_path, bridge):
    (tmp_path / "acl").write_text("topic readwrite pixelbridge/#\n")
    broker, port = with_second_listener(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl")
    with broker, bridge(f"mqtt://127.0.0.1:{port}") as running:
        assert_works(broker)
        until(lambda: "refused a message on homeassistant/" in running.log(), "the warning")
        assert "lost the broker" not in running.log()


@pytest.mark.parametrize("trust", ["system roots", "private CA", "CA saved on Windows"])
def test_tls(tmp_path, bridge, keys, trust):
    broker, port = with_second_listener(tmp_path, tls(keys))
    (tmp_path / "windows.crt").write_text((keys / "ca.crt").read_text(), "utf-16", newline="\r\n")
    options = {
        "system roots": {"env": {"SSL_CERT_FILE": f"{keys}/ca.crt"}},
        "private CA": {"ca_file": f"{keys}/ca.crt"},
        "CA saved on Windows": {"ca_file": f"{tmp_path}/windows.crt"},
    }
    with broker, bridge(f"mqtts://127.0.0.1:{port}", **options[trust]):
        assert_works(broker)


def test_client_certificate(tmp_path, bridge, keys):
    broker, port = with_second_listener(tmp_path, tls(keys, "require_certificate true"))
    url, ca = f"mqtts://127.0.0.1:{port}", f"{keys}/ca.crt"
    with broker:
        assert_advises(bridge(url, ca_file=ca), "mqtt.cert_file")
        with bridge(url, ca_file=ca, cert_file=f"{keys}/client.crt", key_file=f"{keys}/client.key"):
            assert_works(broker)


@pytest.mark.parametrize(
    ("url", "ca", "advice"),
    [
        ("mqtts://127.0.0.1:{tls}", "stranger.crt", "set mqtt.ca_file to the certificate of the CA"),
        ("mqtts://localhost:{tls}", "ca.crt", "subjectAltName"),
        ("mqtts://127.0.0.1:{tls}", "ca.key", "holds no certificate"),
        ("mqtts://127.0.0.1:{plain}", "ca.crt", "use mqtt://"),
        ("mqtt://127.0.0.1:{tls}", None, "use mqtts://"),
    ],
)
def test_a_tls_mistake_is_explained(tmp_path, bridge, keys, url, ca, advice):
    broker, port = with_second_listener(tmp_path, tls(keys))
    with broker:
        assert_advises(bridge(url.format(tls=port, plain=broker.port), ca_file=ca and str(keys / ca)), advice)
        with Client(broker.port) as client:
            client.publish("last", "word")
            client.wait("last")
            assert len(client.messages) == 1


@pytest.mark.parametrize("refusal", [UNACCEPTABLE_VERSION, b""], ids=["refuses", "hangs up"])
def test_a_broker_without_mqtt_5(broker, client, bridge, refusal):
    with Relay(broker, refusal) as relay, bridge(relay.url) as running:
        client.wait_online("hall")
        assert client.command("hall", "text", "Hi")["status"] == "sent"
        assert client.command("hall", "image", bytes(1 << 20))["status"] == "rejected"
        assert "with MQTT 3.1.1" in running.log()


def test_a_broker_that_starts_late(tmp_path, bridge):
    broker = Mosquitto(tmp_path)
    with bridge(broker.url) as running:
        until(lambda: "check the host and port" in running.log(), "the warning")
        with broker:
            assert_works(broker)
