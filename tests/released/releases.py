"""The table of releases, and what is recorded of each.

To add one, give it a row and a folder of configs in files/, and run record.py.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path

FILES = Path(__file__).parent / "files"
KEY = "a key for the tests"


@dataclass(frozen=True)
class Conversation:
    """A run of agent a with its only neighbours, who hear none but a."""

    config: str
    key: str = ""
    # The agent that is stopped early.
    leaver: str | None = None


@dataclass(frozen=True)
class State:
    """An input line that an agent of a config has kept in its state file."""

    config: str
    id: str
    line: str


@dataclass(frozen=True)
class Release:
    version: str
    commit: str
    # The commands of `launcher`.
    commands: list[str]
    # Each is a config's name, and the rest of a `launcher` command.
    runs: list[str]
    conversations: dict[str, Conversation]
    # The configs whose fingerprint for collective calls is recorded too.
    collectives: list[str] = field(default_factory=list)
    # The config and the key of agents that follow, and report to a gatherer.
    followed: dict[str, tuple[str, str]] = field(default_factory=dict)
    states: dict[str, State] = field(default_factory=dict)
    # Each is played on the config of the same name, and leaves a log.
    scenarios: list[str] = field(default_factory=list)

    @property
    def files(self):
        return FILES / self.version

    def recorded(self, name):
        return json.loads((self.files / f"{name}.json").read_text("utf-8"))

    def config(self, name):
        return self.recorded(f"configs/{name}")


_FIRST_COMMANDS = [
    "run",
    "simulate",
    "check",
    "init",
    "import",
    "analyze",
    "plot",
    "gather",
    "export",
    "schema",
]

V0_1_0 = Release(
    version="0.1.0",
    commit="acee467",
    commands=_FIRST_COMMANDS,
    runs=[
        "average simulate",
        "average simulate --drop 0 --tolerance 1e-12",
        "average simulate --drop 0.9 --seed 7",
        "average simulate --rounds 12 --trace {output}/average.csv",
        "average simulate --runs 3",
        "average check",
        "average analyze --rounds 3",
        "weighted simulate",
        "weighted check",
        "named simulate",
        "named simulate --rounds 4 --trace {output}/named.csv",
        "dispatch simulate",
        "dispatch simulate --rounds 6 --trace {output}/dispatch.csv",
        "dispatch analyze",
        "infeasible simulate",
        "plain simulate --rounds 30",
        "plain simulate",
        "hosts simulate",
        "imported simulate",
        "generated simulate",
    ],
    conversations={
        "pair": Conversation("pair"),
        "keyed": Conversation("pair-dispatch", KEY),
    },
)

V0_2_0 = Release(
    version="0.2.0",
    commit="da7f6b7",
    commands=[*_FIRST_COMMANDS, "draw", "exec"],
    # None has --rounds together with --kill, for which this release gives a wrong result.
    # None analyzes a symmetric network, where rounding errors decide the order of equal links.
    runs=[
        "tree simulate",
        "tree simulate --drop 0.9 --seed 7",
        "tree simulate --algorithm robust",
        "tree simulate --rounds 12 --trace {output}/tree.csv",
        "tree simulate --absent-after 2 --kill 2@1",
        "tree simulate --runs 3",
        "tree check",
        "tree analyze",
        "members simulate",
        "members simulate --kill d",
        "members simulate --kill c@5 --kill d@9",
        "members simulate --kill b --kill c --kill d --timeout 10",
        "members simulate --runs 3",
        "members check",
        "leader simulate",
        "leader simulate --kill battery@3",
        "leader simulate --algorithm tree --kill battery",
        "leader check",
        "leader analyze --rounds 2",
        "least-cost simulate",
        "least-cost simulate --rounds 30 --trace {output}/least-cost.csv",
        "least-cost simulate --absent-after 2 --kill hydro@4",
        "least-cost simulate --runs 3",
        "least-cost check",
        "short simulate",
        "short analyze",
        "named simulate",
        "named simulate --kill west",
        "named check",
    ],
    conversations={
        "slices": Conversation("pair-long"),
        "least-cost-keyed": Conversation("pair-least-cost", KEY),
        "members": Conversation("trio", leaver="c"),
        "members-keyed": Conversation("trio-dispatch", KEY, leaver="c"),
        "members-tree": Conversation("trio-tree", leaver="c"),
    },
    collectives=["tree", "members", "least-cost", "named"],
    followed={"named": ("named", ""), "least-cost-keyed": ("least-cost", KEY)},
    states={
        "number": State("members", "d", "11.5"),
        "named": State("named", "west", '{"volts": 240}'),
        "dispatch": State("leader", "solar", '{"demand": 15, "min": 5, "max": 65}'),
        "cost": State("least-cost", "gas", '{"cost": {"c2": 0.125, "c1": 10}}'),
        "units": State(
            "least-cost",
            "farm",
            '{"demand": 28, "units": [{"max": 30, "cost": {"points": [[0, 0], [30, 60]]}}]}',
        ),
    },
    scenarios=["least-cost", "named"],
)

RELEASES = {release.version: release for release in (V0_1_0, V0_2_0)}


def each(names_of):
    """The pairs of a version and a name, for every name that `names_of` gives for a release."""
    return [(version, name) for version, release in RELEASES.items() for name in names_of(release)]
