"""The parts that all of the manifests share."""

from typing import Any, TypeAlias

from agent.config.keys import VARIABLE
from launcher.deploy import bundle
from launcher.deploy.image import USER

Object: TypeAlias = dict[str, Any]

FILE = "kubernetes.yaml"
NAME = "ratio-consensus"
SECRET = f"{NAME}-key"
LABELS = {"app.kubernetes.io/name": NAME}
CONFIG_FOLDER = "/config"


def manifest(version: str, kind: str, name: str, **body: object) -> Object:
    metadata = {"name": name, "labels": dict(LABELS)}
    return {"apiVersion": version, "kind": kind, "metadata": metadata, **body}


def container(name: str, image: str, command: list[str], listens: bool = True) -> Object:
    key = {"name": VARIABLE, "valueFrom": {"secretKeyRef": {"name": SECRET, "key": "key"}}}
    network = {"env": [key], "ports": [{"protocol": "UDP", "containerPort": bundle.PORT}]}
    return {
        "name": name,
        "image": image,
        "command": command,
        **(network if listens else {}),
        "volumeMounts": [{"name": "config", "mountPath": CONFIG_FOLDER, "readOnly": True}],
        "resources": {"requests": {"cpu": "50m", "memory": "64Mi"}},
        "securityContext": {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
    }


def pod(main: Object, **extra: object) -> Object:
    return {
        "metadata": {"labels": LABELS | {"app.kubernetes.io/component": main["name"]}},
        "spec": {
            **extra,
            "subdomain": NAME,
            "automountServiceAccountToken": False,
            "securityContext": {
                "runAsNonRoot": True,
                "runAsUser": USER,
                "runAsGroup": USER,
                "seccompProfile": {"type": "RuntimeDefault"},
            },
            "containers": [main],
            "volumes": [{"name": "config", "configMap": {"name": NAME}}],
        },
    }
