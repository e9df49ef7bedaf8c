"""launch.py CONFIG_DIR [BROKER_PORT]: runs Home Assistant, and writes an access token once it is up.

It runs under Home Assistant's own Python and leans on its internals, so the versions are pinned.
"""

import asyncio
import importlib
import socket
import sys
from datetime import timedelta
from pathlib import Path

from homeassistant import bootstrap, runner


def import_platforms():
    """Home Assistant imports these in a thread, which recompiles schemas that it is validating with
    meanwhile. Now and then that race drops a payload's defaults, whatever the device sent."""
    for platform in (
        "binary_sensor button device_automation device_trigger event image light notify number select "
        "sensor switch text"
    ).split():
        importlib.import_module(f"homeassistant.components.mqtt.{platform}")


async def add_mqtt(hass, port):
    """Goes through the form that a user fills in."""
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    answers = {"broker": "127.0.0.1", "port": port}
    if "other_settings" in flow["data_schema"].schema:
        answers["other_settings"] = {"set_client_cert": False, "set_ca_cert": "off"}
    flow = await hass.config_entries.flow.async_configure(flow["flow_id"], answers)
    assert flow["type"] == "create_entry", flow


async def keep_http_settings(hass):
    """Newer releases only try `http:` for five minutes unless it is confirmed."""
    try:
        from homeassistant.components.http.config import async_get_and_load_store
    except ImportError:
        return
    store = await async_get_and_load_store(hass)
    await store.async_promote_pending()


def add_words_and_icons(hass):
    """Every real installation has these two commands of the frontend, whose files take 300 MB."""
    from homeassistant.components import frontend, websocket_api

    for command in frontend.websocket_get_translations, frontend.websocket_get_icons:
        websocket_api.async_register_command(hass, command)


async def main(folder, port):
    # Without this it loads analytics, backup and the frontend, whatever the configuration says.
    bootstrap.DEFAULT_INTEGRATIONS.clear()
    bootstrap.DEFAULT_INTEGRATIONS_RECOVERY_MODE.clear()
    bootstrap.CRITICAL_INTEGRATIONS.clear()
    settings = runner.RuntimeConfig(config_dir=str(folder), skip_pip=True, log_no_color=True)
    hass = await bootstrap.async_setup_hass(settings)
    assert hass and not hass.config.recovery_mode
    if port:
        await hass.async_add_import_executor_job(import_platforms)
    add_words_and_icons(hass)
    running = asyncio.create_task(hass.async_run())
    while hass.state.value != "RUNNING":
        await asyncio.sleep(0.05)
    if not hass.config_entries.async_entries("mqtt"):
        await keep_http_settings(hass)
        if port:
            await add_mqtt(hass, port)
    user = await hass.auth.async_create_user("Test", group_ids=["system-admin"])
    login = await hass.auth.async_create_refresh_token(
        user, "http://127.0.0.1/", access_token_expiration=timedelta(days=1)
    )
    await asyncio.to_thread((folder / "token").write_text, hass.auth.async_create_access_token(login))
    await running


interfaces = [name for _, name in socket.if_nameindex()]
routes = Path("/proc/net/route").read_text().splitlines()[1:]
assert not routes, f"Home Assistant probes public addresses: run it with only loopback, not {interfaces}"
asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else None))
