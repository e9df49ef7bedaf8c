// Adding displays: a nearby one by one click, any other by a form.

import { call, state } from "./api.js";
import { attempt, fill, find, input, make, onDialogSubmit, openDialog, part, say, sentence } from "./dom.js";
import { LINKS, ofSignal } from "./words.js";

/** @typedef {[key: string, label: string, properties: object]} Field */

/** @type {Field} */
const SIZE = ["size", "Size, if not the usual one", { placeholder: "width x height" }];

/** @type {Record<string, Field[]>} What each kind of link asks for; a type gets the keys that it has. */
const FIELDS = {
  bluetooth: [
    ["address", "Bluetooth address", { placeholder: "AA:BB:CC:00:00:01", required: true }],
    SIZE,
    ["password", "Password, if it has one", { type: "password", autocomplete: "new-password" }],
    ["pin", "PIN, if it has one", { type: "password", autocomplete: "new-password" }],
  ],
  udp: [["udp", "The display's address", { placeholder: "192.168.1.50:5555", required: true }]],
  http: [["host", "The display's address", { placeholder: "192.168.1.50", required: true }]],
  websocket: [
    ["websocket.peer", "The display's IP address", { placeholder: "192.168.1.50", required: true }],
    ["websocket.listen", "The port that it dials", { placeholder: "8000" }],
  ],
  spi: [
    ["device", "Device", { value: "/dev/spidev0.0", required: true }],
    ["screen", "Screen id, where several share the device", { type: "number", min: "0" }],
  ],
  simulated: [SIZE],
};
const COMMON_KEYS = ["address", "size"];
/** The option that gives a type each link other than Bluetooth. */
const LINK_OPTIONS = { udp: "udp", websocket: "websocket", http: "host", spi: "device" };

const [type, link] = [find("add-type", HTMLSelectElement), find("add-link", HTMLSelectElement)];
const result = part("nearby-result");
let opened = false;

/** @param {string} name */
const family = (name) => state.bridge.types.find((known) => known.type === name);

/** @param {object} settings */
async function adopt(settings) {
  const { id } = await call("POST", "displays", settings);
  location.hash = id;
  scrollTo(0, 0);
}

/** @param {Nearby} nearby */
function tile(nearby) {
  const { address, host, name, size, signal, note } = nearby;
  const facts = [family(nearby.type)?.manufacturer, size?.replace("x", "\u00a0×\u00a0")];
  const lines = [
    facts.filter(Boolean).join(" · "),
    name && address,
    signal !== null && `Signal: ${ofSignal(signal)}`,
    note && sentence(note),
  ];
  const add = make(
    "button",
    { className: "primary", name: address, ariaLabel: `Add ${name ?? address}` },
    "Add",
  );
  const place = host ? { host } : { address };
  add.onclick = () => attempt(add, result, () => adopt({ type: nearby.type, ...place, name }));
  const options = make(
    "button",
    { className: "quiet", name: `${address} options`, onclick: () => openForm(nearby) },
    "With options…",
  );
  return make(
    "li",
    { className: "tile" },
    make("strong", { className: "clip" }, name ?? address),
    ...lines.flatMap((line) => (line ? [make("p", { className: "muted" }, line)] : [])),
    make("div", { className: "row" }, add, options),
  );
}

export function showNearby() {
  fill(part("nearby"), state.nearby, tile);
  part("none-nearby").hidden = state.nearby.length > 0;
  // On a first run, this tells of a missing adapter without being asked.
  if (!opened && state.bridge.discover && !state.displays.length && !state.nearby.length)
    part("scan").click();
  opened = true;
}

/** @param {Nearby} [nearby] */
function openForm(nearby) {
  type.replaceChildren(...state.bridge.types.map(({ type }) => new Option(type, type)));
  if (nearby) type.value = nearby.type;
  showLinks();
  input("add-name").value = "";
  const address = part("add-fields").querySelector("[name=address], [name=host]");
  if (address instanceof HTMLInputElement) address.value = nearby?.address ?? "";
  openDialog("add");
}

function showLinks() {
  const options = family(type.value)?.options ?? [];
  const wired = Object.entries(LINK_OPTIONS).flatMap(([link, option]) =>
    options.includes(option) ? [link] : [],
  );
  const links = [...(wired.length ? wired : ["bluetooth"]), "simulated"];
  link.replaceChildren(...links.map((name) => new Option(LINKS[name], name)));
  showFields();
}

function showFields() {
  const keys = [...COMMON_KEYS, ...(family(type.value)?.options ?? [])];
  const fields = FIELDS[link.value].filter(([key]) => keys.includes(key.split(".")[0]));
  const build = (/** @type {Field} */ [name, label, properties]) =>
    make(
      "label",
      {},
      label,
      Object.assign(make("input", { name, autocomplete: "off", spellcheck: false }), properties),
    );
  part("add-fields").replaceChildren(...fields.map(build));
}

type.onchange = showLinks;
link.onchange = showFields;
part("add-open").onclick = () => openForm();
onDialogSubmit("add", () => {
  /** @type {Record<string, any>} */
  const settings = { type: type.value, name: input("add-name").value, simulated: link.value === "simulated" };
  for (const { name, value } of part("add-fields").querySelectorAll("input")) {
    const [key, inner] = name.split(".");
    if (value.trim()) settings[key] = inner ? { ...settings[key], [inner]: value.trim() } : value.trim();
  }
  return adopt(settings);
});

part("try-simulated").onclick = () =>
  attempt(part("try-simulated"), part("welcome-result"), () =>
    adopt({ type: state.bridge.types[0].type, name: "Simulated panel", simulated: true }),
  );

part("scan").onclick = () =>
  attempt(part("scan"), result, async () => {
    say(result, "Listening for a few seconds…");
    await call("POST", "scan");
    say(result, "Done. A display that is connected to a phone cannot be heard.");
  });
