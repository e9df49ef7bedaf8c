// docs/tutorial.md, word for word, in an empty home folder and with no configuration.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { test } from "node:test";
import { button, lit, openPage, openTab, run, sees, until } from "./support.js";

const TUTORIAL = fs.readFileSync(path.join(import.meta.dirname, "../../docs/tutorial.md"), "utf8");

/** A control's name, which the tutorial must give in bold. */
function named(name) {
  assert.ok(TUTORIAL.replace(/\s+/g, " ").includes(`**${name}**`), `the tutorial does not name ${name}`);
  return name;
}

/** A picture at the simulated panel's size. */
const pixels = (page, source) =>
  page.evaluate(async (src) => {
    const image = Object.assign(new Image(), { src });
    await image.decode();
    const canvas = Object.assign(document.createElement("canvas"), { width: 64, height: 16 });
    Object.assign(canvas.getContext("2d"), { imageSmoothingEnabled: false }).drawImage(image, 0, 0, 64, 16);
    return canvas.toDataURL();
  }, source);

test("the tutorial leads to three pages and a doorbell", async (t) => {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), "pixelbridge-home-"));
  const start = async () => {
    const env = ["-i", "-C", home, `HOME=${home}`, `DBUS_SYSTEM_BUS_ADDRESS=unix:path=${home}/no-bus`];
    const program = run(t, "env", [...env, process.env.PIXELBRIDGE]);
    await until(() => /the web page/.test(program.log), "the bridge");
    return program;
  };
  const lines = TUTORIAL.match(/^mosquitto_pub .*/gm);
  const runNextLine = () => execFileSync("sh", ["-c", lines.shift()]);
  const [url] = TUTORIAL.match(/http:\/\/127[^>]*/);
  const display = async () => (await (await fetch(`${url}/api/state`)).json()).displays[0];
  const program = await start();
  const page = await openPage(t, url);
  const dialog = page.locator("dialog[open]");
  const click = (name, scope = page) => button(scope, named(name)).click();
  async function addPage(kind, fillIn) {
    const before = (await display()).state.pages.length;
    await openTab(page, named("Playlist"));
    await click("Add a page…");
    await click(kind, dialog);
    await fillIn?.();
    await click("Save");
    await until(async () => (await display()).state.pages.length > before, `the page of the kind ${kind}`);
  }

  await click("Add another way…");
  await dialog.getByLabel("Type").selectOption("ipixel");
  await dialog.getByLabel("Connection").selectOption(named("Simulated"));
  await dialog.getByLabel(named("Name")).fill("Kitchen");
  await click("Add", dialog);
  await lit(page, "#stage", "rgb");
  assert.equal((await display()).state.text, "Hello");

  await addPage("Clock");
  await until(async () => (await display()).state.showing === "page", "the clock");
  await button(page, "Built-in broker").waitFor();
  runNextLine();
  await addPage("Value", async () => {
    await dialog.getByRole("button", { name: /^temperature/ }).click();
    await page.locator("#page-fields").getByLabel(named("Label")).fill("Garden");
  });
  await fetch(`${url}/api/displays/kitchen/set/settings`, { method: "POST", body: '{"paused":true}' });
  await fetch(`${url}/api/displays/kitchen/set/goto`, { method: "POST", body: "temperature" });
  async function shows(value) {
    const body = JSON.stringify({ label: "Garden", value });
    const { sheet } = await (
      await fetch(`${url}/api/displays/kitchen/render`, { method: "POST", body })
    ).json();
    const isOnPanel = async () =>
      (await pixels(page, sheet)) === (await pixels(page, `api/displays/kitchen/preview?${Date.now()}`));
    await until(isOnPanel, `${value} on the panel`);
  }
  await shows(15.6);
  runNextLine();
  await shows(16.1);
  await addPage("List");

  runNextLine();
  await sees(page, "#activity", "Notification: the display confirmed it.");
  await lit(page, "#stage", "rg");
  assert.deepEqual(lines, []);

  await program.stop();
  const again = await start();
  t.after(() => again.stop().then(() => fs.rmSync(home, { recursive: true })));
  // The built-in broker has forgotten the reading, so that page waits for the next one.
  await until(async () => (await (await fetch(`${url}/api/state`)).json()).broker.connected, "the broker");
  execFileSync("sh", ["-c", TUTORIAL.match(/^mosquitto_pub .*/m)[0]]);
  await until(async () => `${(await display()).state.pages}` === "Clock,temperature,List", "all three pages");
});
