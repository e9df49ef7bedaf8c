// The guided test of a display, and the report's download.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { button, lit, openPage, sees, startBridge, until } from "./support.js";

async function screenshot(page, name) {
  if (process.env.SCREENSHOTS)
    await page.screenshot({ path: `${process.env.SCREENSHOTS}/probe-${name}.png` });
}

async function startProbe(page) {
  await button(page, "Test").click();
  const dialog = page.locator("#probe");
  await button(dialog, "Start").click();
  return dialog;
}

const numbered = (dialog, number) => dialog.getByRole("button", { name: `The number ${number},` });

test("the answers become the settings of a display that was added on the page", async (t) => {
  const bridge = await startBridge(t);
  const settings = { id: "hall", type: "matrix-v4", name: "<b>Hall</b>", simulated: true };
  await fetch(`${bridge.url}api/displays`, { method: "POST", body: JSON.stringify(settings) });
  const page = await openPage(t, bridge.url);
  const dialog = await startProbe(page);

  await sees(page, "#probe h2", "Test <b>Hall</b>");
  await numbered(dialog, 1).waitFor();
  await lit(page, "#stage", "g");
  await screenshot(page, "question");
  await dialog.getByRole("button", { name: /^Nothing/ }).click();
  await numbered(dialog, 2).click();
  await button(dialog, "Bottom right").click();
  await button(dialog, "Red, blue, green").waitFor();
  await screenshot(page, "colours");
  await button(dialog, "Red, blue, green").click();
  await sees(page, "#probe pre", /compress: false\s+rotation: 180\s+channel_order: rbg/);
  await screenshot(page, "findings");
  await button(dialog, "Save").click();
  await dialog.waitFor({ state: "detached" });

  const saved = (await (await fetch(`${bridge.url}api/displays/hall/settings`)).json()).settings;
  assert.deepEqual([saved.compress, saved.rotation, saved.channel_order], [false, 180, "rbg"]);
});

test("a wrong size is explained, and cancelling brings the content back", async (t) => {
  const bridge = await startBridge(t, { displays: { tag: { type: "badge", simulated: true } } });
  await bridge.send("tag", "show", { text: "Ada" });
  const page = await openPage(t, bridge.url, { viewport: { width: 390, height: 800 }, colorScheme: "dark" });
  const dialog = await startProbe(page);

  await dialog.getByRole("button", { name: /^A new picture/ }).click();
  await dialog.getByLabel("Another size").fill("11x44");
  await button(dialog, "Try it").click();
  await sees(page, "#probe .result", "no badge is 11x44");
  await screenshot(page, "size");
  await button(dialog, "48x12").click();
  await numbered(dialog, 2).waitFor();
  await until(async () => (await bridge.display("tag")).info.width === 48, "the size on trial");
  await page.keyboard.press("Escape");
  await until(async () => {
    const { info, state } = await bridge.display("tag");
    return info.width === 44 && state.showing === "content" && state.text === "Ada";
  }, "the display as it was");
});

test("a display that shows nothing leads to a report without the user's text", async (t) => {
  const bridge = await startBridge(t, { displays: { hall: { type: "matrix-v4", simulated: true } } });
  await bridge.send("hall", "show", { text: "Dentist at three" });
  const page = await openPage(t, bridge.url);
  const dialog = await startProbe(page);
  for (const number of [1, 2]) {
    await numbered(dialog, number).waitFor();
    await dialog.getByRole("button", { name: /^Nothing/ }).click();
  }

  const started = page.waitForEvent("download");
  await dialog.getByRole("link", { name: "Download a report" }).click();
  const download = await started;
  const text = fs.readFileSync(await download.path(), "utf8");
  assert.equal(download.suggestedFilename(), "pixelbridge-report.json");
  assert.ok(JSON.parse(text).displays[0].wire.connections.length >= 2);
  assert.doesNotMatch(text, /Dentist/);
});
