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
