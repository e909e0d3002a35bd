"""Kubernetes on one node, from conda-forge's programs and this machine's containerd."""

import json
import os
import shlex
import subprocess
from contextlib import contextmanager

from tests.helpers import wait_for
from tests.platforms import supplies
from tests.platforms.machine import machine

NODE = "10.244.0.1"
_PAUSE = "localhost/pause:1"
# A volume serves one claim, and is not used again.
_VOLUMES = 32
_PROGRAMS = ["kubernetes-server=1.34", "kubernetes-client=1.34", "etcd", "coredns", "cni-plugins"]
# The kubelet wants these settings, and would write them for the whole machine. It gets copies.
_KERNEL = {"vm/overcommit_memory": 1, "kernel/panic": 10, "kernel/panic_on_oops": 1}
_CONTAINERD = """
version = 2
[plugins."io.containerd.grpc.v1.cri"]
  sandbox_image = "{pause}"
  restrict_oom_score_adj = true
  cni = {{ bin_dir = "{programs}/lib/cni", conf_dir = "{folder}/cni" }}
[plugins."io.containerd.internal.v1.opt"]
  path = "{folder}/opt"
"""
# The cache is that of a usual cluster, which keeps a replaced pod's former address for as long.
_COREDNS = """
.:53 {{
  bind {node}
  kubernetes cluster.local {{
    kubeconfig {folder}/kubeconfig own
    ttl 30
  }}
  cache 30
}}
"""


class Cluster:
    def __init__(self, inside, programs):
        self._inside = inside
        self._programs = programs
        self._folder = inside.folder
        self._kubeconfig = f"--kubeconfig={inside.folder}/kubeconfig"
        network = ["nsenter", "--net", f"--target={inside.first_process}"]
        cache = f"--cache-dir={inside.folder}/cache"
        self.kubectl_words = [*network, str(programs / "bin/kubectl"), self._kubeconfig, cache]
        # Reads an image's archive on its standard input, as a registry and a pull would.
        self.import_words = [*inside.prefix, "ctr", "-n", "k8s.io", "images", "import", "-"]

    def kubectl(self, *arguments, **options):
        return supplies.output_of(*self.kubectl_words, *arguments, **options)

    def get(self, *arguments):
        return json.loads(self.kubectl("get", *arguments, "--output=json"))

    def succeeds(self, *arguments):
        command = [*self.kubectl_words, *arguments]
        return subprocess.run(command, capture_output=True, timeout=60).returncode == 0

    def boot(self, base_image):
        self._prepare_node()
        self._start_containerd(base_image)
        self._start_control_plane()
        self._start_node()
        self._add_volumes()
        wait_for(
            lambda: self.succeeds("wait", "--for=condition=Ready", "node/node", "--timeout=5s")
        )
        wait_for(lambda: self.succeeds("get", "serviceaccount/default"))

    def _start(self, name, *arguments):
        self._inside.start(name, self._programs / "bin" / name, *arguments)

    def _write(self, name, content):
        path = self._folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    def _prepare_node(self):
        run = self._inside.output_of
        run("hostname", "node")
        for name in ("var/lib", "var/log", "usr/libexec"):
            (self._folder / name).mkdir(parents=True)
            run("mount", "--bind", self._folder / name, f"/{name}")
        for name, value in _KERNEL.items():
            run("mount", "--bind", self._write(name, f"{value}\n"), f"/proc/sys/{name}")
        run("ip", "link", "add", "pods", "address", "02:00:00:00:00:01", "type", "bridge")
        run("ip", "address", "add", f"{NODE}/24", "dev", "pods")
        run("ip", "link", "set", "pods", "up")

    def _start_containerd(self, base_image):
        addresses = {"type": "host-local", "subnet": "10.244.0.0/24", "gateway": NODE}
        bridge = {"type": "bridge", "bridge": "pods", "ipam": addresses}
        self._write(
            "cni/pods.conflist", {"cniVersion": "1.0.0", "name": "pods", "plugins": [bridge]}
        )
        text = _CONTAINERD.format(pause=_PAUSE, programs=self._programs, folder=self._folder)
        config = self._write("containerd.toml", text)
        self._inside.start("containerd", "containerd", f"--config={config}")
        recipe = f'FROM {base_image}\nENTRYPOINT ["sleep", "infinity"]\n'
        supplies.output_of("docker", "build", "--network=none", "-t", _PAUSE, "-", input=recipe)
        supplies.output_of("sh", "-c", f"docker save {_PAUSE} | {shlex.join(self.import_words)}")
        supplies.output_of("docker", "rmi", _PAUSE)

    def _start_control_plane(self):
        folder, token = self._folder, os.urandom(16).hex()
        server = {"server": f"https://{NODE}:6443", "insecure-skip-tls-verify": True}
        access = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "own", "cluster": server}],
            "users": [{"name": "own", "user": {"token": token}}],
            "contexts": [{"name": "own", "context": {"cluster": "own", "user": "own"}}],
            "current-context": "own",
        }
        self._write("kubeconfig", access)
        tokens = self._write("tokens.csv", f"{token},admin,admin,system:masters\n")
        supplies.output_of("openssl", "genrsa", "-out", folder / "accounts.key", "2048")
        etcd = "http://127.0.0.1:2379"
        urls = [f"--listen-client-urls={etcd}", f"--advertise-client-urls={etcd}"]
        self._start("etcd", f"--data-dir={folder}/etcd", *urls)
        self._start(
            "kube-apiserver",
            f"--etcd-servers={etcd}",
            f"--advertise-address={NODE}",
            f"--cert-dir={folder}/certificates",
            f"--token-auth-file={tokens}",
            f"--service-account-key-file={folder}/accounts.key",
            f"--service-account-signing-key-file={folder}/accounts.key",
            "--service-account-issuer=own",
            "--service-cluster-ip-range=10.245.0.0/24",
            "--kubelet-preferred-address-types=InternalIP",
        )
        wait_for(lambda: self.succeeds("get", "--raw=/readyz"))
        for name in ("kube-controller-manager", "kube-scheduler"):
            self._start(name, self._kubeconfig, "--leader-elect=false", "--secure-port=0")
        corefile = self._write("Corefile", _COREDNS.format(node=NODE, folder=folder))
        self._start("coredns", "-conf", corefile)

    def _start_node(self):
        settings = {
            "apiVersion": "kubelet.config.k8s.io/v1beta1",
            "kind": "KubeletConfiguration",
            "authentication": {"anonymous": {"enabled": True}, "webhook": {"enabled": False}},
            "authorization": {"mode": "AlwaysAllow"},
            "containerRuntimeEndpoint": "unix:///run/containerd/containerd.sock",
            "clusterDNS": [NODE],
            "clusterDomain": "cluster.local",
            "resolvConf": "",
            "cgroupDriver": "cgroupfs",
            "failCgroupV1": False,
            "failSwapOn": False,
            "makeIPTablesUtilChains": False,
            "protectKernelDefaults": True,
            "oomScoreAdj": 0,
            # A full disk must not remove images that could not be pulled again.
            "imageGCHighThresholdPercent": 100,
            "evictionHard": {"nodefs.available": "0%"},
        }
        config = self._write("kubelet.json", settings)
        self._start("kubelet", self._kubeconfig, f"--config={config}", f"--node-ip={NODE}")

    def _add_volumes(self):
        """A default storage class, whose volumes are folders."""
        marks = {"storageclass.kubernetes.io/is-default-class": "true"}
        storage_class = {
            "apiVersion": "storage.k8s.io/v1",
            "kind": "StorageClass",
            "metadata": {"name": "folders", "annotations": marks},
            "provisioner": "kubernetes.io/no-provisioner",
        }
        here = {"key": "kubernetes.io/hostname", "operator": "In", "values": ["node"]}
        items = [storage_class]
        for number in range(_VOLUMES):
            (path := self._folder / f"volume-{number}").mkdir()
            volume = {
                "capacity": {"storage": "1Gi"},
                "accessModes": ["ReadWriteOnce"],
                "storageClassName": "folders",
                "local": {"path": str(path)},
                "nodeAffinity": {"required": {"nodeSelectorTerms": [{"matchExpressions": [here]}]}},
            }
            head = {"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": path.name}}
            items.append(head | {"spec": volume})
        listed = json.dumps({"apiVersion": "v1", "kind": "List", "items": items})
        self.kubectl("create", "--filename=-", input=listed)


@contextmanager
def cluster(folder, base_image):
    # Docker has brought containerd and runc.
    supplies.debian_packages("hostname", "openssl")
    programs = supplies.conda_packages("kubernetes", *_PROGRAMS)
    with machine(folder) as inside:
        booted = Cluster(inside, programs)
        booted.boot(base_image)
        yield booted
