// The page editor. The form and the JSON are two views of one page.

import { call, displayPath, selected, send } from "./api.js";
import { attempt, find, input, oneAtATime, part, reason, say, sentence } from "./dom.js";
import { chooseKind } from "./gallery.js";
import { addPart, pageForm, startAs } from "./page-form.js";
import { Screen } from "./screen.js";
import { offerSnippets } from "./snippets.js";

const SAMPLE = { text: "21°", icon: "weather-sunny" };
/** A draft with a source is drawn again this often, so that it follows its values. */
const REFRESH_MS = 5000;

const json = find("page-json", HTMLTextAreaElement);
const target = find("page-target", HTMLSelectElement);
const name = input("page-name");
const screen = new Screen(part("draft"));
/** @type {Page} The latest JSON that was an object. */
let page = {};
/** Whether the name is still one that the editor made up. */
let nameIsSuggested = true;
let refresh = 0;

export const redraw = oneAtATime(async () => {
  clearTimeout(refresh);
  if (part("panel-page").hidden) return;
  try {
    /** @type {Sheet & { delays: number[], warnings: string[] }} */
    const drawing = await call("POST", displayPath("render"), json.value);
    await screen.play(drawing);
    part("draft").classList.remove("dark");
    say(part("draft-result"), drawing.warnings.map(sentence).join("\n"), "warn");
    const loop = 1000 * drawing.delays.reduce((sum, delay) => sum + delay, 0);
    const isSourced = /"(entity|entities|topic|template|energy)":/.test(json.value);
    if (isSourced && !document.hidden) refresh = setTimeout(redraw, Math.max(REFRESH_MS, loop));
  } catch (error) {
    part("draft").classList.add("dark");
    say(part("draft-result"), reason(error), "bad");
  }
});

/**
 * A name that no page of this display has, so that saving replaces none.
 * @param {string} wanted
 * @param {Display | undefined} display
 */
export function freeName(wanted, display = selected()) {
  const stem =
    wanted
      .replace(/[+#/\s]+/g, " ")
      .trim()
      .slice(0, 40) || "page";
  const taken = (display?.playlist ?? []).map((page) => page.name.toLowerCase());
  let free = stem;
  for (let number = 2; taken.includes(free.toLowerCase()); number++) free = `${stem} ${number}`;
  return free;
}

const listener = {
  changed() {
    json.value = JSON.stringify(page, null, 2);
    redraw();
  },
  /** @param {string} [suggestion] */
  rebuilt(suggestion) {
    if (suggestion && nameIsSuggested) name.value = freeName(suggestion);
    showForm();
    listener.changed();
  },
};

function showForm() {
  const focused = part("page-fields").querySelector(":focus")?.getAttribute("name");
  const { title, content, timing } = pageForm(page, listener);
  say(part("page-kind"), title);
  part("page-fields").replaceChildren(...content);
  part("page-timing").replaceChildren(timing);
  if (focused) document.getElementsByName(focused)[0]?.focus();
}

/**
 * @param {Page} written
 * @param {string} [savedAs] Its name in the playlist.
 * @param {string} [note] What the user should know before changing it.
 */
export function editPage(written, savedAs, note = "") {
  page = structuredClone(written);
  name.value = savedAs ?? "";
  nameIsSuggested = savedAs === undefined;
  target.value = savedAs === undefined ? "show" : "page";
  say(part("page-note"), note);
  part("page-note").hidden = !note;
  say(part("page-result"), "");
  showTarget();
  listener.rebuilt();
}

/** Opens the gallery, and starts a page for the playlist from the chosen kind. */
export function newPage() {
  chooseKind((kind) => {
    editPage({});
    target.value = "page";
    showTarget();
    part("tab-page").click();
    startAs(page, kind, listener);
  });
}

function showTarget() {
  name.hidden = name.disabled = target.value !== "page";
  part("page-send").textContent = target.value === "page" ? "Save" : "Send";
}

const command = () => (target.value === "page" ? `page/${name.value.trim()}` : target.value);

/** An empty payload would remove a page, and broken JSON would be a notification's text. */
function payload() {
  const parsed = parse();
  if (!parsed) throw new Error('the JSON is not a page yet; it must be an object such as {"text": "Hi"}');
  return JSON.stringify(parsed);
}

/** @returns {Page | undefined} */
function parse() {
  try {
    const value = JSON.parse(json.value);
    return value?.constructor === Object ? value : undefined;
  } catch {
    return undefined;
  }
}

json.oninput = () => {
  page = parse() ?? page;
  showForm();
  redraw();
};
name.oninput = () => (nameIsSuggested = false);
target.onchange = showTarget;
part("kinds-open").onclick = () => chooseKind((kind) => startAs(page, kind, listener));
part("part-add").onclick = () => addPart(page, listener);
part("page-form").onsubmit = (event) => {
  event.preventDefault();
  attempt(null, part("page-result"), async () => send(command(), payload(), part("page-result")));
};
part("page-copy").onclick = () => {
  if (!find("page-form", HTMLFormElement).reportValidity()) return;
  attempt(null, part("page-result"), async () => offerSnippets({ command: command(), payload: payload() }));
};
editPage(SAMPLE);
