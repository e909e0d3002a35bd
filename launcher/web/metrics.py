"""A snapshot for Prometheus. What is not known now is left out, and never repeated."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from agent.results.result import at_present
from agent.values import by_name
from launcher.monitor.board import Snapshot

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_STATUSES = ("starting", "certified", "feasible", "tracking", "infeasible", "timeout", "failed")


def exposition(snapshot: Snapshot) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Gauges(snapshot))
    return generate_latest(registry)


def _gauge(
    name: str, help: str, labels: list[str], samples: dict[tuple[str, ...], float | None]
) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"consensus_{name}", help, labels=labels)
    for values, number in samples.items():
        if number is not None:
            family.add_metric(values, number)
    return family


class _Gauges(Collector):
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def collect(self) -> Iterator[GaugeMetricFamily]:
        snapshot, outcome, rows = self._snapshot, self._snapshot.outcome, self._snapshot.rows
        status = outcome.status if outcome else "starting"
        estimates, lowers, uppers = (
            by_name(getattr(outcome, key, None)) for key in ("estimate", "lower", "upper")
        )
        widths = {name: uppers[name] - lower for name, lower in lowers.items()}
        yield _gauge(
            "status",
            "1 for the network's present status.",
            ["status"],
            {(name,): name == status for name in _STATUSES},
        )
        for metric, help, numbers in (
            ("estimate", "The average, the ratio or the price.", estimates),
            ("lower", "The lower bound.", lowers),
            ("upper", "The upper bound.", uppers),
            ("width", "The distance between the bounds.", widths),
        ):
            yield _gauge(metric, help, ["name"], {(name,): x for name, x in numbers.items()})
        for metric, help, number in (
            ("age_seconds", "The most time since the result's inputs were read.", snapshot.age),
            ("members", "Agents that the result counts.", snapshot.members),
            ("agents", "Agents in the config.", len(rows)),
            ("cost", "The whole network's cost.", getattr(outcome, "cost", None)),
            (
                "shortfall",
                "Demand that cannot be met.",
                at_present(outcome.shortfall if outcome else None),
            ),
        ):
            yield _gauge(metric, help, [], {(): number})
        absent = set((outcome and outcome.absent) or ())
        yield _gauge(
            "agent_member",
            "1 if the result counts the agent.",
            ["agent"],
            {(str(row.id),): bool(snapshot.members) and row.id not in absent for row in rows},
        )
        yield _gauge(
            "agent_setpoint",
            "The agent's output.",
            ["agent"],
            {(str(row.id),): row.line.setpoint for row in rows if row.line},
        )
        yield _gauge(
            "agent_demand",
            "The agent's demand.",
            ["agent"],
            {(str(row.id),): at_present(row.line.demand) for row in rows if row.line},
        )
        yield _gauge(
            "link_loss_ratio",
            "The share of a link's packets that was lost in the last ten seconds.",
            ["from", "to"],
            {(sender, str(row.id)): loss for row in rows for sender, loss in row.losses.items()},
        )
