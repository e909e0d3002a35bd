"""Hashes of what all agents must agree on. Every datagram carries one."""

import json
from hashlib import blake2b

from agent.config.network import Config


def network_digest(config: Config) -> bytes:
    """Of the network and its problem. It is all that a gatherer must agree on."""
    spec = config.spec
    agreed: list[object] = [
        [str(id) for id in config.ids],
        [sorted(receivers) for receivers in config.out_links],
        [spec.problem, spec.algorithm, float(spec.tolerance)],
        None if spec.run_id is None else str(spec.run_id),
        # Each contact works out its own share, so copies that differ would miscount the demand.
        spec.leader and [_as_floats(spec.leader.demand), sorted(config.contacts)],
    ]
    if spec.absent_after:
        agreed.append(config.quorum)
    if spec.horizon:
        agreed.append([spec.horizon.steps, float(spec.horizon.step_hours)])
    return fingerprint(b"", agreed)


def _as_floats(demand: float | tuple[float, ...]) -> object:
    return list(map(float, demand)) if isinstance(demand, tuple) else float(demand)


def tree_digest(config: Config) -> bytes:
    """Members find later trees from the links' costs, so they must agree on those too."""
    costs = config.linkmap.costs if config.spec.absent_after else None
    return fingerprint(b"", [sorted(config.linkmap.tree.parents.items()), costs])


def fingerprint(digests: bytes, subject: object) -> bytes:
    return blake2b(digests + json.dumps(subject).encode(), digest_size=8).digest()
