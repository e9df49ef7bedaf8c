// The list of displays, and the selected one's preview and controls.

import { call, displayPath, selected, send, state, url } from "./api.js";
import { attempt, fill, find, input, make, onDialogSubmit, openDialog, part, say, sentence } from "./dom.js";
import { openProbe } from "./probe.js";
import { Screen } from "./screen.js";
import { LINKS, ofConnection, ofSignal } from "./words.js";

/** For a display that has not told its size. */
const ASSUMED = { width: 32, height: 16 };
/** The state that follows from a command can come this much later than its ack. */
const STATE_DELAY_MS = 600;

const stage = new Screen(part("stage"));
const [power, brightness, result] = [input("power"), input("brightness"), part("control-result")];
/** @type {Map<string, ReturnType<typeof makeTile>>} */
const tiles = new Map();
/** Light commands under way, during which the controls keep what the user set. */
let changing = 0;
let dragging = false;
/** The display that the open dialog is about. */
let subject = "";

/** @param {string} id */
function makeTile(id) {
  const box = make("div", { className: "screen" });
  const [name, status] = [make("strong", { className: "clip" }), make("span", { className: "status clip" })];
  const link = make("a", { className: "tile", href: `#${id}` }, box, name, status);
  return { item: make("li", {}, link), link, box, name, status, screen: new Screen(box) };
}

/**
 * @param {Screen} screen
 * @param {HTMLElement} box
 * @param {Display} display
 */
function showPreview(screen, box, { id, preview, info, state, available }) {
  const source = preview === null ? null : url(`displays/${id}/preview?${preview}`);
  screen.show(source, info.width ?? ASSUMED.width, info.height ?? ASSUMED.height);
  box.classList.toggle("dark", !available || state.state === "OFF");
}

/** @param {Display} display A device keeps its own brightness until one is set, and cannot be asked. */
const brightnessOf = ({ state }) => (state.unknown?.includes("brightness") ? "" : `${state.brightness}%`);

export function showDisplays() {
  let chosen;
  for (const [id, tile] of tiles) {
    if (state.displays.some((display) => display.id === id)) continue;
    tile.item.remove();
    tiles.delete(id);
  }
  for (const display of state.displays) {
    const tile = tiles.get(display.id) ?? makeTile(display.id);
    if (!tiles.has(display.id)) part("displays").append(tile.item);
    tiles.set(display.id, tile);
    const { tone, text } = ofConnection(display);
    const light = display.state.state === "OFF" ? "off" : brightnessOf(display);
    say(tile.name, display.info.name);
    say(tile.status, display.state.connected && light ? `${text} · ${light}` : text, tone);
    const current = String(display === selected());
    if (current === "true" && tile.link.ariaCurrent !== current) chosen = tile.item;
    tile.link.setAttribute("aria-current", current);
    showPreview(tile.screen, tile.box, display);
  }
  // On a phone the list scrolls sideways.
  chosen?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

/** @param {Display} display */
export function showDetail(display) {
  const { info, state, upload } = display;
  const connection = ofConnection(display);
  say(part("name"), info.name);
  say(part("connection"), connection.text, connection.tone);
  part("stage").style.aspectRatio = `${info.width ?? ASSUMED.width} / ${info.height ?? ASSUMED.height}`;
  showPreview(stage, part("stage"), display);

  const quiet = state.quiet && "quiet hours dim or darken it now";
  const troubles = [state.error, state.save_error, state.load_error, ...(state.warnings ?? []), quiet];
  say(part("trouble"), troubles.flatMap((text) => (text ? [sentence(text)] : [])).join(" "));
  part("trouble").hidden = !troubles.some(Boolean);
  part("upload").hidden = !upload;
  if (upload) find("upload-bar", HTMLProgressElement).value = upload.sent / upload.total;
  part("rename-open").hidden = part("remove-open").hidden = !display.adopted;
  part("press").hidden = !(info.buttons && info.link === "simulated");
  part("dismiss").hidden = state.showing !== "notification";
  showLight();
  fill(part("facts"), facts(display), ([term, value]) =>
    make("div", {}, make("dt", {}, term), make("dd", {}, value)),
  );
}

function showLight() {
  const display = selected();
  if (!display || changing || dragging) return;
  power.checked = display.state.state === "ON";
  brightness.value = String(display.state.brightness);
  say(part("brightness-value"), brightnessOf(display) || "?");
}

/** @param {Display} display */
function facts({ id, info, state: { signal, battery, radio } }) {
  return [
    ["Model", info.model || info.type],
    ["Size", info.width ? `${info.width} × ${info.height}` : "not known yet"],
    ["Firmware", info.firmware ?? "not reported"],
    ["Link", [LINKS[info.link], info.address].filter(Boolean).join(" ")],
    ["Radio", radio ?? ""],
    ["Signal", signal === null ? "" : ofSignal(signal)],
    ["Battery", typeof battery === "number" ? `${battery}%` : ""],
    ["Topic", `${state.bridge.base_topic}/${id}`],
  ].filter(([, value]) => value);
}

/** @param {object} light */
async function setLight(light) {
  changing += 1;
  await send("set", light, result, { quiet: true });
  changing -= 1;
  setTimeout(showLight, STATE_DELAY_MS);
}

power.onchange = () => setLight({ state: power.checked ? "ON" : "OFF" });
brightness.onpointerdown = () => (dragging = true);
brightness.onpointerup = brightness.onpointercancel = brightness.onblur = () => (dragging = false);
brightness.oninput = () => say(part("brightness-value"), `${brightness.value}%`);
brightness.onchange = () => setLight({ brightness: brightness.valueAsNumber });
part("clear").onclick = () => send("clear", "", result, { quiet: true });
part("dismiss").onclick = () => send("dismiss", "", result, { quiet: true });
part("press").onclick = () => attempt(null, result, () => call("POST", displayPath("press"), { button: 0 }));

part("probe-open").onclick = () => {
  const display = selected();
  if (display) openProbe(display);
};

part("rename-open").onclick = () => {
  subject = selected()?.id ?? "";
  input("new-name").value = selected()?.info.name ?? "";
  openDialog("rename");
  input("new-name").select();
};
onDialogSubmit("rename", () => call("PATCH", `displays/${subject}`, { name: input("new-name").value }));

part("remove-open").onclick = () => {
  subject = selected()?.id ?? "";
  say(part("remove-title"), `Remove ${selected()?.info.name}?`);
  openDialog("remove");
};
onDialogSubmit("remove", () => call("DELETE", `displays/${subject}`));
