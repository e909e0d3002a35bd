import pytest

from agent import Agent, Collective, InputError, load_config
from agent.runtime.connection.wiring import locate
from tests.helpers import ring, run

ONE_ADDRESS = ring([{"value": 1, "address": "127.0.0.1:9000"}, 2, 3])
MULTICAST = ring([1, 2], multicast="239.255.0.1:9000")


@pytest.mark.parametrize("kind", [Agent, Collective])
@pytest.mark.parametrize(
    ("data", "has_key", "options", "message"),
    [
        (ONE_ADDRESS, False, {}, 'no "address" for agents 2 and 3.*learned only with a key'),
        (ONE_ADDRESS, False, {"join": "127.0.0.1:9000"}, "--join or CONSENSUS_JOIN needs a key"),
        (ONE_ADDRESS, False, {"advertise": "127.0.0.1:9000"}, "--advertise needs a key"),
        (ring([1, 2]), True, {}, "nor for any other.*--join or CONSENSUS_JOIN"),
        (MULTICAST, True, {"join": "127.0.0.1:9000"}, "need no addresses: leave out --join"),
        (ONE_ADDRESS, True, {"join": "localhost"}, "--join: .*port"),
        (ONE_ADDRESS, True, {"join": 9000}, "join must be host:port"),
        (ONE_ADDRESS, True, {"join": [9000]}, "--join: "),
        (ONE_ADDRESS, True, {"advertise": "0.0.0.0:9000"}, "--advertise: .*no single host"),
    ],
)
def test_what_cannot_work_is_refused_at_once(monkeypatch, kind, data, has_key, options, message):
    if has_key:
        monkeypatch.setenv("CONSENSUS_KEY", "secret")
    with pytest.raises(InputError, match=message):
        kind(load_config(data), 2, **options)


@pytest.mark.parametrize("option", ["--join", "--advertise"])
def test_the_command_hands_on_its_options(write, option):
    arguments = ["run", "--id", 2, "--config", write(ONE_ADDRESS), option, "127.0.0.1:9000"]
    said = run("agent", *arguments, code=2).stderr
    assert option in said
    assert "needs a key" in said


@pytest.mark.usefixtures("key")
def test_agents_without_an_address_take_the_ports_after_the_highest_in_the_config():
    config = load_config(ONE_ADDRESS | {"collector": "127.0.0.1:9100"})
    assert [locate(config, index).listen.port for index in range(3)] == [9000, 9101, 9102]
