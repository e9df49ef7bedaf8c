// The page editor. Its JSON is the page; the fields are views of a few keys.

import { call, displayPath, send } from "./api.js";
import { attempt, find, input, oneAtATime, part, reason, say, sentence } from "./dom.js";
import { chooseIcon } from "./icons.js";
import { Screen, surface } from "./screen.js";
import { offerSnippets } from "./snippets.js";

const SAMPLE = { text: "21°", icon: "weather-sunny" };
/** @type {Record<string, string>} */
const DEFAULT_COLORS = { color: "#ffffff", background: "#000000" };

const json = find("page-json", HTMLTextAreaElement);
const target = find("page-target", HTMLSelectElement);
const fields = [...part("page-fields").querySelectorAll("input")];
const screen = new Screen(part("draft"));
/** @type {Record<string, unknown>} The latest JSON that was an object. */
let page = {};

export const redraw = oneAtATime(async () => {
  if (part("panel-page").hidden) return;
  try {
    /** @type {Sheet & { delays: number[], warnings: string[] }} */
    const drawing = await call("POST", displayPath("render"), json.value);
    await screen.play(drawing);
    part("draft").classList.remove("dark");
    say(part("draft-result"), drawing.warnings.map(sentence).join("\n"), "warn");
  } catch (error) {
    part("draft").classList.add("dark");
    say(part("draft-result"), reason(error), "bad");
  }
});

/**
 * Any of the bridge's spellings of a colour, as a colour field takes it.
 * @param {any} color
 * @param {string} fallback
 */
function asHex(color, fallback) {
  const channels = color?.r === undefined ? color : [color.r, color.g, color.b];
  const context = surface(1, 1);
  context.fillStyle = fallback;
  context.fillStyle = Array.isArray(channels)
    ? `rgb(${channels.join()})`
    : String(color).replace(/^[\da-f]{6}$/i, "#$&");
  return String(context.fillStyle);
}

function showFields() {
  for (const field of fields) {
    const value = page[field.name] ?? "";
    if (field.type === "color") field.value = asHex(value, DEFAULT_COLORS[field.name]);
    else {
      // Spans, pictures and line breaks do not fit a field, and only the JSON can change them.
      field.disabled = typeof value === "object" || String(value).includes("\n");
      field.value = field.disabled ? "(see the JSON)" : String(value);
    }
  }
}

/**
 * @param {string} key
 * @param {string | number} value "" removes the key.
 */
function change(key, value) {
  if (value === "") delete page[key];
  else page[key] = value;
  json.value = JSON.stringify(page, null, 2);
  redraw();
}

/**
 * @param {Record<string, unknown>} written
 * @param {string} [name] Its name in the rotation.
 */
export function editPage(written, name) {
  page = { ...written };
  json.value = JSON.stringify(page, null, 2);
  input("page-name").value = name ?? "";
  target.value = name === undefined ? "show" : "page";
  showFields();
  showTarget();
  redraw();
}

function showTarget() {
  input("page-name").hidden = input("page-name").disabled = target.value !== "page";
}

const command = () => (target.value === "page" ? `page/${input("page-name").value.trim()}` : target.value);

/** An empty payload would remove a page, and broken JSON would be a notification's text. */
function payload() {
  const parsed = parse();
  if (!parsed) throw new Error('the JSON is not a page yet; it must be an object such as {"text": "Hi"}');
  return JSON.stringify(parsed);
}

/** @returns {Record<string, unknown> | undefined} */
function parse() {
  try {
    const value = JSON.parse(json.value);
    return value?.constructor === Object ? value : undefined;
  } catch {
    return undefined;
  }
}

for (const field of fields) {
  field.oninput = () =>
    change(field.name, field.type === "number" && field.value ? field.valueAsNumber : field.value);
}
json.oninput = () => {
  page = parse() ?? page;
  showFields();
  redraw();
};
part("icons-open").onclick = () =>
  chooseIcon((name) => {
    change("icon", name);
    showFields();
  });
target.onchange = showTarget;
part("page-form").onsubmit = (event) => {
  event.preventDefault();
  attempt(null, part("page-result"), async () => send(command(), payload(), part("page-result")));
};
part("page-copy").onclick = () => {
  if (!find("page-form", HTMLFormElement).reportValidity()) return;
  attempt(null, part("page-result"), async () => offerSnippets({ command: command(), payload: payload() }));
};
editPage(SAMPLE);
