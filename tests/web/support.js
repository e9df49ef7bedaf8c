// The built binary and a real Chromium. run.sh gives them a network of their own.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { after, before } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

const PATIENCE_MS = 60_000;

let browser;
before(async () => {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
  ];
  browser = await chromium.launch({ executablePath, args });
});
after(() => browser?.close());

/** The first true value of `condition`. */
export async function until(condition, what, timeout = PATIENCE_MS) {
  for (const deadline = Date.now() + timeout; ; await sleep(50)) {
    const result = await condition();
    if (result) return result;
    assert.ok(Date.now() < deadline, `timed out waiting for ${what}`);
  }
}

/** Listens on a free port of loopback, and returns it. */
export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

export async function freePort() {
  const server = net.createServer();
  const port = await listen(server);
  await once(server.close(), "close");
  return port;
}

/** Runs a program until the test ends. `log` grows with its output. */
export function run(t, command, args, env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env } });
  const exit = once(child, "exit");
  const program = { child, log: "", stop: () => (child.kill(), exit) };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (program.log += text));
  t.after(program.stop);
  return program;
}

/** The bridge with its embedded broker, and no Bluetooth. */
export async function startBridge(t, config = {}, ...args) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "pixelbridge-web-"));
  const [port, mqttPort] = [await freePort(), await freePort()];
  const file = path.join(folder, "pixelbridge.yaml");
  const bridge = {
    folder,
    file,
    port,
    mqttPort,
    url: `http://127.0.0.1:${port}/`,
    configure(config) {
      const base = {
        name: "attic",
        data_dir: "data",
        bluetooth: { discover: false },
        mqtt: { listen: mqttPort },
      };
      fs.writeFileSync(file, JSON.stringify({ ...base, ...config, web: { listen: port, ...config.web } }));
    },
    async start() {
      const env = { DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${folder}/no-bus` };
      const program = (bridge.program = run(t, process.env.PIXELBRIDGE, ["--config", file, ...args], env));
      await until(
        () => /the web page/.test(program.log) || assert.equal(program.child.exitCode, null, program.log),
        "the bridge",
      );
    },
    state: async () => (await fetch(`${bridge.url}api/state`)).json(),
    display: async (id) => (await bridge.state()).displays.find((display) => display.id === id),
    send: (id, command, payload) =>
      fetch(`${bridge.url}api/displays/${id}/set/${command}`, {
        method: "POST",
        body: JSON.stringify(payload),
      }),
  };
  bridge.configure(config);
  await bridge.start();
  t.after(() => bridge.program.stop().then(() => fs.rmSync(folder, { recursive: true })));
  return bridge;
}

/** Opens the page. The test fails on a script error, a blocked resource, or a request outside `url`. */
export async function openPage(t, url, options = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 900 }, ...options });
  context.setDefaultTimeout(PATIENCE_MS);
  const [page, faults] = [await context.newPage(), []];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on(
    "console",
    (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()),
  );
  page.on("request", (request) => request.url().startsWith(url.split("#")[0]) || faults.push(request.url()));
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  await page.locator("#app").waitFor();
  return page;
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const field = (scope, label, options) => scope.getByLabel(label, options).filter({ visible: true });
export const openTab = (page, name) => page.getByRole("tab", { name }).click();
export const sees = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();

/** The share of a canvas that is bright in just these channels, such as "r" or "rgb". */
function litShare(page, box, channels) {
  const measure = (canvas, channels) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const wanted = [..."rgb"].map((name) => channels.includes(name));
    let count = 0;
    for (let at = 0; at < data.length; at += 4) {
      count += wanted.every((on, channel) => (on ? data[at + channel] > 200 : data[at + channel] < 60));
    }
    return count / (data.length / 4);
  };
  return page.locator(`${box} canvas`).evaluate(measure, channels);
}

export const lit = (page, box, channels, share = 0.005) =>
  until(async () => (await litShare(page, box, channels)) > share, `${channels} in ${box}`);

export const unlit = (page, box, channels) =>
  until(async () => (await litShare(page, box, channels)) === 0, `no ${channels} in ${box}`);

/** A PNG of one colour. */
export async function picture(page, color, width, height) {
  const url = await page.evaluate(
    ([color, width, height]) => {
      const canvas = Object.assign(document.createElement("canvas"), { width, height });
      Object.assign(canvas.getContext("2d"), { fillStyle: color }).fillRect(0, 0, width, height);
      return canvas.toDataURL();
    },
    [color, width, height],
  );
  return Buffer.from(url.split(",")[1], "base64");
}

/** Nothing sticks out sideways, and every control has a name. */
export async function checkLooks(page, name) {
  const { width } = page.viewportSize();
  const fits = (width) =>
    document.documentElement.scrollWidth <= width &&
    [...document.querySelectorAll("dialog[open]")].every((box) => box.scrollWidth <= box.clientWidth);
  // After a change of width, the canvases keep their old size until the next frame.
  await until(() => page.evaluate(fits, width), `${name} to fit its width`);
  const tree = await page.locator("body").ariaSnapshot();
  assert.doesNotMatch(
    tree,
    /- (button|link|textbox|searchbox|combobox|slider|switch|spinbutton)(?! ")/,
    name,
  );
  const fullPage = !(await page.getByRole("dialog").count());
  if (process.env.SCREENSHOTS)
    await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png`, fullPage });
}
