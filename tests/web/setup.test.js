// From a first run to a display that is still there after a restart.

import assert from "node:assert/strict";
import dgram from "node:dgram";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import net from "node:net";
import { test } from "node:test";
import {
  button,
  freePort,
  listen,
  lit,
  openPage,
  openTab,
  picture,
  run,
  sees,
  startBridge,
  until,
} from "./support.js";

test("one click adopts a nearby display, which takes text and a picture and survives a restart", async (t) => {
  const bridge = await startBridge(t, {}, "--demo");
  const written = fs.readFileSync(bridge.file);
  const page = await openPage(t, bridge.url);
  const id = "idm-000001";

  await sees(page, "#nearby li", /iDotMatrix · 32\s×\s32/);
  await page.locator("#nearby").getByRole("button", { name: /^Add / }).click();
  await sees(page, "#facts", `pixelbridge/${id}`);
  await sees(page, "#activity", "Page: the display confirmed it.");
  await lit(page, "#stage", "rgb");
  assert.equal((await bridge.display(id)).state.text, "Hello");
  assert.equal(await page.locator("#nearby li").count(), 0);

  const hello = await page.locator("#stage canvas").evaluate((canvas) => canvas.toDataURL());
  await page.getByLabel("Text to show").fill("21°");
  await page.keyboard.press("Enter");
  await sees(page, "#text-result", "Text: the display confirmed it.");
  await until(
    async () => hello !== (await page.locator("#stage canvas").evaluate((canvas) => canvas.toDataURL())),
    "the text",
  );
  assert.equal((await bridge.display(id)).state.text, "21°");

  await openTab(page, "Picture");
  const buffer = await picture(page, "red", 64, 64);
  await page.locator("#picture").setInputFiles({ name: "red.png", mimeType: "image/png", buffer });
  await sees(page, "#picture-result", "Picture: the display confirmed it.");
  await lit(page, "#stage", "r", 0.4);

  await button(page, "Rename").click();
  await page.keyboard.type("Küche\n");
  await sees(page, "#name", "Küche");

  await bridge.program.stop();
  await sees(page, "#offline", "cannot be reached");
  await bridge.start();
  await page.locator("#offline").waitFor({ state: "hidden" });
  await page.reload();
  await sees(page, "#name", "Küche");
  await lit(page, "#stage", "r", 0.4);

  await button(page, "Remove").click();
  await button(page.getByRole("dialog"), "Remove").click();
  await sees(page, "#nearby li", "iDotMatrix");
  assert.equal(await bridge.display(id), undefined);
  assert.deepEqual(fs.readFileSync(bridge.file), written);
});

test("a nearby display has its signal, and whatever it calls itself stays text", async (t) => {
  const bridge = await startBridge(t);
  const page = await openPage(t, bridge.url);
  const name = "<i class=markup>";
  const nearby = [
    { address: "AA:BB:CC:00:00:01", type: "ipixel", name, size: "96x16", signal: -72, note: null },
  ];
  const body = `data: ${JSON.stringify({ ...(await bridge.state()), nearby })}\n\n`;
  await page.route("**/api/events", (route) => route.fulfill({ contentType: "text/event-stream", body }));
  await page.reload();
  await sees(page, "#nearby li", /<i class=markup>.*96\s×\s16.*Signal: fair \(-72\sdBm\)/);
  assert.equal(await page.locator(".markup").count(), 0);
});

test("a first run offers a simulated display, and says why a scan fails", async (t) => {
  const page = await openPage(t, (await startBridge(t, { bluetooth: { discover: true } })).url);
  await sees(page, "#nearby-result[data-tone=bad]", /D-Bus/);
  await button(page, "Try a simulated display").click();
  await sees(page, "#name", "Simulated panel");
  await lit(page, "#stage", "rgb");
});

test("the form adds a network display, after naming a mistake", async (t) => {
  const [matrix, packets] = [dgram.createSocket("udp4"), []];
  await once(matrix.on("message", (packet) => packets.push(packet)).bind(0, "127.0.0.1"), "listening");
  t.after(() => matrix.close());
  const page = await openPage(t, (await startBridge(t)).url);

  await button(page, "Add another way…").click();
  await page.locator("#add-type").selectOption("matrix-v4");
  await page.getByLabel("The display's address").fill("127.0.0.1:port");
  await page.locator("#add-name").fill("Hall");
  await button(page, "Add").click();
  await sees(page, "#add-result[data-tone=bad]", "udp:");
  await page.getByLabel("The display's address").fill(`127.0.0.1:${matrix.address().port}`);
  await button(page, "Add").click();
  await sees(page, "#facts", "pixelbridge/hall");
  await lit(page, "#stage", "rgb");
  await until(() => packets.length, "a datagram");
});

test("a broker that is entered on the page is used at once and after a restart", async (t) => {
  const bridge = await startBridge(t);
  const [port, logins] = [await freePort(), `${bridge.folder}/logins`];
  await once(run(t, "mosquitto_passwd", ["-b", "-c", logins, "pixel", "s3cret"]).child, "exit");
  fs.writeFileSync(`${logins}.conf`, `user root\nlistener ${port} 127.0.0.1\npassword_file ${logins}\n`);
  run(t, "mosquitto", ["-c", `${logins}.conf`]);
  const page = await openPage(t, bridge.url);

  await button(page, "Built-in broker").click();
  await page.locator("#broker-url").fill(`127.0.0.1:${port}`);
  await page.getByLabel("User name").fill("pixel");
  await page.locator("#broker-password").fill("wrong");
  await button(page, "Save and connect").click();
  await sees(page, "#broker-state[data-tone=bad]", /password/);
  await page.locator("#broker-password").fill("s3cret");
  await button(page, "Save and connect").click();
  await sees(page, "#broker-state", `Connected to mqtt://127.0.0.1:${port}.`);

  // Saving again with the password left blank keeps it.
  await button(page, "Close").click();
  await button(page, "Broker connected").click();
  await button(page, "Save and connect").click();
  await sees(page, "#broker-result", "Saved.");

  await bridge.program.stop();
  await bridge.start();
  await page.reload();
  await button(page, "Broker connected").waitFor();
});

test("it works under a path prefix, as behind Home Assistant's ingress", async (t) => {
  const bridge = await startBridge(t, { displays: { hall: { type: "matrix-v4", simulated: true } } });
  const prefix = "/api/hassio_ingress/token";
  const proxy = http.createServer((request, response) => {
    const { method, headers, url } = request;
    if (!url.startsWith(`${prefix}/`)) return response.writeHead(404).end();
    const options = { host: "127.0.0.1", port: bridge.port, method, headers, path: url.slice(prefix.length) };
    const onward = http.request(options, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward.on("error", () => response.destroy()));
  });
  t.after(() => proxy.close().closeAllConnections());
  const page = await openPage(t, `http://127.0.0.1:${await listen(proxy)}${prefix}/`);

  await openTab(page, "Page");
  await page.locator("#page-fields [name=color]").fill("#0000ff");
  await lit(page, "#draft", "b");
  await button(page, "Send").click();
  await lit(page, "#stage", "b");
});

test("a password lets the browser in, and a changed one shuts open pages out", async (t) => {
  const displays = { hall: { type: "matrix-v4", simulated: true } };
  const bridge = await startBridge(t, { displays, web: { password: "grün" } });
  assert.equal((await fetch(bridge.url)).status, 401);
  const page = await openPage(t, bridge.url, { httpCredentials: { username: "me", password: "grün" } });
  await page.getByLabel("Text to show").fill("Hi");
  await button(page, "Send").click();
  await lit(page, "#stage", "rgb");

  bridge.configure({ displays, web: { password: "blau" } });
  bridge.program.child.kill("SIGHUP");
  await sees(page, "#offline", "log in again");
});

test("a port in use is a warning with the fix, and a reload tries again", async (t) => {
  const other = net.createServer();
  t.after(() => other.close());
  const bridge = await startBridge(t, { web: { listen: await listen(other) } });
  assert.match(bridge.program.log, /WARN.*the port is in use.*`web.listen`/);

  bridge.configure({});
  bridge.program.child.kill("SIGHUP");
  await until(() => bridge.program.log.includes("the web page listens"), "the page");
  assert.equal(await (await fetch(`${bridge.url}healthz`)).text(), "ok\n");
});

test("one click adopts a WLED matrix that announces itself", async (t) => {
  const lamp = run(t, "python3", [`${import.meta.dirname}/../links/lamps.py`]);
  await until(() => lamp.log.includes("announced"), "the lamp");
  const bridge = await startBridge(t, { bluetooth: { adapter: "none" } });
  const page = await openPage(t, bridge.url);

  await sees(page, "#nearby li", "attic");
  await page.locator("#nearby").getByRole("button", { name: /^Add / }).click();
  await lit(page, "#stage", "rgb");
  await openTab(page, "Picture");
  const buffer = await picture(page, "red", 32, 32);
  await page.locator("#picture").setInputFiles({ name: "red.png", mimeType: "image/png", buffer });
  await until(() => lamp.log.includes("ff0000"), "the picture on the lamp");
});
