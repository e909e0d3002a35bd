"""The floor: the same processes trade datagrams on the same graph, and do nothing else."""

import os
import signal
import socket
from time import monotonic

import asyncio_dgram
from asyncio_dgram.aio import DatagramServer

from agent.config.network import Config
from agent.config.planning import plan_all
from agent.network import sockets
from agent.network.address import Address
from agent.network.codec import Codec
from agent.protocol.assembly import solving_node
from agent.protocol.packet import Packet
from agent.runtime.loops import run_loop
from launcher.processes.worker import take_turns

_WARM_UP = 20


def rounds_a_second(config: Config, rounds: int, library: bool = False) -> float:
    """With blocking sockets, or with `library` through asyncio-dgram on uvloop."""
    size = _datagram_size(config)
    socks = [sockets.listen(Address("127.0.0.1", 0)) for _ in config.ids]
    addresses = [sock.getsockname() for sock in socks]
    reading, writing = os.pipe()
    children = []
    for index, sock in enumerate(socks):
        if pid := os.fork():
            children.append(pid)
            continue
        try:
            take_turns()
            signal.alarm(120)  # ends the process, should a datagram be lost
            targets = [addresses[peer] for peer in config.out_links[index]]
            work = sock, targets, len(config.in_links[index]), size, rounds
            seconds = run_loop(_exchange_through_library(*work)) if library else _exchange(*work)
            if index == 0:
                os.write(writing, str(seconds).encode())
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        seconds = float(pipe.read())
    for pid, sock in zip(children, socks, strict=True):
        os.waitpid(pid, 0)
        sock.close()
    return rounds / seconds


def _datagram_size(config: Config) -> int:
    plan = plan_all(config)[0]
    broadcast = solving_node(plan.role, plan.input, 2**55).step(0)[-1]
    assert broadcast and isinstance(broadcast.packet, Packet)
    counted = (1 << 8 * 64) - 1  # a tally in mid-run holds every agent's receipt
    packet = broadcast.packet._replace(mark=broadcast.packet.running_total, counted=counted)
    return len(Codec(len(config.ids), 1, plan.fingerprint, None).encode(packet))


def _exchange(
    sock: socket.socket, targets: list[tuple[str, int]], hears: int, size: int, rounds: int
) -> float:
    arrived, start = [0] * 256, 0.0
    for round in range(_WARM_UP + rounds):
        if round == _WARM_UP:
            start = monotonic()
        slot = round % 256
        datagram = bytes([slot]) * size
        for target in targets:
            sock.sendto(datagram, target)
        while arrived[slot] < hears:
            arrived[sock.recv(2048)[0]] += 1
        arrived[slot] = 0
    return monotonic() - start


async def _exchange_through_library(
    sock: socket.socket, targets: list[tuple[str, int]], hears: int, size: int, rounds: int
) -> float:
    stream = await asyncio_dgram.from_socket(sock)
    assert isinstance(stream, DatagramServer)
    arrived, start = [0] * 256, 0.0
    for round in range(_WARM_UP + rounds):
        if round == _WARM_UP:
            start = monotonic()
        slot = round % 256
        datagram = bytes([slot]) * size
        for target in targets:
            await stream.send(datagram, target)
        while arrived[slot] < hears:
            arrived[(await stream.recv())[0][0]] += 1
        arrived[slot] = 0
    stream.close()
    return monotonic() - start
