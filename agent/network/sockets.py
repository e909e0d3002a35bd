"""Opening UDP sockets, with errors in the user's words."""

import errno
import socket
import struct
import sys
from contextlib import suppress
from typing import Any, TypeAlias

from agent.errors import InputError
from agent.network.address import Address

SocketAddress: TypeAlias = tuple[Any, ...]

# The kernel grants what its limits allow, and uses memory only for what is queued. macOS refuses
# a size that is too large, so the sizes are tried in turn.
_BUFFER_SIZES = (4 << 20, 1 << 20, 256 << 10)
_PORT_CURES = {
    errno.EADDRINUSE: "the port is in use: stop what uses it, or choose another port",
    errno.EACCES: "the port is reserved: choose one above 1023",
}


class PortError(InputError):
    """The port is taken or reserved."""


def new_socket(v6: bool) -> socket.socket:
    sock = socket.socket(socket.AF_INET6 if v6 else socket.AF_INET, socket.SOCK_DGRAM)
    for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        for size in _BUFFER_SIZES:
            with suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, option, size)
                break
    return sock


def socket_address(address: Address) -> SocketAddress:
    """An IP address as sockets take it, with the interface of a scoped IPv6 address."""
    if "%" not in address.host:
        return address.host, address.port
    host, scope = address.host.split("%")
    # An interface's number has 32 bits.
    is_a_number = scope.isdecimal() and int(scope) < 2**32
    try:
        return host, address.port, 0, int(scope) if is_a_number else socket.if_nametoindex(scope)
    except OSError:
        raise InputError(f"{address}: this host has no interface {scope}: correct it") from None


def address_of(place: SocketAddress) -> Address:
    """The reverse of `socket_address`."""
    address = Address(place[0], place[1])
    if len(place) == 2 or not place[3]:
        return address
    try:
        return address.in_zone(socket.if_indextoname(place[3]))
    except OSError:
        return address.in_zone(str(place[3]))


def is_local(address: Address) -> bool:
    """Whether this host can listen there now. A name stands for all of its interfaces."""
    if not address.ip:
        return True
    try:
        with _probe(address) as probe:
            probe.bind(socket_address(address._replace(port=0)))
    except (OSError, InputError):
        return False
    return True


def interfaces() -> list[tuple[int, str]]:
    try:
        return socket.if_nameindex()
    except OSError:
        return []


def _probe(address: Address) -> socket.socket:
    return socket.socket(socket.AF_INET6 if address.is_v6 else socket.AF_INET, socket.SOCK_DGRAM)


def listen(address: Address) -> socket.socket:
    """A bound socket. A host name may point anywhere, so it listens on all interfaces."""
    try:
        if address.ip:
            return _bound(address)
        try:
            return _bound(Address("::", address.port))
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise
            return _bound(Address("0.0.0.0", address.port))
    except OSError as error:
        _check_port(address, error)
        raise InputError(
            f"cannot listen on {address}: {error.strerror}: check that it is an address of this "
            f"host. Behind NAT or in a container, add --bind 0.0.0.0:{address.port}. If the host "
            "has a new address, correct every copy of the config, or give the network a key, with "
            "which agents find each other"
        ) from None


def _check_port(address: Address, error: OSError) -> None:
    if cure := _PORT_CURES.get(error.errno or 0):
        raise PortError(f"cannot listen on {address}: {cure}") from None


def _bound(address: Address, shared: bool = False) -> socket.socket:
    target = socket_address(address)
    sock = new_socket(address.is_v6)
    try:
        if address.is_v6:
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        if shared:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind(target)
    except OSError:
        sock.close()
        raise
    return sock


def source_towards(target: Address) -> str | None:
    """The address from which this host would send to `target`."""
    with suppress(OSError, InputError), _probe(target) as probe:
        probe.connect(socket_address(target))  # consults the routing table, and sends nothing
        source = address_of(probe.getsockname())
        return None if source.ip and source.ip.is_unspecified else source.host
    return None


def join(group: Address, interface: str | None) -> tuple[socket.socket, socket.socket]:
    """A socket that hears the group, and one that sends to it.

    `interface` is an IPv4 address of this host. An IPv6 group names its own, as in [ff02::1%eth0].
    """
    target = socket_address(group)
    # Bound to the group, a socket hears nothing else. Windows allows only the wildcard.
    wildcard = Address("::" if group.is_v6 else "0.0.0.0", group.port)
    opened = []
    try:
        opened.append(hearing := _bound(wildcard if sys.platform == "win32" else group, True))
        opened.append(sending := new_socket(group.is_v6))
        member = socket.inet_pton(hearing.family, target[0])
        if group.is_v6:
            via = struct.pack("I", target[3] if len(target) > 2 else 0)
            hearing.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, member + via)
            sending.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, via)
        else:
            via = socket.inet_aton(interface or "0.0.0.0")
            hearing.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, member + via)
            sending.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, via)
            sending.bind((interface or "0.0.0.0", 0))
    except OSError as error:
        for sock in opened:
            sock.close()
        _check_port(group, error)
        raise InputError(
            f"cannot join the multicast group {group} ({error.strerror}): choose the interface "
            "with this agent's address or --bind, or for IPv6 as in [ff02::1234%eth0]:9000"
        ) from None
    return hearing, sending
