"""A Compose file that suits `docker compose`, `docker-compose` 1.27+ and `docker stack deploy`.

Swarm refuses the file if it serves the page: a port that is published in Swarm's ingress mode
cannot be used with `endpoint_mode: dnsrr`.
"""

from pathlib import Path
from typing import Any

from agent.config.files import read_text
from agent.config.keys import VARIABLE
from agent.config.network import Config
from agent.errors import log
from launcher.deploy import bundle, places
from launcher.deploy import image as context
from launcher.deploy.bundle import CONFIG_IN_CONTAINER, Files, Following
from launcher.deploy.configs import container_config
from launcher.deploy.manifests import yaml_text
from launcher.web import TOKEN_VARIABLE

_CONFIG = "configs/compose.json"
# Linux's default for net.ipv4.neigh.default.gc_thresh3, and the ports of one of its bridges.
_NEIGHBOUR_TABLE = 1024
_BRIDGE_PORTS = 1023


def next_step(following: Following | None) -> str:
    options = "--build --detach --remove-orphans" if following else "--build"
    return f"Run `docker compose up {options}` in it."


def config_copy(folder: Path) -> str | None:
    return read_text(folder / _CONFIG) if (folder / _CONFIG).is_file() else None


def files(config: Config, image: str, following: Following | None = None) -> Files:
    bundle.check(config, following)
    _warn_of_kernel_limits(config)
    hosts = [own.name for own in places.in_use(config, bundle.places_of(config, following))]
    web = following and following.web
    build = {"context": ".", "args": {"BASE_IMAGE": f"${{BASE_IMAGE:-{context.BASE}}}"}}
    gather = bundle.gather_command(CONFIG_IN_CONTAINER, following, "0.0.0.0")
    services = {"gather": {"command": gather, "build": build, **_service(config, image, following)}}
    project: dict[str, Any] = {"services": services, "networks": {"default": {"internal": True}}}
    for id, host in zip(config.listed_ids, hosts, strict=True):
        command = ["agent", "run", _literal(f"--id={id}"), f"--config={CONFIG_IN_CONTAINER}"]
        services[host] = service = {"command": command, **_service(config, image, following)}
        if following:
            command += following.agent_options(f"{context.STATE_FOLDER}/{host}.json")
            service["volumes"].append(f"state:{context.STATE_FOLDER}")
            service["entrypoint"] = ["sh", "-c", _literal(bundle.fed('"$@"')), "sh"]
    if following:
        project["volumes"] = {"state": {}}
    if web:  # no port can be published from an internal network
        project["networks"]["page"] = {}
        services["gather"]["environment"][TOKEN_VARIABLE] = f"${{{TOKEN_VARIABLE}:-}}"
        services["gather"] |= {"networks": ["default", "page"], "ports": [f"127.0.0.1:{web}:{web}"]}
    return {
        "docker-compose.yml": yaml_text("Written by `launcher export compose`.", project),
        _CONFIG: bundle.Mounted(container_config(config, hosts, "gather")),
        **bundle.record(config, following),
        **context.files(bool(web), extra=config.problem.extra),
    }


def _service(config: Config, image: str, following: Following | None) -> dict[str, Any]:
    # A config that names a key file must not run without a key.
    fallback = f"?set {VARIABLE} to the shared key" if config.spec.key_file else "-"
    service: dict[str, Any] = {
        "image": _literal(image),
        "init": True,
        "environment": {VARIABLE: f"${{{VARIABLE}:{fallback}}}"},
        "volumes": [f"./{_CONFIG}:{CONFIG_IN_CONTAINER}:ro"],
        # For Swarm. Its default virtual addresses need IPVS, and without that carry no packets.
        "deploy": {"endpoint_mode": "dnsrr"},
    }
    if following:
        service["restart"] = "unless-stopped"
        # Docker's default keeps every line, and would fill the disk.
        service["logging"] = {"driver": "json-file", "options": {"max-size": "5m", "max-file": "2"}}
    else:
        service["deploy"]["restart_policy"] = {"condition": "none"}
    return service


def _literal(text: str) -> str:
    return text.replace("$", "$$")


def neighbour_entries(config: Config) -> int:
    """Two containers that exchange unicast packets, either way, each keep the other's address."""
    pairs = {frozenset((i, j)) for i, links in enumerate(config.out_links) for j in links}
    with_gatherer, for_gateway = 2 * len(config.ids), len(config.ids)
    return with_gatherer + for_gateway + (0 if config.spec.multicast else 2 * len(pairs))


def _warn_of_kernel_limits(config: Config) -> None:
    if len(config.ids) >= _BRIDGE_PORTS:
        log.warning("a Linux bridge joins at most 1,023 containers: use Swarm or Kubernetes")
    if (entries := neighbour_entries(config)) > 0.9 * _NEIGHBOUR_TABLE:  # the host needs some too
        log.warning(
            "these containers need %s entries in Linux's neighbour table, which by default holds "
            "1,024 for the whole host and then loses packets. On the host, run "
            "`sysctl -w net.ipv4.neigh.default.gc_thresh2=%d net.ipv4.neigh.default.gc_thresh3=%d`",
            f"{entries:,}",
            entries + _NEIGHBOUR_TABLE // 2,
            entries + _NEIGHBOUR_TABLE,
        )
