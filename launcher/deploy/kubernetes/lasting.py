"""The StatefulSet of agents that follow, and the Deployment of their gatherer."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import yaml

from agent.config.files import read_text
from agent.config.fingerprints import fingerprint
from agent.config.network import Config
from agent.errors import InputError, log, named, shown
from launcher.deploy import bundle, pod_start
from launcher.deploy.bundle import CONFIG_IN_CONTAINER, Following
from launcher.deploy.image import STATE_FOLDER, USER
from launcher.deploy.kubernetes.objects import FILE, NAME, SECRET, Object, container, manifest, pod
from launcher.web import TOKEN_VARIABLE

# An agent needs far less, but some storage classes make no smaller volume.
USUAL_STORAGE = "1Gi"
_PROBE_SECONDS = 2


class Earlier(NamedTuple):
    config: str
    storage: str


def earlier_export(folder: Path) -> Earlier | None:
    """What the export in this folder holds, if it is of a network that follows."""
    path = folder / FILE
    text = read_text(path) if path.is_file() else ""
    if "kind: StatefulSet" not in text or f"name: {NAME}" not in text:
        return None
    try:
        found = {own["kind"]: own for own in yaml.safe_load_all(text) if own}
        claim = found["StatefulSet"]["spec"]["volumeClaimTemplates"][0]["spec"]
        storage = claim["resources"]["requests"]["storage"]
        # A config that is no text is reported by whoever parses it.
        return Earlier(str(found["ConfigMap"]["data"]["net.json"]), str(storage))
    # For a bad date or tag, PyYAML lets Python's own errors through.
    except (yaml.YAMLError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(f"{path}: is damaged: mend it, or delete it and give --storage") from None


def storage_size(wanted: str | None, folder: Path) -> str | None:
    """Kubernetes lets no StatefulSet change its size, so that of an earlier export stays."""
    if wanted and not re.fullmatch(r"(?=.*[1-9])[0-9]{1,9}(\.[0-9]{1,3})?[MGT]i?", wanted):
        raise InputError(f"--storage takes a size such as 16Mi or 10Gi, not {shown(wanted)}")
    earlier = earlier_export(folder)
    if earlier and wanted and wanted != earlier.storage:
        log.warning(
            "Kubernetes will not change claims of %s: if they are deployed, run "
            "`kubectl delete -f %s` before you apply this. The claims stay",
            earlier.storage,
            FILE,
        )
    return wanted or (earlier and earlier.storage)


def controllers(
    config: Config, image: str, following: Following, data: Mapping[str, str]
) -> list[Object]:
    """`data` is that of the ConfigMap."""
    templates = _gatherer(image, following), _agent(image, following)
    # A pod reads its config once, so a new config must make new pods.
    digest = fingerprint(b"", dict(data)).hex()
    for template in templates:
        template["metadata"]["annotations"] = {f"{NAME}/config": f"digest-{digest}"}
    gatherer = {
        "replicas": 1,
        "strategy": {"type": "Recreate"},  # two at once would share one name
        **_selected(templates[0]),
    }
    size = following.storage or USUAL_STORAGE
    claim = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": size}}}
    members = {
        "serviceName": NAME,
        "replicas": _pods_needed(config, following),
        "podManagementPolicy": "Parallel",
        **_selected(templates[1]),
        "volumeClaimTemplates": [{"metadata": {"name": "state"}, "spec": claim}],
    }
    return [
        manifest("apps/v1", "Deployment", f"{NAME}-gather", spec=gatherer),
        manifest("apps/v1", "StatefulSet", NAME, spec=members),
    ]


def _pods_needed(config: Config, following: Following) -> int:
    """A StatefulSet has no gaps, so the pod of a removed agent stays unless it is the last."""
    present = set(map(str, config.ids))
    ids = [place.id for place in bundle.places_of(config, following)]
    while ids[-1] not in present:
        ids.pop()
    if idle := [number for number, id in enumerate(ids) if id not in present]:
        log.info(
            "note: %s of the earlier export will only sleep, so that the other agents keep their "
            "volumes. For a new deployment, export to an empty folder",
            named("pod", idle),
        )
    return len(ids)


def _agent(image: str, following: Following) -> Object:
    options = following.agent_options(pod_start.STATE.as_posix())
    main = container("agent", image, ["python3", "-m", pod_start.__name__, *options])
    name = {"fieldRef": {"fieldPath": "metadata.name"}}
    main["env"].append({"name": "POD_NAME", "valueFrom": name})
    main["volumeMounts"].append({"name": "state", "mountPath": STATE_FOLDER})
    # A rollout waits for this, and so stops no pod before the last one's agent is counted again.
    main["readinessProbe"] = {
        "exec": {"command": ["test", "-e", pod_start.READY.as_posix()]},
        "periodSeconds": _PROBE_SECONDS,
        "timeoutSeconds": _PROBE_SECONDS,
    }
    template = pod(main, restartPolicy="Always")
    template["spec"]["securityContext"]["fsGroup"] = USER
    return template


def _gatherer(image: str, following: Following) -> Object:
    main = container("gather", image, bundle.gather_command(CONFIG_IN_CONTAINER, following))
    if following.web:
        token = {"secretKeyRef": {"name": SECRET, "key": "web-token", "optional": True}}
        main["env"].append({"name": TOKEN_VARIABLE, "valueFrom": token})
    return pod(main, restartPolicy="Always", hostname="gather")


def _selected(template: Object) -> Object:
    return {"selector": {"matchLabels": template["metadata"]["labels"]}, "template": template}
