"""The WebSocket commands, which only administrators may use. Bytes travel in Base64.

pixelbridge/info
    The result has `protocol`, and the number of `radios` that can connect.
pixelbridge/watch, with an optional `address`
    A subscription with an event for each fresh advertisement of a display.
pixelbridge/connect, with `address`
    A subscription that holds a link until it is unsubscribed or its socket closes. The first event
    lists the characteristics, and each later one is a notification.
pixelbridge/write, pixelbridge/read and pixelbridge/notify, with `address` and `uuid`
    These act on a link that the same socket holds.

A subscription that fails ends with the event {"error": {"code", "message"}}.
"""

import asyncio
import base64
import functools
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from homeassistant.components import bluetooth
from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.decorators import async_response, require_admin, websocket_command
from homeassistant.components.websocket_api.messages import event_message
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from .const import DOMAIN
from .errors import RelayError
from .relay import Link, Relay, SendEvent, encode

# It changes only when an older bridge could not use the commands.
PROTOCOL = 1
RELAY: HassKey[Relay] = HassKey(DOMAIN)

Message = dict[str, Any]
Handler = Callable[[HomeAssistant, ActiveConnection, Message], None]
Answer = Callable[[Relay, ActiveConnection, Message], Awaitable[object]]
Work = Callable[[Relay, ActiveConnection, Message, SendEvent], Coroutine[Any, Any, None]]


@callback
def register_commands(hass: HomeAssistant) -> None:
    """Add the commands to Home Assistant's WebSocket API."""
    attribute: dict[str, type] = {"address": str, "uuid": str}
    commands: list[tuple[str, Handler, dict[str, type]]] = [
        ("info", request(info), {}),
        ("watch", subscription(watch), {"address": str}),
        ("connect", subscription(connect), {"address": str}),
        ("write", request(write), {**attribute, "data": str, "response": bool}),
        ("read", request(read), {**attribute, "descriptor": str}),
        ("notify", request(notify), attribute),
    ]
    for name, handler, fields in commands:
        schema: dict[Any, Any] = {"type": f"{DOMAIN}/{name}", **fields}
        async_register_command(hass, require_admin(websocket_command(schema)(handler)))


def relay_of(hass: HomeAssistant) -> Relay:
    """Return the relay, which exists while the integration's entry is loaded."""
    if RELAY not in hass.data:
        raise not_set_up()
    return hass.data[RELAY]


def not_set_up() -> RelayError:
    """Return the error for an entry that has been disabled or removed."""
    return RelayError("not_set_up", "the pixelbridge integration is not running")


def required(message: Message, key: str) -> str:
    """Return a field that the command cannot do without."""
    if key not in message:
        raise RelayError("invalid_format", f"`{key}` is missing")
    return str(message[key])


def request(answer: Answer) -> Handler:
    """Make the handler of a command that has one result."""

    @async_response
    async def handle(hass: HomeAssistant, connection: ActiveConnection, message: Message) -> None:
        try:
            connection.send_result(message["id"], await answer(relay_of(hass), connection, message))
        except RelayError as error:
            connection.send_error(message["id"], error.code, str(error))

    return handle


def subscription(work: Work) -> Handler:
    """Make the handler of a command that sends events until it fails or is unsubscribed."""

    async def run(relay: Relay, connection: ActiveConnection, message: Message) -> None:
        def send_event(event: dict[str, Any]) -> None:
            if message["id"] in connection.subscriptions:
                connection.send_message(event_message(message["id"], event))

        # Besides the client, only an unloaded entry cancels the work.
        ending = not_set_up()
        try:
            await work(relay, connection, message, send_event)
        except RelayError as error:
            ending = error
        except Exception as error:
            ending = RelayError("failed", repr(error))
            raise
        finally:
            send_event({"error": {"code": ending.code, "message": str(ending)}})

    @callback
    def handle(hass: HomeAssistant, connection: ActiveConnection, message: Message) -> None:
        try:
            relay = relay_of(hass)
        except RelayError as error:
            connection.send_error(message["id"], error.code, str(error))
            return
        task: asyncio.Task[None] = relay.entry.async_create_background_task(
            hass, run(relay, connection, message), message["type"], eager_start=False
        )
        connection.subscriptions[message["id"]] = task.cancel
        connection.send_result(message["id"])

    return handle


async def info(relay: Relay, _connection: ActiveConnection, _message: Message) -> object:
    """Say which commands these are, and whether there is any Bluetooth to lend."""
    return {"protocol": PROTOCOL, "radios": bluetooth.async_scanner_count(relay.hass, connectable=True)}


async def watch(relay: Relay, _connection: ActiveConnection, message: Message, send_event: SendEvent) -> None:
    """Report advertisements."""
    await relay.watch(message.get("address"), send_event)


async def connect(
    relay: Relay, connection: ActiveConnection, message: Message, send_event: SendEvent
) -> None:
    """Hold a link."""
    await relay.hold(connection, required(message, "address"), send_event)


def link_of(relay: Relay, connection: ActiveConnection, message: Message) -> Link:
    """Return the link that a command is for."""
    return relay.link(connection, required(message, "address"))


async def write(relay: Relay, connection: ActiveConnection, message: Message) -> None:
    """Write to a characteristic."""
    link = link_of(relay, connection, message)
    data = base64.b64decode(required(message, "data"))
    async with link.using(required(message, "uuid")) as characteristic:
        await link.client.write_gatt_char(characteristic, data, message.get("response", True))


async def read(relay: Relay, connection: ActiveConnection, message: Message) -> str | None:
    """Read a characteristic or one of its descriptors. A descriptor that does not exist gives null."""
    link = link_of(relay, connection, message)
    async with link.using(required(message, "uuid")) as characteristic:
        if "descriptor" not in message:
            return encode(await link.client.read_gatt_char(characteristic))
        descriptor = characteristic.get_descriptor(message["descriptor"])
        return encode(await link.client.read_gatt_descriptor(descriptor.handle)) if descriptor else None


async def notify(relay: Relay, connection: ActiveConnection, message: Message) -> None:
    """Pass a characteristic's notifications on as events of its link."""
    link = link_of(relay, connection, message)

    def forward(uuid: str, _characteristic: object, data: bytearray) -> None:
        link.send_event({"uuid": uuid, "data": encode(data)})

    async with link.using(required(message, "uuid")) as characteristic:
        if characteristic.uuid not in link.notifying:
            await link.client.start_notify(characteristic, functools.partial(forward, characteristic.uuid))
            link.notifying.add(characteristic.uuid)
