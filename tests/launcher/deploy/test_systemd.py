import os
import re
import shutil
import subprocess

import pytest

from agent import InputError, load_config
from launcher.deploy import bundle, systemd
from launcher.deploy.bundle import Following
from tests.helpers import command_line, environment, on_free_ports, ring, wait_for


def analyze(folder, **env):
    done = subprocess.run(
        ["systemd-analyze", "verify", "--recursive-errors=no", *folder.glob("*.s*")],
        env=os.environ | env,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
@pytest.mark.parametrize("following", [None, Following(0.2, 8000)])
def test_systemd_accepts_the_units_and_ids_stay_text(awkward, tmp_path, following):
    bundle.write(tmp_path, systemd.files(awkward, following), force=False)
    assert analyze(tmp_path) == ""
    parsed = analyze(tmp_path, SYSTEMD_LOG_LEVEL="debug")
    # It prints each argument as a shell would quote it. `$$` becomes `$` only as a service starts.
    words = set(re.findall(r'Command Line: /usr/bin/env agent run (.*) "--config', parsed))
    ids = {re.sub(r"\\(.)", r"\1", re.sub(r'^"(.*)"$', r"\1", word)) for word in words}
    assert ids == {f"--id={id}".replace("$", "$$") for id in awkward.listed_ids}


def test_an_agent_without_an_address_is_refused():
    with pytest.raises(InputError, match='no "address" for agents 1 and 2'):
        systemd.files(load_config(ring([1, 2])))


def test_with_a_key_one_address_is_enough_and_the_copy_keeps_all_links_as_a_word():
    data = ring([{"value": 1, "address": "base.local:9000"}, 2, 3], links="all")
    with pytest.raises(InputError, match='With a "key_file", that of one agent is enough'):
        systemd.files(load_config(data))
    files = systemd.files(load_config(data | {"key_file": "net.key"}))
    assert '"links": "all"' in files["ratio-consensus.json"]


def test_the_units_commands_find_config_and_key_among_their_credentials(tmp_path, processes):
    data = on_free_ports(ring([1, 5], key_file="/elsewhere/net.key"), collector=True)
    files = systemd.files(load_config(data))
    etc = {"/etc/ratio-consensus.json": files["ratio-consensus.json"]}
    etc["/etc/ratio-consensus.key"] = "secret"
    started = []
    for name in ("gather", "agent-1", "agent-2"):
        unit, folder = files[f"ratio-consensus-{name}.service"], tmp_path / name
        folder.mkdir()
        for credential, source in re.findall(r"LoadCredential=(.*):(.*)", unit):
            (folder / credential).write_text(etc[source])
        words = re.search(r"ExecStart=/usr/bin/env (.*)", unit)[1].replace('"', "").split()
        words = [word.replace("${CREDENTIALS_DIRECTORY}", str(folder)) for word in words]
        started.append(processes.start(*words, "--json"))
    assert [process.finish()["estimate"] for process in started] == pytest.approx([3] * 3)


def test_a_following_unit_takes_inputs_from_a_pipe_opened_as_systemd_does(tmp_path):
    files = systemd.files(load_config(on_free_ports(ring([1]))), Following())
    (tmp_path / "ratio-consensus.json").write_text(files["ratio-consensus.json"])
    line = re.search(r"ExecStart=/usr/bin/env (.*)", files["ratio-consensus-agent-1.service"])[1]
    words = [re.sub(r"\$\{\w+\}", str(tmp_path), word.strip('"')) for word in line.split()]
    pipe, state = tmp_path / "pipe", tmp_path / "input.json"
    os.mkfifo(pipe)
    with (
        os.fdopen(os.open(pipe, os.O_RDWR | os.O_NONBLOCK)) as held,
        subprocess.Popen(command_line(*words), stdin=held, env=environment()) as agent,
    ):
        try:
            for value in ("7.25", "8.125"):
                pipe.write_text(f"{value}\n")
                wait_for(lambda value=value: state.exists() and value in state.read_text())
        finally:
            agent.terminate()
    assert agent.returncode == 0
