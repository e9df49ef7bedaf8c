// The page at phone and desktop width, light and dark. SCREENSHOTS=FOLDER keeps the pictures.

import assert from "node:assert/strict";
import { test } from "node:test";
import { button, checkLooks, lit, openPage, openTab, sees, startBridge } from "./support.js";

const DEVICES = {
  desktop: { viewport: { width: 1200, height: 800 } },
  phone: { viewport: { width: 360, height: 740 }, deviceScaleFactor: 2, isMobile: true, hasTouch: true },
};
const CONTENT = {
  idotmatrix: { text: "21°", icon: "weather-partly-cloudy" },
  ipixel: { text: "3.2 kW", icon: "flash", color: "gold" },
  badge: { text: "Hello" },
  "spi-screen": { text: "Tea is ready", icon: "tea", background: "#17435c" },
};
const PAGES = {
  laundry: {
    text: "12 min left",
    icon: "washing-machine",
    color: "#4fc3ff",
    progress: 70,
    progress_color: "#ffb020",
  },
  outside: { text: "21°", icon: "weather-sunny" },
  "a page with a rather long name, which has to fit all the same": { clock: true },
};

for (const [device, options] of Object.entries(DEVICES)) {
  for (const colorScheme of ["light", "dark"]) {
    test(`${device}, ${colorScheme}`, async (t) => {
      const open = (url) => openPage(t, url, { ...options, colorScheme });
      const look = (page, view) => checkLooks(page, `${device}-${colorScheme}-${view}`);
      const first = await open((await startBridge(t)).url);
      const paper = await first.evaluate(() => getComputedStyle(document.body).backgroundColor);
      assert.equal(Number(paper.match(/\d+/)[0]) < 128, colorScheme === "dark");
      await look(first, "first-run");
      await button(first, "Add another way…").click();
      await look(first, "add");

      const bridge = await startBridge(t, {}, "--demo");
      for (const [id, content] of Object.entries(CONTENT)) await bridge.send(id, "show", content);
      await bridge.send("matrix-v4", "settings", { paused: true });
      for (const [name, content] of Object.entries(PAGES))
        await bridge.send("matrix-v4", `page/${name}`, content);
      const page = await open(`${bridge.url}#matrix-v4`);
      await sees(page, "#name", "matrix-v4");
      await lit(page, "#displays li:first-child", "rgb", 0);
      for (const tab of ["Text", "Picture", "Playlist", "Device", "Page"]) {
        await openTab(page, tab);
        if (tab === "Page") await lit(page, "#draft", "rgb");
        await look(page, tab.toLowerCase());
      }
      await button(page, "Copy as…").click();
      await look(page, "copy");
      await page.keyboard.press("Escape");
      await button(page, "Find an icon").click();
      await page.locator("#icon-list button").first().waitFor();
      await look(page, "icons");
    });
  }
}
