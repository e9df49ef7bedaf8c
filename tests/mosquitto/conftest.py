import subprocess

import pytest
from harness import Bridge, Client, Mosquitto


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous true\nlog_type all") as broker:
        yield broker


@pytest.fixture
def client(broker):
    with Client(broker.port) as client:
        yield client


@pytest.fixture
def bridge(tmp_path):
    """Makes a bridge with simulated displays. Further keywords go into `mqtt`."""

    def make(url, name="test", displays=("hall",), family="matrix-v4", env=None, **mqtt):
        displays = {display: {"type": family, "simulated": True} for display in displays}
        return Bridge(tmp_path, {"name": name, "mqtt": {"url": url} | mqtt, "displays": displays}, env=env)

    return make


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")

    def issue(name, *options):
        key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        command = f"openssl req -x509 {key} -subj /CN={name} -keyout {name}.key -out {name}.crt"
        subprocess.run([*command.split(), *options], cwd=folder, check=True, capture_output=True)

    signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE".split()
    issue("ca")
    issue("stranger")
    issue("server", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    issue("client", *signed)
    return folder
