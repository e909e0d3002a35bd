"""Prints the seconds that a datagram takes to cross loopback and come back."""

import socket
from statistics import median
from time import monotonic

_PROBES = 3


def main() -> None:
    times = []
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        probe.settimeout(5)
        for _ in range(_PROBES):
            start = monotonic()
            for _ in ("there", "back"):
                probe.sendto(b"probe", probe.getsockname())
                probe.recv(16)
            times.append(monotonic() - start)
    print(median(times))


if __name__ == "__main__":
    main()
