// A whole dashboard from an empty data folder, with forms alone: no file is edited and no JSON is typed.
// Each step is judged on the simulated panel. SCREENSHOTS=FOLDER keeps a picture of each view.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { test } from "node:test";
import { startHomeAssistant } from "./home-assistant.js";
import {
  button,
  checkLooks,
  field,
  lit,
  openPage,
  openTab,
  picture,
  sees,
  startBridge,
  unlit,
  until,
} from "./support.js";

const SIZES = { desktop: { width: 1200, height: 900 }, phone: { width: 360, height: 740 } };
const OUTSIDE = {
  friendly_name: "Outside <b>temperature</b>",
  unit_of_measurement: "°C",
  device_class: "temperature",
  state_class: "measurement",
};
const FONT = "STARTFONT 2.1\nENCODING 65\nDWIDTH 9 0\nBBX 8 2 0 0\nBITMAP\nFF\nFF\nENDCHAR\nENDFONT\n";

test("from an empty data folder to a dashboard that outlives restarts", async (t) => {
  const hass = await startHomeAssistant(t);
  const outside = (degrees) => hass.set("sensor.outside", degrees, OUTSIDE);
  const publish = (topic, payload) =>
    execFileSync("mosquitto_pub", [
      "-h",
      "127.0.0.1",
      "-p",
      `${hass.brokerPort}`,
      "-r",
      "-t",
      topic,
      "-m",
      payload,
    ]);
  await outside("15.6");
  await hass.set("weather.home", "sunny", { friendly_name: "Home", temperature: 14, temperature_unit: "°C" });
  await hass.set("input_boolean.guests", "on", { friendly_name: "Guests" });
  publish("tele/plug/SENSOR", '{"ENERGY":{"Power":840}}');

  const bridge = await startBridge(t);
  const page = await openPage(t, bridge.url);
  page.on("dialog", (question) => question.accept(question.type() === "prompt" ? "trip" : undefined));
  const dialog = page.locator("dialog[open]");
  const state = async (id = "hall") => (await bridge.display(id)).state;
  const shows = (channels, share) => lit(page, "#stage", channels, share);
  const pick = (name) => dialog.getByRole("button", { name }).first().click();
  const step = async (name, work) => {
    let failure;
    await t.test(name, () => work().catch((error) => Promise.reject((failure = error))));
    if (failure) throw new Error(`stopped after "${name}"\n${bridge.program.log}`);
  };
  async function look(view) {
    for (const [device, size] of Object.entries(SIZES).reverse()) {
      await page.setViewportSize(size);
      await checkLooks(page, `${device}-${view}`);
    }
  }
  async function addDisplay(name, type) {
    await button(page, "Add another way…").click();
    await page.locator("#add-type").selectOption(type);
    await page.locator("#add-link").selectOption("simulated");
    await page.locator("#add-name").fill(name);
    await button(dialog, "Add").click();
    await sees(page, "#name", name);
  }
  async function newPage(kind) {
    await openTab(page, "Playlist");
    await button(page, "Add a page…").click();
    await button(dialog, kind).click();
  }
  async function saveAndShow(name) {
    await field(page, "Page name").fill(name);
    await button(page, "Save").click();
    await show(name);
  }
  async function show(name, id = "hall") {
    await openTab(page, "Playlist");
    await until(async () => (await state(id)).pages.includes(name), `the page ${name}`);
    await button(page, `Show ${name}`).click();
    await until(async () => (await state(id)).page === name, `${name} on the panel`);
  }

  await step("a broker and two displays are added", async () => {
    await button(page, "Built-in broker").click();
    await page.locator("#broker-url").fill(`127.0.0.1:${hass.brokerPort}`);
    await button(dialog, "Save and connect").click();
    await sees(page, "#broker-state", `Connected to mqtt://127.0.0.1:${hass.brokerPort}.`);
    await button(dialog, "Close").click();
    await addDisplay("Desk", "idotmatrix");
    await addDisplay("Hall", "matrix-v4");
  });

  await step("1. Home Assistant is connected, and one click starts a playlist", async () => {
    await openTab(page, "Playlist");
    await button(page, "Connect Home Assistant…").click();
    await dialog.getByLabel("Address").fill(hass.url);
    await dialog.getByLabel("Token").fill("wrong");
    await button(dialog, "Save and connect").click();
    await sees(page, "#hass-open[data-tone=bad]", "Token refused");
    await sees(page, "#hass-result", "Saved.");
    await dialog.getByLabel("Token").fill(hass.token);
    await button(dialog, "Save and connect").click();
    await sees(page, "#hass-state", "Connected to Cottage");
    await look("home-assistant");
    await button(dialog, "Close").click();

    await button(page, "Start with a clock, the weather and some sensors").click();
    await until(async () => (await state()).pages.length === 3, "clock, weather and a sensor");
    await until(async () => (await state()).showing === "page", "Hello to give way");
    await field(page, "Pause").click();
    await until(async () => (await state()).paused, "the pause");
  });

  await step("2. an entity becomes a page, coloured by its value", async () => {
    await button(page, "Add a page…").click();
    await lit(page, "#kind-list li:last-child", "rgb", 0);
    await look("gallery");
    await button(dialog, "Value").click();
    await sees(page, "#source-list", /Outside <b>temperature<\/b>\s*15.6\s°C[^]*ENERGY.Power/);
    await look("sources");
    await pick(/^Outside/);
    await page.locator("#page-fields").getByLabel("Label").fill("Garden");
    await button(page, "Find an icon").click();
    await page.keyboard.type("flower");
    await button(dialog, "flower").click();
    await field(page, "Colour", { exact: true }).fill("#00ff00");
    await button(page, "Add threshold").click();
    await field(page, "From", { exact: true }).fill("25");
    await page.getByText("When it shows").click();
    await field(page, "Lifetime").fill("86400");
    await button(page, "Find an entity").click();
    await pick(/^Guests/);
    await field(page, "has the state").fill("on");
    await lit(page, "#draft", "g");
    await look("editor");
    await page.getByText("When it shows").click();
    await saveAndShow("garden");
    await shows("g");
    await unlit(page, "#stage", "r");
    await outside("31.5");
    await shows("r");

    await hass.set("input_boolean.guests", "off");
    await unlit(page, "#stage", "r");
    await sees(page, "#pages li", /garden.*not due now/);
    await hass.set("input_boolean.guests", "on");
    await show("garden");
    await shows("r");
  });

  await step("2. a topic with its history, and an entity, share a page", async () => {
    await newPage("History");
    await dialog.getByLabel("Search sources").fill("plug power");
    await pick(/^ENERGY.Power/);
    assert.equal(await field(page, "History").inputValue(), "24 hours");
    await field(page, "Colour", { exact: true }).fill("#0000ff");
    await button(page, "Add another thing to this page…").click();
    await button(dialog, "Gauge").click();
    await pick(/^Outside/);
    await page.getByRole("group", { name: "part 2" }).getByLabel("Colour", { exact: true }).fill("#ff00ff");
    await field(page, "Arrange").selectOption("Side by side");
    await lit(page, "#draft", "rb");
    await look("parts");
    await saveAndShow("both");
    await shows("b");
    await shows("rb");
    await button(page, "Edit both").click();
    await page.getByText("As JSON").click();
    await sees(page, "#page-kind", "Several things");
    const [topic, entity] = JSON.parse(await page.locator("#page-json").inputValue()).columns;
    assert.deepEqual([topic.field, topic.history, entity.entity], ["ENERGY.Power", "24h", "sensor.outside"]);
  });

  await step("3. pages are reordered, copied and deleted, and each shows its owner", async () => {
    await openTab(page, "Playlist");
    await button(page, "Move both up").click();
    await until(async () => (await state()).pages.at(-1) === "garden", "the new order");
    await button(page, "Copy garden to another display").click();
    await button(dialog, "Copy").click();
    await sees(page, "#playlist-result", "Desk now has the page garden.");
    await button(page, "Delete clock").click();
    await until(async () => !(await state()).pages.includes("clock"), "the clock to go");
    publish("pixelbridge/hall/set/page/note", '{"text":"Hi"}');
    await sees(page, "#pages li", /note\s*from MQTT/);
    await sees(page, "#pages li", /garden\s*made here/);
    await look("playlist");
  });

  await step("4. a display's settings change what it shows", async () => {
    await show("garden");
    await button(page, "Display settings").click();
    await dialog.getByLabel("From").fill("03:00");
    await dialog.getByLabel("To", { exact: true }).fill("03:01");
    await dialog.getByLabel("Brightness").first().fill("100");
    await dialog.getByLabel("Button 0").selectOption("Previous");
    await dialog.getByText("More settings").click();
    await dialog.getByLabel("Channel order").fill("xyz");
    await look("display-settings");
    await button(dialog, "Save").click();
    await sees(page, "#options-result[data-tone=bad]", "channel_order");
    await dialog.getByLabel("Channel order").fill("bgr");
    await dialog.getByLabel("Gamma").fill("2.2");
    await dialog.getByLabel("Prefix").fill("awtrix_hall");
    await dialog.getByLabel("Strip leds").fill("8");
    await button(dialog, "Save").click();
    await shows("b");
    await unlit(page, "#stage", "r");
    assert.equal((await state()).quiet_hours, true);
    await button(page, "Press button").click();
    await until(async () => (await state()).page === "both", "the button to turn back");

    await button(page, "Display settings").click();
    await dialog.getByLabel("Channel order").fill("");
    await button(dialog, "Save").click();
    await show("garden");
    await shows("r");
  });

  await step("5. the device's own features have forms", async () => {
    await page.locator("#displays").getByText("Desk").click();
    await shows("r");
    await openTab(page, "Device");
    const use = async (title, action, command, fill = async () => {}) => {
      const form = page.getByRole("group", { name: title, exact: true });
      await form.getByText(title, { exact: true }).click();
      await fill(form);
      await button(form, action).click();
      // A command that writes flash may have to wait, and then only the activity list has its final ack.
      await sees(page, "#activity li", new RegExp(`^${command}: (the display confirmed it|sent)`));
    };
    await use("Clock", "Show", "Clock", async (form) => {
      await form.getByLabel("Style").selectOption({ index: 3 });
      await form.getByLabel("Colour", { exact: true }).fill("#0000ff");
    });
    await shows("b");
    await use("Countdown", "Start", "Countdown");
    await use("Scoreboard", "Show", "Scoreboard", (form) => form.getByLabel("Left").fill("3"));
    assert.deepEqual((await state("desk")).scores, [3, 0]);
    await use("The display's own patterns", "Show", "Effect");
    await use("Alarms", "Save", "Alarm");
    await use("Stored program", "Store", "Program", (form) =>
      form.getByLabel("Colour", { exact: true }).fill("#00ffff"),
    );
    await shows("gb");
    await look("device");
    await button(page, "Clear").click();
    await shows("r");
    await page.locator("#displays").getByText("Hall").click();
  });

  await step("6. the library takes pictures, icons and fonts, and plays a folder", async () => {
    const upload = async (name, buffer) => {
      await page
        .locator("#library-files")
        .setInputFiles({ name, mimeType: "application/octet-stream", buffer });
      await sees(page, "#library-list", name);
    };
    await button(page, "Library").click();
    await button(dialog, "Fonts").click();
    await upload("bars.bdf", Buffer.from(FONT));
    await button(dialog, "Icons").click();
    await upload("cyan.png", await picture(page, "cyan", 8, 8));
    await button(dialog, "Pictures").click();
    await upload("old.png", await picture(page, "red", 8, 8));
    await button(dialog, "New folder…").click();
    await upload("sand.png", await picture(page, "yellow", 128, 32));
    await button(dialog, "Play this folder").click();
    await shows("rg", 0.3);
    await button(dialog, "← Back").click();
    await until(() => dialog.locator("img").evaluate((image) => image.naturalWidth), "the thumbnail");
    await look("library");
    await button(dialog, "Delete old.png").click();
    await dialog.getByText("old.png").waitFor({ state: "detached" });
    await button(dialog, "Close").click();

    await newPage("Text");
    await page.locator("#page-fields [name=text]").fill("A");
    await page.locator("#page-fields [name=icon]").fill("cyan");
    await field(page, "Font").fill("bars");
    await lit(page, "#draft", "gb");
    await saveAndShow("own");
    await shows("gb");
    assert.deepEqual((await state()).warnings, []);
  });

  await step("7. the bridge's settings apply at once", async () => {
    await button(page, "Bridge settings").click();
    await dialog.getByLabel("Language").selectOption("Deutsch");
    await dialog.getByLabel("Time zone").selectOption("Asia/Tokyo");
    await dialog.getByLabel("Hosts that pictures").fill("camera.example");
    await button(dialog, "Save").click();
    await sees(page, "#settings-result", "Saved.");
    await look("bridge-settings");
    const draw = async (draft) =>
      (
        await (
          await fetch(`${bridge.url}api/displays/hall/render`, {
            method: "POST",
            body: JSON.stringify(draft),
          })
        ).json()
      ).sheet;
    const moment = { value: "2020-01-01T12:00:00Z" };
    assert.equal(await draw({ value: 1.5 }), await draw({ value: 1.5, language: "de" }));
    assert.notEqual(await draw({ value: 1.5 }), await draw({ value: 1.5, language: "en" }));
    assert.equal(await draw(moment), await draw({ ...moment, time_zone: "Asia/Tokyo" }));
  });

  await step("8. a backup brings back a deleted page, and a damaged one changes nothing", async () => {
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByText("Download a backup").click(),
    ]);
    const buffer = fs.readFileSync(await download.path());
    assert.ok(!buffer.includes(hass.token));
    await button(dialog, "Close").click();
    await button(page, "Delete garden").click();
    await until(async () => !(await state()).pages.includes("garden"), "the page to go");

    await button(page, "Bridge settings").click();
    const restore = (buffer) =>
      page.locator("#restore-file").setInputFiles({ name: "b.tar", mimeType: "application/x-tar", buffer });
    await restore(buffer.subarray(0, buffer.length / 2));
    await page.locator("#restore-result[data-tone=bad]").waitFor();
    assert.ok(!(await state()).pages.includes("garden"));
    await restore(buffer);
    await sees(page, "#restore-result", "Restored. Displays: 2. Files: 3.");
    await button(dialog, "Close").click();
    await button(page, "Show garden").waitFor();
    await show("garden");
    await shows("r");
  });

  await step("the panel is right again after a restart of the bridge", async () => {
    await bridge.program.stop();
    await outside("12.0");
    await bridge.start();
    await page.reload();
    await show("garden");
    await shows("g");
    await unlit(page, "#stage", "r");
    await show("both");
    await shows("b");
    await shows("rb");
  });

  await step("no old value shows while Home Assistant is away, and the new one does afterwards", async () => {
    const token = hass.token;
    await hass.program.stop();
    await sees(page, "#hass-open[data-tone=bad]", "away");
    await unlit(page, "#stage", "rb");
    await hass.start();
    await outside("33.0");
    await hass.set("input_boolean.guests", "on");
    await shows("rb");
    await show("garden");
    await shows("r");
    assert.ok(!bridge.program.log.includes(token));
  });

  await step("7. a password guards the page", async () => {
    await button(page, "Bridge settings").click();
    await dialog.getByLabel("Password of this page").fill("open sesame");
    await button(dialog, "Save").click();
    const status = (headers) =>
      fetch(`${bridge.url}api/entities`, { headers }).then(
        (answer) => answer.status,
        () => 0,
      );
    await until(async () => (await status({})) === 401, "the lock");
    assert.equal(await status({ Authorization: `Basic ${btoa(":open sesame")}` }), 200);
  });
});
