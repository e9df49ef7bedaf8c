"""Runs the firmware that build.py made, over a modelled radio, until standard input ends.

A line of input is a verb of `Radio.steer` and a peripheral's name. A line of output is an event in JSON.
"""

import argparse
import asyncio
import base64
import functools
import os
import socket
import sys
from pathlib import Path

import encryption
from peripherals import Peripheral, create, report
from radio import RSSI, Radio


class Chip:
    """Joins the firmware's backend (firmware.h) to the radio."""

    def __init__(self, line: socket.socket, peripherals: list[Peripheral]) -> None:
        self.line = line
        self.radio = Radio(peripherals, self)

    def say(self, *words: object) -> None:
        self.line.send(" ".join(map(str, words)).encode())

    def obey(self) -> None:
        match self.line.recv(70000).decode().split():
            case []:
                sys.exit("the firmware has ended")
            case ["ready"]:
                report("listening")
            case ["scan", active]:
                self.radio.active = active == "1"
            case ["connect", address, address_type]:
                self.radio.connect(int(address), int(address_type))
            case ["disconnect", address]:
                self.radio.disconnect(int(address))
            case ["discover", address]:
                self.describe(self.radio.peripherals[int(address)])
            case ["read", address, handle]:
                self.radio.read(int(address), int(handle))
            case ["write", address, handle, response, *data]:
                self.radio.write(int(address), int(handle), bytes.fromhex("".join(data)), response == "1")
            case ["register", address, handle, enable]:
                self.radio.register(int(address), int(handle), enable == "1")
                self.say("registered", address, handle, enable)

    def describe(self, peripheral: Peripheral) -> None:
        def attribute(kind: str, handle: int, uuid: int, *rest: int) -> None:
            self.say(kind, peripheral.address, handle, f"{uuid:0{4 if uuid <= 0xFFFF else 32}x}", *rest)

        for service in peripheral.services:
            attribute("service", service.handle, service.uuid)
            for each in service.characteristics:
                attribute("characteristic", each.handle, each.uuid, each.properties)
                for handle, uuid in each.descriptors.items():
                    attribute("descriptor", handle, uuid)
        self.say("discovered", peripheral.address, 0)

    def heard(self, peripheral: Peripheral, data: bytes) -> None:
        self.say("heard", peripheral.address, peripheral.address_type, RSSI, data.hex())

    def up(self, peripheral: Peripheral) -> None:
        self.say("up", peripheral.address, peripheral.mtu)

    def down(self, address: int, reason: int) -> None:
        self.say("down", address, reason)

    def was_read(self, address: int, handle: int, error: int, data: bytes) -> None:
        self.say("read", address, handle, error, data.hex())

    def was_written(self, address: int, handle: int, error: int) -> None:
        self.say("written", address, handle, error)

    def notified(self, address: int, handle: int, data: bytes) -> None:
        self.say("notified", address, handle, data.hex())


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("peripherals", nargs="*", metavar="NAME[:MTU]")
    parser.add_argument("--port", type=int, default=6053)
    parser.add_argument("--key", type=base64.b64decode, help="offers encryption, on the port after --port")
    parser.add_argument("--passive", action="store_true", help="as with `active: false`")
    options = parser.parse_args()
    if Path("/proc/net/route").read_text().splitlines()[1:]:
        sys.exit("the firmware listens on every address; run this where there is only loopback")

    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    chip = Chip(ours, create(options.peripherals))
    if options.key:
        serve = functools.partial(encryption.serve, options.key, options.port)
        await asyncio.start_server(serve, "127.0.0.1", options.port + 1)
    variables = {"RADIO_FD": theirs.fileno(), "API_PORT": options.port, "ESPHOME_PREFDIR": options.folder}
    if options.passive:
        variables["PASSIVE"] = 1
    firmware = await asyncio.create_subprocess_exec(
        options.folder / "firmware",
        stdout=sys.stderr,
        env=os.environ | {name: str(value) for name, value in variables.items()},
        pass_fds=[theirs.fileno()],
    )
    theirs.close()
    asyncio.get_running_loop().add_reader(ours, chip.obey)
    await chip.radio.run()
    asyncio.get_running_loop().remove_reader(ours)
    for task in chip.radio.tasks.values():
        task.cancel()
    firmware.kill()
    await firmware.wait()


asyncio.run(main())
