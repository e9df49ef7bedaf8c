"""launch.py CONFIG_DIR PROXY_PORT: runs Home Assistant with one ESPHome proxy.

It writes tokens.json on the first start, and the file `ready` on each. It runs under Home Assistant's own
Python and leans on its internals, so the version is pinned.
"""

import asyncio
import json
import sys
from datetime import timedelta
from pathlib import Path

from homeassistant import bootstrap, runner


async def keep_http_settings(hass):
    """Newer releases only try `http:` for five minutes unless it is confirmed."""
    try:
        from homeassistant.components.http.config import async_get_and_load_store
    except ImportError:
        return
    await (await async_get_and_load_store(hass)).async_promote_pending()


async def new_token(hass, group):
    user = await hass.auth.async_create_user(group, group_ids=[group])
    login = await hass.auth.async_create_refresh_token(
        user, "http://127.0.0.1/", access_token_expiration=timedelta(days=1)
    )
    return hass.auth.async_create_access_token(login)


async def main(folder, port):
    # Without this it loads analytics, backup and the frontend, whatever the configuration says.
    bootstrap.DEFAULT_INTEGRATIONS.clear()
    bootstrap.DEFAULT_INTEGRATIONS_RECOVERY_MODE.clear()
    bootstrap.CRITICAL_INTEGRATIONS.clear()
    settings = runner.RuntimeConfig(config_dir=str(folder), skip_pip=True, log_no_color=True)
    hass = await bootstrap.async_setup_hass(settings)
    assert hass and not hass.config.recovery_mode
    running = asyncio.create_task(hass.async_run())
    while hass.state.value != "RUNNING":
        await asyncio.sleep(0.05)
    if not hass.config_entries.async_entries("esphome"):
        await keep_http_settings(hass)
        flows = hass.config_entries.flow
        flow = await flows.async_init("esphome", context={"source": "user"})
        flow = await flows.async_configure(flow["flow_id"], {"host": "127.0.0.1", "port": port})
        assert flow["type"] == "create_entry", flow
        # The first user becomes the owner, who is always an administrator.
        tokens = {
            "admin": await new_token(hass, "system-admin"),
            "user": await new_token(hass, "system-users"),
        }
        await asyncio.to_thread((folder / "tokens.json").write_text, json.dumps(tokens))
    await asyncio.to_thread((folder / "ready").touch)
    await running


routes = Path("/proc/net/route").read_text().splitlines()[1:]
assert not routes, "Home Assistant probes public addresses: run it with only loopback"
asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2])))
