"""The plain iteration, the robust one and the tree, simulated on the same losses."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from agent.config.network import Config
from agent.config.planning import plan_all
from agent.errors import log
from agent.results.trace import tracing
from agent.values import by_name
from launcher.outcome.combining import Outcome, Progress
from launcher.study.simulator import run_in_step
from launcher.study.truth import true_values, worst_error


class Run(NamedTuple):
    algorithm: str
    outcome: Outcome
    trace: Path | None


@dataclass(frozen=True, slots=True)
class Comparison:
    config: Config
    # By name. A single number has the empty name.
    truth: dict[str, float]
    runs: tuple[Run, ...]

    def rows(self) -> list[dict[str, Any]]:
        """One for each algorithm and named value."""
        return [
            {
                "algorithm": algorithm,
                **({"name": name} if name else {}),
                "status": outcome.status,
                "truth": truth,
                "estimate": by_name(outcome.estimate).get(name),
                "worst_error": worst_error(outcome, name, truth),
                "rounds": outcome.rounds,
            }
            for name, truth in self.truth.items()
            for algorithm, outcome, _ in self.runs
        ]


def compare(
    config: Config, rounds: int | None, folder: Path | None, progress: Progress | None
) -> Comparison:
    """Without `rounds`, the plain iteration gets as many as the robust one needs.

    With a `folder`, each run leaves its trace there.
    """
    if not config.problem.is_ratio:
        raise config.error(
            f"{config.problem.name} always uses the tree, so there is nothing to compare: use a "
            "config of an average or a dispatch"
        )
    config = _comparable(config)

    def run(algorithm: str, rounds: int | None) -> Run:
        own = config.with_settings(algorithm=algorithm)
        plans, trace = plan_all(own, rounds), folder and folder / f"{algorithm}.csv"
        with tracing(trace, False, own.listed_ids, own.names) as recorder:
            outcome = run_in_step(own, plans, recorder.add if recorder else None, progress)
        return Run(algorithm, outcome, trace)

    robust = run("robust", rounds)
    plain = run("plain", rounds or max(robust.outcome.rounds, 1))
    return Comparison(config, true_values(config), (plain, robust, run("tree", rounds)))


def _comparable(config: Config) -> Config:
    """Every agent is needed, as the plain iteration has it, and loss that is real is acted out."""
    drop_at = "receiver" if config.spec.drop_at == "network" else config.spec.drop_at
    config = config.with_settings(
        algorithm="robust", absent_after=None, quorum=None, drop_at=drop_at
    )
    if config.link_count and not config.injects_loss:
        log.info("note: no packet is lost, so all three are right: add --drop 0.3")
    return config
