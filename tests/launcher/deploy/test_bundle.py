"""What holds for every kind of export."""

import errno
import json
import os
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from typer.testing import CliRunner

import launcher
from agent import InputError, load_config
from launcher import simulate
from launcher.cli import app
from launcher.deploy import bundle, compose, image, kubernetes, systemd
from launcher.deploy.bundle import Following
from tests.helpers import PAPER5, ROOT, paper5, ring, run

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
MICROGRID = json.loads((ROOT / "configs" / "microgrid.json").read_text())
CURVE = {"c2": 0.004, "c1": 5.3, "c0": 500}
UNITS = [{"min": -1, "max": 4, "cost": {"points": [[0, 0], [4, 1.5]]}}, {"min": 2, "max": 2}]


def exported_configs(config, following=None):
    manifests = kubernetes.files(config, "image", following)["kubernetes.yaml"]
    texts = [
        compose.files(config, "image", following)["configs/compose.json"],
        next(yaml.safe_load_all(manifests))["data"]["net.json"],
        systemd.files(config, following)["ratio-consensus.json"],
    ]
    return [json.loads(text) for text in texts]


def addressed(data):
    agents = [own | {"address": f"host-{i}:9000"} for i, own in enumerate(data["agents"])]
    return data | {"agents": agents}


def without_addresses(data):
    agents = [{key: x for key, x in own.items() if key != "address"} for own in data["agents"]]
    return {key: x for key, x in data.items() if key != "collector"} | {"agents": agents}


@pytest.mark.parametrize(
    "name", ["docker-compose.yml", "Dockerfile", ".dockerignore", "configs/compose.json"]
)
def test_the_checked_in_files_are_what_export_writes(name):
    written = compose.files(load_config(PAPER5), bundle.IMAGE)[name]
    assert (ROOT / name).read_text() == written, "run `make generated`"


def test_the_image_installs_the_projects_dependencies():
    listed = [dependency.split(";")[0] for dependency in PROJECT["dependencies"]]
    assert listed == [*image.REQUIRED, image.FAST_LOOP]
    assert PROJECT["optional-dependencies"]["web"] == list(image.WEB)
    assert PROJECT["optional-dependencies"]["schedule"] == list(image.EXTRAS["schedule"])


@pytest.mark.parametrize("kind", ["compose", "kubernetes"])
@pytest.mark.parametrize("name", ["schedule", "least-cost"])
def test_only_the_image_of_a_schedule_has_its_libraries_and_a_name_of_its_own(tmp_path, kind, name):
    run("launcher", "export", kind, ROOT / f"configs/{name}.json", "-o", tmp_path)
    manifests = "".join(path.read_text() for path in tmp_path.glob("*.y*ml"))
    assert ("scipy" in (tmp_path / "Dockerfile").read_text()) == (name == "schedule")
    assert (f"{image.NAME}-schedule" in manifests) == (name == "schedule")


@pytest.mark.parametrize(
    ("system", "machine", "wanted"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("darwin", "arm64", True),
        ("linux", "armv7l", False),
        ("linux", "armv6l", False),
        ("linux", "i686", False),
        ("win32", "AMD64", False),
    ],
)
def test_uvloop_is_required_only_where_it_has_wheels(system, machine, wanted):
    (uvloop,) = (r for r in map(Requirement, PROJECT["dependencies"]) if r.name == "uvloop")
    assert uvloop.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == wanted


@pytest.mark.parametrize(
    "data",
    [
        MICROGRID,
        ring([1, 2, 3], algorithm="tree", absent_after=1.5, quorum=1),
        ring(
            [{"max": 9, "cost": CURVE}, {"units": UNITS, "demand": 3}],
            problem="least-cost",
            algorithm="tree",
        ),
        ring([{"value": {"a": 1, "b": 2}, "weight": 2}, {"weight": 0}], run_id=7, absent_after=2),
    ],
)
def test_an_exported_config_keeps_every_key(data):
    for exported in exported_configs(load_config(addressed(data)), Following()):
        assert without_addresses(exported) == without_addresses(data)


@pytest.mark.parametrize("name", ["microgrid", "microgrid-live", "least-cost"])
def test_an_exported_config_is_the_same_problem(name):
    config = load_config(ROOT / "configs" / f"{name}.json")
    for exported in exported_configs(config):
        assert simulate(load_config(exported)) == simulate(config)


def test_only_following_agents_may_lack_a_value():
    config = load_config(addressed(ring([1, {}], absent_after=2)))
    assert len(exported_configs(config, Following())) == 3
    with pytest.raises(InputError, match='no "value" for agent 2'):
        exported_configs(config)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compose --web 8000", "add --follow"),
        ("compose --period 1", "add --follow"),
        ("compose --follow --period nan", "from 0 to 86400"),
        ("kubernetes --follow --web 80", "from 1024"),
        ("compose --follow --algorithm plain", "cannot follow"),
        ("compose --follow --period 1 --absent-after 2", "at least 4"),
        ("compose --follow --storage 1Gi", "--storage is for `export kubernetes --follow`"),
        ("kubernetes --follow --storage 16m", "a size such as 16Mi"),
        ("kubernetes --follow --storage 0Gi", "a size such as 16Mi"),
        ("kubernetes --requirements needs.txt", "add --program"),
        ("kubernetes --program missing.py", "missing.py: cannot read it"),
        ("kubernetes --follow --program a.py", "without --follow"),
        ("compose --program a.py", "use `export kubernetes`"),
        ("systemd --image x", "leave out --image"),
        ("systemd --follow --web 8000", 'no "collector"'),
    ],
)
def test_options_that_cannot_work_are_refused(tmp_path, arguments, message):
    line = ["export", *arguments.split(), str(PAPER5), "-o", str(tmp_path)]
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, line, catch_exceptions=False)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("target", ["compose", "kubernetes", "systemd"])
def test_a_folder_that_cannot_be_looked_into_is_named(tmp_path, target):
    line = ["export", target, str(PAPER5), "--follow", "-o", str(tmp_path / ("x" * 300))]
    with pytest.raises(InputError, match="cannot write there"):
        CliRunner().invoke(app, line, catch_exceptions=False)


@pytest.mark.parametrize(("name", "cure"), [("Dockerfile", "--force"), ("launcher", "move it")])
def test_an_export_writes_nothing_if_a_file_is_in_its_way(write, tmp_path, name, cure):
    write("mine", name)
    with pytest.raises(InputError, match=cure):
        bundle.write(tmp_path, compose.files(load_config(PAPER5), "image"), force=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_full_disk_leaves_no_part_of_a_file(tmp_path, monkeypatch):
    def write_a_part(content, file):
        file.write(content.read(4))
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("agent.config.files.copyfileobj", write_a_part)
    with pytest.raises(InputError, match="No space left"):
        bundle.write(tmp_path, {"Dockerfile": "FROM scratch"}, force=False)
    assert not list(tmp_path.iterdir())


def test_the_build_context_holds_files_of_any_kind_but_no_caches(tmp_path, monkeypatch):
    for name in ("web/icon.png", "__pycache__/a.pyc", ".a.swp"):
        (tmp_path / "launcher" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "launcher" / name).write_bytes(b"\x89\r\n")
    monkeypatch.setattr(launcher, "__path__", [str(tmp_path / "launcher")])
    found = {name: x for name, x in image.files().items() if name.startswith("launcher")}
    assert found == {"launcher/web/icon.png": b"\x89\r\n"}


def test_an_export_runs_by_itself_with_no_compiled_loop_or_codec(write, tmp_path):
    run("launcher", "export", "compose", write(paper5()), "-o", tmp_path / "out", umask=0o077)
    mounted = tmp_path / "out" / "configs" / "compose.json"
    assert (mounted.stat().st_mode & 0o777, mounted.parent.stat().st_mode & 0o777) == (0o644, 0o700)
    write("raise ImportError", "uvloop.py")
    printed = subprocess.check_output(
        [sys.executable, "-m", "launcher", "run", mounted],
        cwd=tmp_path / "out",
        env=os.environ | {"PYTHONPATH": str(tmp_path), "MSGPACK_PUREPYTHON": "1"},
        text=True,
    )
    assert "certified: average 1," in printed
