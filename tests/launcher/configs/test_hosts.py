"""`launcher init --names`."""

import json
import shlex
from pathlib import Path

import pytest

from agent import InputError, load_config
from launcher.cli.init import command
from launcher.configs.generate import Kind

NET, KEY = Path("net.json"), Path("net.key")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_writes_a_config_with_one_address_and_a_private_key():
    command(Kind.COMPLETE, names="base=base.local, rover1,7=[fd00::7]:9100", output=NET)
    data = json.loads(NET.read_text())
    assert data["agents"] == [
        {"id": "base", "address": "base.local:9000"},
        {"id": "rover1"},
        {"id": "7", "address": "[fd00::7]:9100"},
    ]
    assert (data["links"], data["key_file"]) == ("all", "net.key")
    assert len(bytes.fromhex(KEY.read_text())) == 32
    assert not KEY.stat().st_mode & 0o077


@pytest.mark.parametrize("kind", Kind)
def test_every_kind_links_the_named_agents(kind):
    command(kind, names="a=a.local,b,c,d", output=NET)
    assert load_config(NET).listed_ids == ["a", "b", "c", "d"]


def test_ids_stay_text_in_the_commands(capsys):
    ids = ["$(id)", "-n", "it's", "[red]x"]
    command(Kind.RING, names=",".join(["a=a.local", *ids]), output=Path("my net.json"))
    lines = [shlex.split(line) for line in capsys.readouterr().out.splitlines()[2:]]
    assert [line[2:-3] for line in lines] == [
        ["--id", "$(id)"],
        ["--id=-n"],
        ["--id", "it's"],
        ["--id", "[red]x"],
    ]
    assert {line[-2] for line in lines} == {"my net.json"}


@pytest.mark.parametrize(
    ("names", "warning"),
    [("a=localhost,b", "no other host can reach"), ("a=192.0.2.1.b,c", "meant as a comma")],
)
def test_a_doubtful_host_gets_a_warning(caplog, names, warning):
    command(Kind.RING, names=names, output=NET)
    assert warning in caplog.text


def test_a_key_that_running_hosts_may_have_is_kept():
    KEY.write_text("in use\n")
    command(Kind.RING, names="a=a.local,b", output=NET, force=True)
    assert KEY.read_text() == "in use\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": "a,b"}, "find one agent by its address"),
        ({"names": "a=a.local,,b"}, "a name is empty"),
        ({"names": "a=a.local,b c"}, "may be two names"),
        ({"names": "a=a.local b"}, "may be two names"),
        ({"names": "192.0.2.1=a,b"}, "put the id first"),
        ({"names": "a=a.local,a"}, "duplicate id"),
        ({"names": "a=a.local,b=a.local"}, "duplicate address"),
        ({"names": "a=0.0.0.0,b"}, "no single host"),
        ({"agents": 2}, "leave out -n"),
        ({"drop": 0.3}, "leave out --drop"),
        ({"output": None}, "add -o net.json"),
        ({"output": KEY}, "name a file such as net.json"),
    ],
)
def test_bad_input_leaves_no_file(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        command(Kind.RING, **{"names": "a=a.local,b", "output": NET} | options)
    assert not list(tmp_path.iterdir())
