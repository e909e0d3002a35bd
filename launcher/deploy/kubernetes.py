"""Kubernetes manifests: numbered pods that find each other through a headless Service.

A run that stops is an Indexed Job, and one that follows is a StatefulSet.
"""

from typing import Any, TypeAlias

from agent.config.keys import VARIABLE
from agent.config.network import Config
from agent.errors import log
from launcher.deploy import bundle, lookup
from launcher.deploy import image as context
from launcher.deploy.bundle import CONFIG_IN_CONTAINER, Files, Following
from launcher.deploy.configs import container_config
from launcher.deploy.manifests import yaml_text
from launcher.web import TOKEN_VARIABLE

_Object: TypeAlias = dict[str, Any]

_NAME = "ratio-consensus"
_SECRET = f"{_NAME}-key"
_LABELS = {"app.kubernetes.io/name": _NAME}
_LARGEST_CONFIG_MAP = 1_000_000
_LONGEST_TIMEOUT = 1e9


def next_step(following: Following | None) -> str:
    return (
        f"Build and push its image, create the Secret {_SECRET} with the entry `key`, "
        "and run `kubectl create -f kubernetes.yaml`."
    )


def files(config: Config, image: str, following: Following | None = None) -> Files:
    bundle.check(config, following)
    agents = len(config.ids)
    if config.spec.multicast:
        log.warning("left out multicast, which most cluster networks do not carry")
    hosts = [f"{_NAME}-{index}.{_NAME}" for index in range(agents)]
    # One pod may learn a name that much later than another.
    timeout = min(config.spec.timeout + lookup.DENIAL_SECONDS, _LONGEST_TIMEOUT)
    settings = {} if following else {"timeout": timeout}
    text = container_config(config, hosts, f"gather.{_NAME}", "multicast", **settings)
    # An id is read from a file, so that no shell or Kubernetes ever expands it.
    data = {"net.json": text} | {f"id-{i}": str(id) for i, id in enumerate(config.listed_ids)}
    if sum(len(text.encode()) for text in data.values()) > _LARGEST_CONFIG_MAP:
        raise config.error("is larger than the 1 MiB of a ConfigMap: use fewer links")
    service = {
        "clusterIP": "None",
        "publishNotReadyAddresses": True,
        "selector": dict(_LABELS),
        "ports": [{"name": "consensus", "protocol": "UDP", "port": bundle.PORT}],
    }
    manifests = [
        _manifest("v1", "ConfigMap", _NAME, data=data),
        _manifest("v1", "Service", _NAME, spec=service),
        *(_lasting(agents, image, following) if following else _jobs(agents, image, timeout)),
    ]
    return {
        "kubernetes.yaml": yaml_text("Written by `launcher export kubernetes`.", *manifests),
        **context.files(bool(following and following.web), extra=config.problem.extra),
    }


def _jobs(agents: int, image: str, timeout: float) -> list[_Object]:
    position = "$JOB_COMPLETION_INDEX"
    wait = f"exec python3 -m {lookup.__name__} {CONFIG_IN_CONTAINER} {position}"
    pod = _pod(
        _container("agent", image, ["sh", "-c", f"exec {_agent_line(position)}"]),
        restartPolicy="Never",
        initContainers=[_container("lookup", image, ["sh", "-c", wait], listens=False)],
    )
    final = {"containerName": "agent", "operator": "In", "values": list(bundle.FINAL_EXIT_CODES)}
    job = {
        "completionMode": "Indexed",
        "completions": agents,
        "parallelism": agents,
        "backoffLimitPerIndex": 3,
        "podFailurePolicy": {"rules": [{"action": "FailIndex", "onExitCodes": final}]},
        "template": pod,
    }
    patience = min(timeout + lookup.PATIENCE_SECONDS, _LONGEST_TIMEOUT)
    command = bundle.gather_command(CONFIG_IN_CONTAINER, None)
    gather = _container("gather", image, [*command, f"--timeout={patience:g}"])
    gatherer = {
        "backoffLimit": 0,
        "template": _pod(gather, restartPolicy="Never", hostname="gather"),
    }
    return [
        _manifest("batch/v1", "Job", f"{_NAME}-gather", spec=gatherer),
        _manifest("batch/v1", "Job", _NAME, spec=job),
    ]


def _lasting(agents: int, image: str, following: Following) -> list[_Object]:
    options = following.agent_options(f"{context.STATE_FOLDER}/input.json")
    line = bundle.fed(_agent_line("${POD_NAME##*-}", *options))
    container = _container("agent", image, ["sh", "-c", line])
    name = {"fieldRef": {"fieldPath": "metadata.name"}}
    container["env"].append({"name": "POD_NAME", "valueFrom": name})
    container["volumeMounts"].append({"name": "state", "mountPath": context.STATE_FOLDER})
    pod = _pod(container, restartPolicy="Always")
    pod["spec"]["securityContext"]["fsGroup"] = context.USER
    claim = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "16Mi"}}}
    members = {
        "serviceName": _NAME,
        "replicas": agents,
        "podManagementPolicy": "Parallel",
        **_selected(pod),
        "volumeClaimTemplates": [{"metadata": {"name": "state"}, "spec": claim}],
    }
    gather = _container("gather", image, bundle.gather_command(CONFIG_IN_CONTAINER, following))
    if following.web:
        token = {"secretKeyRef": {"name": _SECRET, "key": "web-token", "optional": True}}
        gather["env"].append({"name": TOKEN_VARIABLE, "valueFrom": token})
    gatherer = {
        "replicas": 1,
        "strategy": {"type": "Recreate"},  # two at once would share one name
        **_selected(_pod(gather, restartPolicy="Always", hostname="gather")),
    }
    return [
        _manifest("apps/v1", "Deployment", f"{_NAME}-gather", spec=gatherer),
        _manifest("apps/v1", "StatefulSet", _NAME, spec=members),
    ]


def _agent_line(position: str, *options: str) -> str:
    own = [f'--id="`cat /config/id-{position}`"', f"--config={CONFIG_IN_CONTAINER}"]
    return " ".join(["agent run", *own, *options])


def _selected(pod: _Object) -> _Object:
    return {"selector": {"matchLabels": pod["metadata"]["labels"]}, "template": pod}


def _manifest(version: str, kind: str, name: str, **body: object) -> _Object:
    metadata = {"name": name, "labels": dict(_LABELS)}
    return {"apiVersion": version, "kind": kind, "metadata": metadata, **body}


def _container(name: str, image: str, command: list[str], listens: bool = True) -> _Object:
    key = {"name": VARIABLE, "valueFrom": {"secretKeyRef": {"name": _SECRET, "key": "key"}}}
    network = {"env": [key], "ports": [{"protocol": "UDP", "containerPort": bundle.PORT}]}
    return {
        "name": name,
        "image": image,
        "command": command,
        **(network if listens else {}),
        "volumeMounts": [{"name": "config", "mountPath": "/config", "readOnly": True}],
        "resources": {"requests": {"cpu": "50m", "memory": "64Mi"}},
        "securityContext": {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
    }


def _pod(container: _Object, **extra: object) -> _Object:
    return {
        "metadata": {"labels": _LABELS | {"app.kubernetes.io/component": container["name"]}},
        "spec": {
            **extra,
            "subdomain": _NAME,
            "automountServiceAccountToken": False,
            "securityContext": {
                "runAsNonRoot": True,
                "runAsUser": context.USER,
                "seccompProfile": {"type": "RuntimeDefault"},
            },
            "containers": [container],
            "volumes": [{"name": "config", "configMap": {"name": _NAME}}],
        },
    }
