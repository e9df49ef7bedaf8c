import pytest
from harness import Client, Mosquitto


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def client(broker):
    with Client(broker.port) as client:
        yield client
