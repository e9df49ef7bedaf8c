"""Lends Home Assistant's Bluetooth adapters and proxies to pixelbridge, over the WebSocket API."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from .commands import RELAY, register_commands
from .relay import Relay


async def async_setup_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Start lending. Home Assistant cancels the relay's tasks when the entry is unloaded."""
    hass.data[RELAY] = Relay(hass, entry)
    register_commands(hass)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Stop lending. Commands cannot be unregistered, so from now on they answer with an error."""
    del hass.data[RELAY]
    return True
