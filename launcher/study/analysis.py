"""What the moments say about a network: its rates, its rounds, and the links that hold it back."""

from dataclasses import asdict, dataclass
from math import ceil, log, log10
from typing import Any

import numpy as np

from agent.config.network import Config
from agent.config.planning import plan_all
from agent.errors import counted
from agent.protocol.exact.mass import unpack
from agent.protocol.graph.topology import diameter
from agent.values import AgentId
from launcher.study import rates
from launcher.study.cautions import beyond_the_moments
from launcher.study.links import MOST_LINKS_FOR_SECOND_MOMENTS, Array, LinkModel
from launcher.study.spreading import Spreading
from launcher.study.truth import true_ratios

_LINKS_SHOWN = 5
# The tree is suggested where the iteration takes this many times its rounds.
_FAR_SLOWER = 10


@dataclass(frozen=True, slots=True)
class LimitingLink:
    sender: AgentId
    receiver: AgentId
    drop: float
    # The change in the mean-square rate for a change in this link's drop.
    sensitivity: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Analysis:
    """docs/reference/results.md explains each field. `notes` says why one is None."""

    mean_rate: float | None
    lambda2: float | None
    mean_square_rate: float | None
    log10_threshold: float
    predicted_rounds: int | None
    tree_rounds: int | None = None
    limit_rounds: int | None = None
    limiting_links: tuple[LimitingLink, ...]
    notes: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        links = [
            {"from": x.sender, "to": x.receiver, "drop": x.drop, "sensitivity": x.sensitivity}
            for x in self.limiting_links
        ]
        return {**asdict(self), "limiting_links": links, "notes": list(self.notes)}


def analyze(config: Config) -> Analysis:
    """Needs the `lab` extra."""
    model = LinkModel(config)
    notes = [note] if (note := beyond_the_moments(config)) else []
    mean = square = slopes = None
    try:
        mean = rates.mean_rate(model)
        if model.size > MOST_LINKS_FOR_SECOND_MOMENTS:
            notes.append(
                f"first moment only: the network has {model.size:,} links, self-links included, "
                f"and second moments stop at {MOST_LINKS_FOR_SECOND_MOMENTS:,}"
            )
        elif model.size == 1 or not model.drop.any():
            square = mean**2
        else:
            square, mode = rates.mean_square_mode(model)
            slopes = rates.sensitivities(model, mode)
    except rates.NotConverged:
        what = "mean" if mean is None else "mean square" if square is None else "limiting links"
        notes.append(f"the eigensolver did not converge on the {what}: try `launcher simulate`")
    rate = square
    if square is None and mean is not None:
        # The error's square decays no faster than its mean's, or than the mass on one link.
        rate = max(mean**2, float(model.drop.max()))
        notes.append("the predicted rounds rest on the mean and the highest drop, and may be low")
    if config.without_value():
        notes.append("values are missing, so the predicted rounds take them to differ by 1")
    predicted = None if rate is None else _predicted_rounds(config, model, rate)
    spreading = Spreading(config)
    limit, tree = (None if x is None else round(x) for x in (spreading.limit(), spreading.tree()))
    if tree is not None:
        # Both are sampled, and a sum takes a round even where there is nobody to hear.
        tree = max(tree, limit or 0, 1)
    if limit is None or tree is None:
        notes.append("news takes too many steps across this network to sample its rounds")
    notes += _advice(config, predicted, tree)
    return Analysis(
        mean_rate=mean,
        # Π is block triangular, with the eigenvalues of C and those on the errors.
        lambda2=None if mean is None or square is None else max(mean, square),
        mean_square_rate=square,
        log10_threshold=_log10_threshold(model, len(config.ids)),
        predicted_rounds=predicted,
        tree_rounds=tree,
        limit_rounds=limit,
        limiting_links=_limiting_links(config, model, slopes),
        notes=tuple(notes),
    )


def _advice(config: Config, iteration: int | None, tree: int | None) -> list[str]:
    spec, notes = config.spec, []
    if config.problem.analysis_note:
        notes.append(config.problem.analysis_note)
    elif spec.algorithm == "tree":
        notes.append(
            "this config uses the tree: the rates and predicted rounds are the iteration's"
        )
    elif tree and iteration and iteration >= _FAR_SLOWER * tree:
        notes.append(
            f"the tree would take about {counted(tree, 'round')} in place of {iteration:,}: "
            'use --algorithm tree, or set "algorithm": "tree"'
        )
    if spec.absent_after is not None:
        notes.append("the figures hold while every agent is present and no link is down")
    return notes


def _log10_threshold(model: LinkModel, agents: int) -> float:
    """Theorem 3: C = n / ((n + m) × (greatest out-degree)^(n − 1))."""
    degree = np.bincount(model.senders).max()
    return log10(agents / (agents + model.size)) - (agents - 1) * log10(degree)


def _predicted_rounds(config: Config, model: LinkModel, rate: float) -> int | None:
    """The rounds in which the error shrinks to the tolerance, plus one epoch to prove it."""
    if rate >= 1:
        return None
    spread, size = _first_spread(config)
    shrinkage = spread / max(config.spec.tolerance, size * 2**-50)
    converging = 2 * log(shrinkage) / -log(rate) if shrinkage > 1 and rate > 0 else 0
    # An epoch lasts until every link has delivered once and the tally has crossed the network.
    drops = model.drop[model.senders != model.receivers]
    closing = 1
    while (drops**closing).sum() > 1:
        closing = ceil(closing * 1.05)
    return max(1, ceil(converging + closing + 1.5 * diameter(config.out_links)))


def _first_spread(config: Config) -> tuple[float, float]:
    """The root mean square of the first errors against the mean z, and the largest ratio."""
    if config.without_value():
        return 1.0, 0.0
    plans = plan_all(config)
    ratios = true_ratios(plans)
    masses = [unpack(plan.input.mass(), len(ratios)) for plan in plans]
    mean_z = sum(z for _, z in masses) // len(masses)
    errors = [
        [float((y - ratio * z) / mean_z) for y, ratio in zip(ys, ratios, strict=True)]
        for ys, z in masses
    ]
    return float(np.sqrt(np.square(errors).mean(axis=0)).max()), float(max(map(abs, ratios)))


def _limiting_links(
    config: Config, model: LinkModel, slopes: Array | None
) -> tuple[LimitingLink, ...]:
    """The lossy links whose mending would gain the most, or failing that the weakest."""
    gains = np.where(model.senders == model.receivers, 0, model.drop)
    if slopes is not None:
        gains = gains * slopes
    ids = config.listed_ids
    return tuple(
        LimitingLink(
            ids[model.senders[link]],
            ids[model.receivers[link]],
            float(model.drop[link]),
            None if slopes is None else float(slopes[link]),
        )
        for link in np.argsort(-gains, kind="stable")[:_LINKS_SHOWN]
        if gains[link] > 0
    )
