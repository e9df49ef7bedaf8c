"""Adding the integration takes one confirmation, and no settings."""

from typing import Any

from homeassistant.config_entries import ConfigFlow, ConfigFlowResult

from .const import DOMAIN


class PixelbridgeConfigFlow(ConfigFlow, domain=DOMAIN):
    """Asks whether to lend Bluetooth."""

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show what is lent, and create the entry once that is confirmed."""
        if user_input is None:
            return self.async_show_form(step_id="user")
        return self.async_create_entry(title="Bluetooth for pixelbridge", data={})
