// A real Home Assistant, started as tests/homeassistant does, on a Mosquitto of its own.

import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { freePort, run, until } from "./support.js";

const LAUNCH = path.join(import.meta.dirname, "../homeassistant/launch.py");
const START_TIMEOUT_MS = 600_000;

export async function startHomeAssistant(t) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "pixelbridge-hass-"));
  const [port, brokerPort] = [await freePort(), await freePort()];
  fs.writeFileSync(
    `${folder}/mosquitto.conf`,
    `user root\nlistener ${brokerPort} 127.0.0.1\nallow_anonymous true\n`,
  );
  run(t, "mosquitto", ["-c", `${folder}/mosquitto.conf`]);
  const configuration = {
    homeassistant: { name: "Cottage", time_zone: "Europe/London", country: "GB" },
    http: { server_host: "127.0.0.1", server_port: port },
    api: {},
    config: {},
    websocket_api: {},
  };
  fs.writeFileSync(`${folder}/configuration.yaml`, JSON.stringify(configuration));

  const hass = {
    url: `http://127.0.0.1:${port}`,
    brokerPort,
    async start() {
      const file = `${folder}/token`;
      fs.rmSync(file, { force: true });
      const env = { PYTHONDONTWRITEBYTECODE: "" };
      const program = (hass.program = run(t, process.env.HA_PYTHON, [LAUNCH, folder, brokerPort], env));
      const token = () => {
        assert.equal(program.child.exitCode, null, program.log);
        return fs.existsSync(file) && fs.readFileSync(file, "utf8");
      };
      hass.token = await until(token, "Home Assistant", START_TIMEOUT_MS);
    },
    async set(entity, state, attributes) {
      const answer = await fetch(`${hass.url}/api/states/${entity}`, {
        method: "POST",
        headers: { Authorization: `Bearer ${hass.token}` },
        body: JSON.stringify({ state, attributes }),
      });
      assert.ok(answer.ok, await answer.text());
    },
  };
  await hass.start();
  t.after(() => hass.program.stop().then(() => fs.rmSync(folder, { recursive: true })));
  return hass;
}
