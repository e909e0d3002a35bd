"""Hands each packet of a tun device back to it later. Arguments: the device, and the seconds."""

import fcntl
import os
import select
import struct
import sys
from collections import deque
from time import monotonic

# From linux/if_tun.h.
_TUNSETIFF = 0x400454CA
_IFF_TUN = 0x0001
_IFF_NO_PI = 0x1000
_LONGEST_PACKET = 65_535


def main() -> None:
    name, delay = sys.argv[1], float(sys.argv[2])
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _IFF_TUN | _IFF_NO_PI))
    print("attached", flush=True)
    held: deque[tuple[float, bytes]] = deque()
    while True:
        wait = max(held[0][0] - monotonic(), 0) if held else None
        readable, _, _ = select.select([device], [], [], wait)
        if readable:
            held.append((monotonic() + delay, os.read(device, _LONGEST_PACKET)))
        while held and held[0][0] <= monotonic():
            os.write(device, held.popleft()[1])


if __name__ == "__main__":
    main()
