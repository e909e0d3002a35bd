"""The examples of the guide on live inputs, against a real MQTT broker and a Modbus server."""

import asyncio
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import pytest

from agent import Agent, load_config
from tests.helpers import PATIENCE, ROOT, environment, on_free_ports, ring, wait_for
from tests.manual import text_of
from tests.ports import free_ports
from tests.truth import assert_certifies


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_the_page_shows_the_script_as_it_is():
    assert (ROOT / "examples/mqtt.sh").read_text().split("\n\n")[-1] in text_of("live-inputs.md")


def test_readings_come_from_mosquitto_and_results_return_to_it(write, tmp_path):
    broker = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not broker or not shutil.which("mosquitto_sub") or sys.platform == "win32":
        pytest.skip("needs mosquitto and mosquitto-clients")
    (port,), config = free_ports(1), write(on_free_ports(ring([{}, {}])))
    settings = write(f"listener {port} 127.0.0.1\nallow_anonymous true\n", "mosquitto.conf")
    write(f'#!/bin/sh\nexec "{sys.executable}" -m agent "$@"\n', "agent").chmod(0o755)
    env = environment(PATH=f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    at = ["-h", "127.0.0.1", "-p", str(port)]

    def end(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)

    with ExitStack() as stack:

        def start(*command, **options):
            process = subprocess.Popen(command, env=env, process_group=0, **options)
            stack.callback(end, stack.enter_context(process))
            return process

        start(broker, "-c", settings)
        wait_for(lambda: accepts(port))
        for id in "12":
            start("sh", ROOT / "examples/mqtt.sh", config, id, *at)
        listen = ["mosquitto_sub", *at, "-t", "consensus/2", "-W", str(PATIENCE)]
        for line in start(*listen, stdout=subprocess.PIPE).stdout:
            result = json.loads(line)
            if result["status"] == "certified" and result["estimate"] == pytest.approx(30):
                break
            for id, power in ((1, 21.5), (2, 38.5)):
                reading = json.dumps({"ENERGY": {"Power": power, "Voltage": 231}})
                publish = ["mosquitto_pub", *at, "-t", f"tele/{id}/SENSOR", "-m", reading]
                subprocess.run(publish, check=True, timeout=PATIENCE)
    assert_certifies(result, 30)


async def test_a_modbus_register_follows_the_setpoint_also_after_the_device_restarts(write):
    simulator = pytest.importorskip("pymodbus.simulator")
    from pymodbus.client import AsyncModbusTcpClient
    from pymodbus.server import ModbusTcpServer

    data = on_free_ports(ring([{"max": 60}, {"max": 20, "demand": 40}], problem="dispatch"))
    (port,) = free_ports(1)

    async def device_reaches(setpoint):
        registers = simulator.SimData(0, count=2, datatype=simulator.DataType.REGISTERS)
        server = ModbusTcpServer(simulator.SimDevice(1, [registers]), address=("127.0.0.1", port))
        await server.serve_forever(background=True)
        try:
            async with asyncio.timeout(PATIENCE), AsyncModbusTcpClient("127.0.0.1", port=port) as c:
                while True:
                    words = (await c.read_holding_registers(0, count=2)).registers
                    if abs(c.convert_from_registers(words, c.DATATYPE.FLOAT32) - setpoint) < 1e-3:
                        return
                    assert program.poll() is None
                    await asyncio.sleep(0.05)
        finally:
            await server.shutdown()

    command = [sys.executable, ROOT / "examples/modbus.py", write(data), "1", "127.0.0.1"]
    with subprocess.Popen([*command, str(port)], env=environment()) as program:
        try:
            async with Agent(load_config(data), 2, follow=True) as load:
                await device_reaches(30)
                load.set_input(70)
                await asyncio.sleep(0.5)
                await device_reaches(52.5)
        finally:
            program.kill()
