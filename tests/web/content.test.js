// Editing, sending and copying what a display shows.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { test } from "node:test";
import YAML from "yaml";
import { button, field, lit, openPage, openTab, picture, sees, startBridge, until } from "./support.js";

async function start(t, display = {}, config = {}) {
  const displays = { hall: { type: "matrix-v4", simulated: true, ...display } };
  const bridge = await startBridge(t, { displays, ...config });
  const state = async () => (await bridge.display("hall")).state;
  return {
    bridge,
    state,
    page: await openPage(t, bridge.url, { permissions: ["clipboard-read", "clipboard-write"] }),
  };
}

test("the editor previews as you type, finds icons, and sends nothing until asked", async (t) => {
  const { page, state } = await start(t);
  await openTab(page, "Page");
  await page.getByText("As JSON").click();
  await page.locator("#page-json").fill('{"text": "Hi", "color": [0, 255, 0], "font": "bold", "colr": 1}');
  await lit(page, "#draft", "g");
  await sees(page, "#draft-result[data-tone=warn]", "colr");
  assert.equal(await field(page, "Colour", { exact: true }).inputValue(), "#00ff00");

  await field(page, "Background", { exact: true }).fill("#0000ff");
  await lit(page, "#draft", "b", 0.2);
  await button(page, "Find an icon").click();
  await page.keyboard.type("washing");
  await button(page, "washing-machine").click();
  const { icon, font } = JSON.parse(await page.locator("#page-json").inputValue());
  assert.deepEqual([icon, font], ["washing-machine", "bold"]);
  assert.equal((await state()).showing, "nothing");

  await field(page, "Send as").selectOption("notify");
  await button(page, "Send").click();
  await lit(page, "#stage", "b", 0.2);

  await page.locator("#page-json").fill('{"text": ');
  await sees(page, "#draft-result[data-tone=bad]", "JSON");
  await button(page, "Send").click();
  await sees(page, "#page-result[data-tone=bad]", "not a page yet");
});

test("pages are added, reordered by keyboard, edited and deleted", async (t) => {
  const { page, state } = await start(t);
  const pagesAre = (...names) => until(async () => `${(await state()).pages}` === `${names}`, `${names}`);
  await openTab(page, "Page");
  await field(page, "Send as").selectOption("page");
  for (const name of ["one", "..", "a/b ü?"]) {
    await page.locator("#page-fields [name=text]").fill(name);
    await field(page, "Page name").fill(name);
    await button(page, "Save").click();
    await until(async () => (await state()).pages.includes(name), name);
  }
  await pagesAre("one", "..", "a/b ü?");

  await page.getByRole("tab", { name: "Page" }).press("ArrowRight");
  await button(page, "Move a/b ü? up").press("Enter");
  await sees(page, "#pages li:nth-child(2)", "a/b ü?");
  await page.keyboard.press("Enter");
  await pagesAre("a/b ü?", "one", "..");

  await field(page, "Pause").click();
  await button(page, "Show ..").click();
  await until(async () => (await state()).page === ".." && (await state()).paused, "the page to stay");
  await button(page, "Edit ..").click();
  await page.locator("#page-fields").waitFor();
  assert.equal(await page.locator("#page-fields [name=text]").inputValue(), "..");
  await field(page, "Background", { exact: true }).fill("#ff0000");
  await button(page, "Save").click();
  await lit(page, "#stage", "r", 0.2);

  await openTab(page, "Playlist");
  page.once("dialog", (question) => question.accept());
  await button(page, "Delete one").click();
  await pagesAre("a/b ü?", "..");
});

test("power, brightness and the simulated button work by keyboard", async (t) => {
  const { page, state } = await start(t);
  await field(page, "Power").focus();
  await page.keyboard.press("Tab");
  await page.keyboard.press("Home");
  await sees(page, "#displays", "Connected · 1%");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await sees(page, "#activity", "Button 0 was pressed.");
  await field(page, "Power").press("Space");
  await sees(page, "#displays", "Connected · off");
  assert.equal((await state()).state, "OFF");
});

test("a dropped picture is sent and refitted, and a bad one is explained", async (t) => {
  const { page } = await start(t, {}, { media: { max_bytes: 2000 } });
  const drop = (bytes) =>
    page.evaluate(
      (bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], "dropped.png"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
      },
      [...bytes],
    );

  await drop(await picture(page, "lime", 32, 32));
  await lit(page, "#stage", "g", 0.1);
  assert.equal(await page.locator("#picture-bar").evaluate((bar) => bar.value), 1);
  await field(page, "Fit").selectOption("cover");
  await lit(page, "#stage", "g", 0.4);

  await drop(Buffer.from("a shopping list"));
  await sees(page, "#picture-result[data-tone=bad]", "Picture: not accepted, and nothing changed.");
  await drop(Buffer.alloc(2001));
  await sees(page, "#picture-result[data-tone=bad]", "over the limit of 2000 bytes");
});

test("a picture that only the browser can read is converted before it is sent", async (t) => {
  const { bridge, page } = await start(t);
  // An icon file is a PNG behind a header of 22 bytes. Chromium reads no HEIC, which takes the same path.
  const png = await picture(page, "lime", 32, 32);
  const header = Buffer.from([0, 0, 1, 0, 1, 0, 32, 32, 0, 0, 1, 0, 32, 0, 0, 0, 0, 0, 22, 0, 0, 0]);
  header.writeUInt32LE(png.length, 14);
  const buffer = Buffer.concat([header, png]);
  assert.equal((await bridge.send("hall", "image", { base64: buffer.toString("base64") })).status, 400);

  await openTab(page, "Picture");
  await page.locator("#picture").setInputFiles({ name: "a.ico", mimeType: "image/x-icon", buffer });
  await lit(page, "#stage", "g", 0.1);
});

test("what the configuration file owns is marked, and is not changed by a form", async (t) => {
  const { page } = await start(
    t,
    { gamma: 2, pages: { welcome: { text: "Hi" } } },
    { time_zone: "Asia/Tokyo" },
  );
  await openTab(page, "Playlist");
  await sees(page, "#pages li", /welcome\s*from the file/);
  await button(page, "Edit welcome").click();
  await sees(page, "#page-note", "until the file's page changes");

  await button(page, "Display settings").click();
  await page.getByText("More settings").click();
  assert.deepEqual(
    [await field(page, "Gamma").inputValue(), await field(page, "Gamma").isDisabled()],
    ["2", true],
  );
  await page.keyboard.press("Escape");
  await button(page, "Bridge settings").click();
  await sees(page, "#settings-fields", "The configuration file sets this.");
  assert.ok(await page.locator("#settings-fields").getByLabel("Time zone").isDisabled());
});

test("a damaged saved file is shown until it is dismissed", async (t) => {
  const { bridge, page } = await start(t);
  await bridge.program.stop();
  fs.mkdirSync(`${bridge.folder}/data`, { recursive: true });
  fs.writeFileSync(`${bridge.folder}/data/adopted.json`, '{"version":1,"displ');
  await bridge.start();
  await sees(page, "#faults", "adopted.json");
  await button(page, "Dismiss this notice").click();
  await page.locator("#faults").waitFor({ state: "hidden" });
});

test("markup in names, texts and errors stays text", async (t) => {
  const markup = `<img src=x class=markup><i class="markup">&amp;`;
  const { bridge, page } = await start(t, { name: markup });
  await bridge.send("hall", `page/${encodeURIComponent(markup)}`, { text: markup });
  await bridge.send("hall", "show", { color: "<i class=markup>" });
  await bridge.send("hall", "<i class=markup>", {});
  await openTab(page, "Playlist");
  for (const place of ["#name", "#displays strong", "#pages .status"]) await sees(page, place, markup);
  await sees(page, "#activity", /<i class=markup>: not accepted[^]*Page: not accepted.*<i class=markup>/);
  await button(page, `Edit ${markup}`).click();
  await page.locator("#page-fields").waitFor();
  assert.equal(await page.locator("#page-fields [name=text]").inputValue(), markup);
  assert.equal(await page.locator(".markup").count(), 0);
});

test("copied lines do the same in a shell, and copied actions hold no template", async (t) => {
  const { bridge, page, state } = await start(t);
  await button(page, "Built-in broker").waitFor();
  async function copyAndRun() {
    await button(page, "Copy as…").click();
    await button(page, "Copy the line").click();
    await sees(page, "#snippets-result", "Copied.");
    const line = await page.evaluate(() => navigator.clipboard.readText());
    const action = YAML.parse(await page.locator("#action").inputValue());
    await page.keyboard.press("Escape");
    execFileSync("sh", ["-c", line], { cwd: bridge.folder, timeout: 60_000 });
    assert.equal(action.action, "mqtt.publish");
    return action.data;
  }

  const text = `-n it's "$HOME" \`echo x\` $(echo y) \\n ; * {{ 1 }} {% ü`;
  await field(page, "Text to show").fill(text);
  const sentText = await copyAndRun();
  await until(async () => (await state()).text === text, "the text");
  assert.equal(sentText.topic, "pixelbridge/hall/set/text");
  assert.ok(sentText.payload.endsWith(`{{ '{' }}{ 1 }} {{ '{' }}% ü`), sentText.payload);

  await openTab(page, "Page");
  await page.getByText("As JSON").click();
  await page.locator("#page-json").fill(JSON.stringify({ text }));
  await field(page, "Send as").selectOption("page");
  await field(page, "Page name").fill("Ann's $page");
  const sentPage = await copyAndRun();
  await until(async () => (await state()).pages.includes("Ann's $page"), "the page");
  assert.deepEqual(JSON.parse(sentPage.payload), { text });
  assert.doesNotMatch(sentPage.payload, /\{[{%#]/);

  await openTab(page, "Picture");
  const file = `${bridge.folder}/Ann's cat.png`;
  const buffer = await picture(page, "red", 32, 32);
  await page.locator("#picture").setInputFiles({ name: "Ann's cat.png", mimeType: "image/png", buffer });
  await lit(page, "#stage", "r", 0.1);
  fs.writeFileSync(file, await picture(page, "lime", 32, 32));
  await copyAndRun();
  await lit(page, "#stage", "g", 0.1);
  await field(page, "Fit").selectOption("stretch");
  fs.writeFileSync(file, await picture(page, "blue", 32, 32));
  await sees(page, "#picture-result", "Picture:");
  await copyAndRun();
  await lit(page, "#stage", "b", 0.4);
});
