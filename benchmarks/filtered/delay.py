"""Delay without netem: loopback's packets are routed through a tun device that holds them."""

import subprocess
from pathlib import Path

from benchmarks import measures
from benchmarks.filtered.namespace import LINK_SETTINGS, Namespace

_DEVICE = "delay"


def obstacle() -> str | None:
    return None if Path("/dev/net/tun").exists() else "a delay needs /dev/net/tun"


def add(namespace: Namespace, seconds: float) -> None:
    """Every packet takes this long, one way."""
    namespace.ip(
        f"tuntap add mode tun name {_DEVICE}",
        f"link set {_DEVICE} {LINK_SETTINGS} txqueuelen 10000 up",
    )
    namespace.sysctl(
        f"net.ipv4.conf.{_DEVICE}.route_localnet=1",
        f"net.ipv4.conf.{_DEVICE}.accept_local=1",
        f"net.ipv4.conf.{_DEVICE}.rp_filter=0",
        "net.ipv4.conf.all.rp_filter=0",
    )
    command = measures.python("-m", "benchmarks.programs.delay_line", _DEVICE, seconds)
    line = namespace.start(command, measures.environment(), subprocess.PIPE)
    assert line.stdout and line.stdout.readline() == b"attached\n", "the delay line did not start"
    # What is sent from here takes the device. What comes out of it takes the table `local`.
    namespace.ip(
        f"route add 127.0.0.1 dev {_DEVICE} src 127.0.0.1 table 100",
        "rule add priority 10 iif lo lookup 100",
        "rule add priority 20 lookup local",
        "rule delete priority 0",
    )


def round_trip(namespace: Namespace) -> float:
    return float(namespace.run(*measures.python("-m", "benchmarks.programs.round_trip")))
