"""`host:port`, parsed."""

import re
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import NamedTuple

from agent.errors import InputError, shown

LOOPBACK = "127.0.0.1"
# To listen on. Like a name, it stands for all interfaces.
ANY_HOST = "*"
USUAL_PORT = 9000
LAST_PORT = 65535
# The multicast group of a run on one machine.
LOCAL_GROUP = "239.255.0.1"

_FORM = re.compile(r"(?:\[(?P<v6>[^\]\s]+)\]|(?P<host>[^\s:\[\]]+))(?::(?P<port>[0-9]{1,5}))?")
_NAME = re.compile(r"(?![0-9.]+$)([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: object, default_port: int = 0) -> "Address":
        form = _FORM.fullmatch(text.strip()) if isinstance(text, str) and len(text) < 300 else None
        port = int(form["port"] or default_port) if form else 0
        if not form or not 0 < port <= LAST_PORT:
            raise InputError(
                f"{shown(text)} is no address: write host:port or [v6]:port, "
                "with a port from 1 to 65535"
            )
        host = form["v6"] or form["host"].lower()
        if host == "localhost":  # one meaning for the sender and the listener
            host = LOOPBACK
        if host.isprintable() and (ip := cls(host, port).ip):
            return cls(str(ip), port)
        if form["v6"] or not _NAME.fullmatch(host):
            raise InputError(f"{shown(host)} is no IP address or host name: correct it")
        return cls(host, port)

    @classmethod
    def parse_unicast(cls, text: object, default_port: int = 0) -> "Address":
        address = cls.parse(text, default_port)
        if (ip := address.ip) and (ip.is_multicast or ip.is_unspecified):
            raise InputError(f"{address} is no single host: give the address that others send to")
        return address

    @property
    def ip(self) -> IPv4Address | IPv6Address | None:
        """None for a host name."""
        return _ip(self.host)

    @property
    def is_v6(self) -> bool:
        return ":" in self.host

    @property
    def zone(self) -> str:
        """The interface of an address such as fe80::1%eth0."""
        return self.host.partition("%")[2]

    def in_zone(self, zone: str) -> "Address":
        host = self.host.partition("%")[0]
        return Address(f"{host}%{zone}" if zone else host, self.port)

    @property
    def is_loopback(self) -> bool:
        return bool((ip := self.ip) and ip.is_loopback)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if self.is_v6 else f"{self.host}:{self.port}"


@lru_cache(maxsize=4096)
def _ip(host: str) -> IPv4Address | IPv6Address | None:
    """Parsing is slow, and every route that is made asks several times."""
    try:
        return ip_address(host)
    except ValueError:
        return None
