import pytest

from agent.network.udp import Endpoint


@pytest.fixture
def key(monkeypatch):
    monkeypatch.setenv("CONSENSUS_KEY", "secret")
    return b"secret"


@pytest.fixture
def listings(monkeypatch):
    """The datagrams with addresses that the agents of this process send."""
    recorded, send = [], Endpoint.send

    def recording(endpoint, datagram, peers):
        if datagram[2:5] == b"rd1":
            recorded.append(datagram)
        return send(endpoint, datagram, peers)

    monkeypatch.setattr(Endpoint, "send", recording)
    return recorded
