"""Kubernetes manifests: numbered pods that find each other through a headless Service.

A run that stops and a user's program are Indexed Jobs, and a network that follows is a StatefulSet.
"""

from collections.abc import Mapping
from pathlib import Path

from agent.config.network import Config
from agent.errors import log
from launcher.deploy import bundle, lookup
from launcher.deploy import image as context
from launcher.deploy.bundle import Files, Following
from launcher.deploy.configs import container_config
from launcher.deploy.kubernetes import jobs, lasting
from launcher.deploy.kubernetes.jobs import Program
from launcher.deploy.kubernetes.objects import FILE, LABELS, NAME, SECRET, Object, manifest
from launcher.deploy.manifests import yaml_text

_LARGEST_CONFIG_MAP = 1_000_000
_GATHERER = f"gather.{NAME}"


def next_step(following: Following | None) -> str:
    return (
        f"Build and push its image, create the Secret {SECRET} with the entry `key`, "
        f"and run `kubectl apply --server-side --force-conflicts -f {FILE}`."
    )


def config_copy(folder: Path) -> str | None:
    """Only of a network that follows, since no other has volumes."""
    earlier = lasting.earlier_export(folder)
    return earlier and earlier.config


def files(config: Config, image: str, following: Following | None = None) -> Files:
    bundle.check(config, following)
    if following:
        data = _config_data(config, following, _GATHERER)
        controllers = lasting.controllers(config, image, following, data)
    else:
        timeout = jobs.timeout_of(config)
        # A gatherer that is replaced must first start, and then be found.
        offer = config.spec.collector_timeout or lookup.PATIENCE_SECONDS
        data = _config_data(config, None, _GATHERER, timeout=timeout, collector_timeout=offer)
        controllers = [jobs.gatherer(image, timeout), jobs.agents(config, image)]
    return {
        FILE: _manifests(config, data, controllers),
        **bundle.record(config, following),
        **context.files(bool(following and following.web), extra=config.problem.extra),
    }


def program_files(config: Config, image: str, program: Program) -> Files:
    data = _config_data(config, None, None, timeout=jobs.timeout_of(config))
    data[jobs.PROGRAM] = program.text
    return {
        FILE: _manifests(config, data, [jobs.programs(config, image, program)]),
        **context.files(extra=config.problem.extra, requirements=program.requirements),
    }


def _config_data(
    config: Config, following: Following | None, gatherer: str | None, **settings: object
) -> dict[str, str]:
    if config.spec.multicast:
        log.warning("left out multicast, which most cluster networks do not carry")
    numbers = {own.id: pod for pod, own in enumerate(bundle.places_of(config, following))}
    pods = {str(id): numbers[str(id)] for id in config.listed_ids}
    hosts = [f"{NAME}-{pod}.{NAME}" for pod in pods.values()]
    text = container_config(config, hosts, gatherer, "multicast", "collector", **settings)
    # An id is read from a file, so that no shell or Kubernetes ever expands it.
    return {"net.json": text} | {f"id-{pod}": id for id, pod in pods.items()}


def _manifests(config: Config, data: Mapping[str, str], controllers: list[Object]) -> str:
    if sum(len(text.encode()) for text in data.values()) > _LARGEST_CONFIG_MAP:
        cure = "use fewer links" + (", or a shorter program" if jobs.PROGRAM in data else "")
        raise config.error(f"is larger than the 1 MiB of a ConfigMap: {cure}")
    service = {
        "clusterIP": "None",
        "publishNotReadyAddresses": True,
        "selector": dict(LABELS),
        "ports": [{"name": "consensus", "protocol": "UDP", "port": bundle.PORT}],
    }
    return yaml_text(
        "Written by `launcher export kubernetes`.",
        manifest("v1", "ConfigMap", NAME, data=data),
        manifest("v1", "Service", NAME, spec=service),
        *controllers,
    )
