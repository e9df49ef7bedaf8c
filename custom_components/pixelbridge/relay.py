"""Hearing and connecting displays through Home Assistant's Bluetooth."""

import asyncio
import base64
import contextlib
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakValueDictionary

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak_retry_connector import BLEAK_RETRY_EXCEPTIONS, BleakClientWithServiceCache, establish_connection
from homeassistant.components import bluetooth
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from .displays import SERVICES, is_display
from .errors import RelayError, connect_error, transfer_error

# In seconds. Home Assistant calls back only when an advertisement's content changes, which that of a
# display never does, so the time of the latest one is polled.
POLL_INTERVAL = 0.25
# How long a device may advertise without looking like a display; its scan response may yet come.
RECOGNITION_TIME = 15
ACTIVE_SCAN_TIME = 10
# How long a drop may take to be reported, after a write has failed because of it.
DROP_NOTICE = 0.5
CONNECT_ATTEMPTS = 2

SendEvent = Callable[[dict[str, Any]], None]


def encode(data: bytes | bytearray) -> str:
    """Return bytes as they travel in JSON."""
    return base64.b64encode(data).decode()


@dataclass
class Link:
    """One connection to a display."""

    client: BleakClient
    characteristics: dict[str, BleakGATTCharacteristic]
    send_event: SendEvent
    dropped: asyncio.Event
    notifying: set[str] = field(default_factory=set)

    @contextlib.asynccontextmanager
    async def using(self, uuid: str) -> AsyncIterator[BleakGATTCharacteristic]:
        """Give a characteristic that is lent, and translate the errors of its use."""
        if uuid not in self.characteristics:
            raise RelayError("not_lent", f"{uuid} is not a characteristic of a display")
        try:
            yield self.characteristics[uuid]
        except BLEAK_RETRY_EXCEPTIONS as error:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.dropped.wait(), DROP_NOTICE)
            if self.dropped.is_set():
                raise RelayError("disconnected", str(error)) from error
            raise transfer_error(error) from error


class Relay:
    """The links that have been lent, each to one WebSocket connection."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self.hass = hass
        self.entry = entry
        self._links: dict[tuple[object, str], Link] = {}
        # Each keeps a new connection to an address from overtaking the end of the one before.
        self._claims: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def link(self, owner: object, address: str) -> Link:
        """Return the link that this owner holds."""
        if (owner, address) not in self._links:
            raise RelayError("disconnected", f"{address} is not connected")
        return self._links[owner, address]

    async def watch(self, address: str | None, send_event: SendEvent) -> None:
        """Report displays that advertise from now on, or the one at `address`, until cancelled."""
        started = since = bluetooth.MONOTONIC_TIME()
        with contextlib.ExitStack() as stack:
            self._ask_for_scan_responses(address, stack)
            while True:
                await asyncio.sleep(POLL_INTERVAL)
                now = bluetooth.MONOTONIC_TIME()
                for info in self._latest(address):
                    if info.time < since:
                        continue
                    if is_display(info):
                        send_event(self._sighting(info))
                    elif address and now - started > RECOGNITION_TIME:
                        raise RelayError("not_a_display", f"{address} is not a display")
                since = now

    async def hold(self, owner: object, address: str, send_event: SendEvent) -> None:
        """Connect, and stay connected until the link drops or this is cancelled."""
        async with self._claims.setdefault(address, asyncio.Lock()):
            dropped = asyncio.Event()
            client = await self._connect(address, dropped)
            try:
                listed = client.services.characteristics.values()
                lent = {each.uuid: each for each in listed if each.service_uuid in SERVICES}
                self._links[owner, address] = Link(client, lent, send_event, dropped)
                send_event(describe(list(lent.values())))
                await dropped.wait()
                raise RelayError("disconnected", f"{address} has disconnected")
            finally:
                self._links.pop((owner, address), None)
                with contextlib.suppress(*BLEAK_RETRY_EXCEPTIONS):
                    await asyncio.shield(client.disconnect())

    async def _connect(self, address: str, dropped: asyncio.Event) -> BleakClient:
        info = bluetooth.async_last_service_info(self.hass, address, connectable=True)
        if info is None:
            raise RelayError("connect_failed", f"{address} has not been heard")
        if not is_display(info):
            raise RelayError("not_a_display", f"{address} is not a display")
        try:
            client = await establish_connection(
                BleakClientWithServiceCache,
                info.device,
                address,
                lambda _client: dropped.set(),
                max_attempts=CONNECT_ATTEMPTS,
            )
        except BLEAK_RETRY_EXCEPTIONS as error:
            raise connect_error(error) from error
        # An attempt that failed has set it too.
        if client.is_connected:
            dropped.clear()
        return client

    def _ask_for_scan_responses(self, address: str | None, stack: contextlib.ExitStack) -> None:
        """Newer releases scan passively unless asked, and a panel's model is in its scan response."""
        if address:
            matcher = bluetooth.BluetoothCallbackMatcher(address=address, connectable=True)
            active = bluetooth.BluetoothScanningMode.ACTIVE
            stack.callback(bluetooth.async_register_callback(self.hass, lambda *_: None, matcher, active))
        elif scan := getattr(bluetooth, "async_request_active_scan", None):
            task = self.entry.async_create_background_task(
                self.hass, scan(self.hass, ACTIVE_SCAN_TIME), "pixelbridge scan"
            )
            stack.callback(task.cancel)

    def _latest(self, address: str | None) -> list[bluetooth.BluetoothServiceInfoBleak]:
        if address is None:
            return list(bluetooth.async_discovered_service_info(self.hass, connectable=True))
        info = bluetooth.async_last_service_info(self.hass, address, connectable=True)
        return [info] if info else []

    def _sighting(self, info: bluetooth.BluetoothServiceInfoBleak) -> dict[str, Any]:
        found = bluetooth.async_scanner_devices_by_address(self.hass, info.address, connectable=True)
        # Only proxies have a connector.
        connectors = [each.scanner.connector for each in found]
        return {
            "address": info.address,
            "name": info.advertisement.local_name,
            "rssi": info.rssi,
            "manufacturer_data": {str(maker): encode(data) for maker, data in info.manufacturer_data.items()},
            "services": info.service_uuids,
            "connectable": not connectors or any(not each or each.can_connect() for each in connectors),
        }


def describe(characteristics: list[BleakGATTCharacteristic]) -> dict[str, Any]:
    """Return the first event of a link."""
    return {
        "characteristics": [
            {
                "service": each.service_uuid,
                "uuid": each.uuid,
                "notifies": "notify" in each.properties or "indicate" in each.properties,
            }
            for each in characteristics
        ],
        "max_write": max((each.max_write_without_response_size for each in characteristics), default=0),
    }
