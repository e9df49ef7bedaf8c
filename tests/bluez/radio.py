"""A virtual radio: one Bumble controller for the guest's kernel, and one for each peripheral."""

import asyncio
import threading

from bumble import hci, ll
from bumble.controller import Controller
from bumble.core import UUID, PhysicalTransport
from bumble.device import Device
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport import open_transport
from bumble.transport.common import AsyncPipeSink

PAGE_TIMEOUT, SUPERVISION_TIMEOUT, REMOTE_USER = 0x04, 0x08, 0x13
PAGE_SECONDS = 5.12
# What Linux asks of a classic controller and Bumble lacks, with the answers.
CLASSIC_SETUP = {
    hci.HCI_READ_VOICE_SETTING_COMMAND: b"\x60\x00",
    hci.HCI_READ_NUMBER_OF_SUPPORTED_IAC_COMMAND: b"\x01",
    hci.HCI_READ_CURRENT_IAC_LAP_COMMAND: b"\x01\x33\x8b\x9e",
    hci.HCI_SET_EVENT_FILTER_COMMAND: b"",
    hci.HCI_WRITE_CONNECTION_ACCEPT_TIMEOUT_COMMAND: b"",
    hci.HCI_WRITE_PAGE_SCAN_ACTIVITY_COMMAND: b"",
    hci.HCI_WRITE_PAGE_SCAN_TYPE_COMMAND: b"",
}
Reports = hci.HCI_LE_Advertising_Report_Event


class Link(LocalLink):
    def send_acl_data(self, sender, destination, transport, data):
        # Bumble labels LE data with the sender's random address, but Linux connects from its public one.
        connection, peer = sender.le_connections.get(destination), self.find_le_controller(destination)
        if transport == PhysicalTransport.LE and connection and peer:
            deliver = peer.on_link_acl_data
            asyncio.get_running_loop().call_soon(deliver, connection.self_address, transport, data)


class LeController(Controller):
    # Legacy advertising only, which is what the list of supported commands says.
    le_features = hci.LeFeatureMask.LE_ENCRYPTION | hci.LeFeatureMask.LE_DATA_PACKET_LENGTH_EXTENSION
    le_acl_data_packet_length = 251

    def on_hci_le_set_data_length_command(self, command):
        return hci.HCI_StatusAndConnectionHandleReturnParameters(0, command.connection_handle)


class Adapter(LeController):
    """The guest's controller. Like a Raspberry Pi's it also has classic Bluetooth, where nobody answers."""

    lmp_features = Controller.lmp_features & ~hci.LmpFeatureMask.BR_EDR_NOT_SUPPORTED

    def __init__(self, peripherals, **options):
        super().__init__("guest", public_address="00:AA:BB:00:00:01", **options)
        self.peripherals = {bytes(hci.Address(peripheral.address)): peripheral for peripheral in peripherals}
        self.classic_attempts = self.le_attempts = 0

    def on_hci_command_packet(self, command):
        if command.op_code not in CLASSIC_SETUP:
            return super().on_hci_command_packet(command)
        result = b"\x01" + command.op_code.to_bytes(2, "little") + b"\x00" + CLASSIC_SETUP[command.op_code]
        asyncio.get_running_loop().call_soon(self.host.on_packet, bytes([4, 0x0E, len(result)]) + result)

    def on_hci_create_connection_command(self, command):
        self.classic_attempts += 1
        self._send_hci_command_status(hci.HCI_COMMAND_STATUS_PENDING, command.op_code)
        timed_out = hci.HCI_Connection_Complete_Event(
            status=PAGE_TIMEOUT,
            connection_handle=0,
            bd_addr=command.bd_addr,
            link_type=1,
            encryption_enabled=0,
        )
        asyncio.get_running_loop().call_later(PAGE_SECONDS, self.send_hci_packet, timed_out)

    def on_hci_le_create_connection_command(self, command):
        self.le_attempts += 1
        return super().on_hci_le_create_connection_command(command)

    def on_advertising_pdu(self, pdu):
        # Bumble's own repeats the advertisement in place of the scan response.
        address = pdu.advertiser_address
        peripheral = self.peripherals[bytes(address)]
        packets = [(Reports.EventType.ADV_IND, pdu.data)]
        if self.le_scan_type == hci.HCI_LE_Set_Scan_Parameters_Command.ACTIVE_SCANNING:
            packets.append((Reports.EventType.SCAN_RSP, peripheral.scan_response))
        for kind, data in packets if self.le_scan_enable else []:
            self.send_hci_packet(Reports([Reports.Report(kind, address.address_type, address, data, -50)]))
        if self.pending_le_connection and self.pending_le_connection.peer_address == address:
            if peripheral.deaf:
                peripheral.ignored_attempts += 1
            else:
                self.create_le_connection(address)

    def on_hci_le_create_connection_cancel_command(self, command):
        # Bumble's own neither forgets the attempt nor reports its end.
        pending, self.pending_le_connection = self.pending_le_connection, None
        if not pending:
            return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.COMMAND_DISALLOWED_ERROR)
        cancelled = hci.HCI_LE_Connection_Complete_Event(
            status=0x02,
            connection_handle=0,
            role=0,
            peer_address_type=pending.peer_address_type,
            peer_address=pending.peer_address,
            connection_interval=0,
            peripheral_latency=0,
            supervision_timeout=0,
            central_clock_accuracy=0,
        )
        asyncio.get_running_loop().call_soon(self.send_hci_packet, cancelled)
        return hci.HCI_StatusReturnParameters(0)

    def on_hci_reset_command(self, command):
        for connection in self.le_connections.values():
            connection.send_ll_control_pdu(ll.TerminateInd(SUPERVISION_TIMEOUT))
        self.le_connections.clear()
        self.le_scan_enable, self.pending_le_connection = False, None
        return super().on_hci_reset_command(command)


def field(kind, value):
    """One field of an advertisement."""
    return bytes([len(value) + 1, kind]) + value


def characteristic(uuid, properties, value=b"", write=None, descriptors=()):
    return Characteristic(
        UUID.from_16_bits(uuid),
        Characteristic.Properties.from_string(properties),
        Characteristic.READABLE | Characteristic.WRITEABLE,
        CharacteristicValue(write=lambda _connection, data: write(data)) if write else value,
        descriptors,
    )


class Peripheral:
    """The test's thread steers it through its attributes, which `run` follows."""

    advertisement = scan_response = b""
    mtu = 517
    address_type = hci.OwnAddressType.RANDOM

    def __init__(self, address):
        self.address, self.on, self.hang_up = address, True, False
        # A deaf one advertises, but takes no connection.
        self.deaf, self.ignored_attempts = False, 0
        self.connections = 0
        # What the real device would not have survived or understood.
        self.faults = []

    def services(self):
        """Lists of characteristics, by the service's UUID."""
        raise NotImplementedError

    def on_connection(self):
        raise NotImplementedError

    @property
    def connected(self):
        return bool(self.device.connections)

    def attach(self, link):
        controller = LeController(self.address, link=link, public_address=self.address)
        host = Host(controller, AsyncPipeSink(controller))
        self.device = Device(name="", address=hci.Address(self.address), host=host)
        for uuid, characteristics in self.services().items():
            self.device.add_service(Service(UUID.from_16_bits(uuid), characteristics))
        self.device.on("connection", self.count_connection)

    def count_connection(self, _connection):
        self.device.gatt_server.max_mtu = self.mtu
        self.on_connection()
        self.connections += 1

    async def run(self):
        await self.device.power_on()
        while True:
            if self.hang_up or not self.on:
                await self.device.stop_advertising()
                for connection in list(self.device.connections.values()):
                    await connection.disconnect(REMOTE_USER if self.hang_up else SUPERVISION_TIMEOUT)
                self.hang_up = False
            elif not self.connected and not self.device.is_advertising:
                await self.device.start_advertising(
                    own_address_type=self.address_type,
                    advertising_data=self.advertisement,
                    advertising_interval_min=200,
                    advertising_interval_max=200,
                )
            await asyncio.sleep(0.05)


class Radio(threading.Thread):
    """Serves the guest's controller as H4 on a Unix socket, until the tests end."""

    def __init__(self, socket, peripherals):
        super().__init__(daemon=True)
        self.socket, self.peripherals, self.adapter = socket, peripherals, None

    def run(self):
        asyncio.run(self.serve())

    async def serve(self):
        link = Link()
        for peripheral in self.peripherals:
            peripheral.attach(link)
        async with await open_transport(f"unix-server:{self.socket}") as (source, sink):
            self.adapter = Adapter(self.peripherals, host_source=source, host_sink=sink, link=link)
            await asyncio.gather(*(peripheral.run() for peripheral in self.peripherals))
