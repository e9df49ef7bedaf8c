// The form for one page: its kind's fields, its parts, and when it shows.

import { make } from "./dom.js";
import { choices, form, humanize, smallButton } from "./fields.js";
import { chooseKind } from "./gallery.js";
import { kindOf } from "./kinds.js";
import { chooseSource, hasEntities } from "./sources.js";

/** @type {Choice[]} */
const ARRANGEMENTS = [
  ["parts", "As fits the display"],
  ["rows", "One above the other"],
  ["columns", "Side by side"],
];
const TRANSITIONS = "slide slide_up fade dim zoom rotate pixelate curtain ripple blink wipe random".split(
  " ",
);
/** These keys belong to the whole page, and stay with it when its content becomes a part. */
const OF_WHOLE_PAGE =
  "background duration lifetime repeat position when transition transition_duration".split(" ");
const OF_SOURCE = ["entity", "attribute", "view", "topic", "field"];

/** @type {Field[]} */
const TIMING = [
  { key: "duration", label: "Seconds on screen", type: "number", min: 0, placeholder: "As usual" },
  { key: "lifetime", label: "Lifetime, seconds", type: "number", min: 0, placeholder: "No end" },
  { key: "when.from", label: "Only from", type: "time" },
  { key: "when.to", label: "Only until", type: "time" },
  { key: "when.days", label: "Only on", type: "days" },
  {
    key: "when.entity",
    label: "Only while this entity",
    pick: {
      label: "Find an entity",
      open: (choose) => chooseSource({ takes: () => true }, ({ entity }) => entity && choose(entity)),
    },
  },
  { key: "when.state", label: "has the state", placeholder: "on", wide: true },
  { key: "when.above", label: "is above", type: "number" },
  { key: "when.below", label: "is below", type: "number" },
  { key: "transition", label: "Transition", type: "select", options: choices("None", ...TRANSITIONS) },
];

/**
 * @typedef {object} Listener
 * @property {() => void} changed A value changed.
 * @property {(name?: string) => void} rebuilt The page's shape changed, so the form must be built again.
 */

/** @param {Page} page */
const arrangementOf = (page) =>
  ARRANGEMENTS.map(([key]) => String(key)).find((key) => Array.isArray(page[key]));

/**
 * Takes the content out of `page`, and returns it.
 * @param {Page} page
 */
function takeContent(page) {
  const content = Object.entries(page).filter(([key]) => !OF_WHOLE_PAGE.includes(key));
  for (const [key] of content) delete page[key];
  return Object.fromEntries(content);
}

/**
 * @param {Page} page
 * @param {Kind} kind
 * @param {Listener} listener
 */
function pickSource(page, kind, listener) {
  chooseSource(kind, (source, name) => {
    // A sample's label and icon would hide those of the source. Whatever the user changed stays.
    const sample = page.entity || page.topic ? {} : kind.sample();
    for (const [key, value] of Object.entries(sample)) {
      const isData = key === "value" || key === kind.key;
      if (!kind.keeps?.includes(key) && (isData || page[key] === value || typeof value === "object"))
        delete page[key];
    }
    for (const key of [...OF_SOURCE, ...(kind.typed ?? []).map((field) => field.key)]) delete page[key];
    Object.assign(page, { ...kind.adds, ...page }, source);
    if (source.topic) page.label ??= humanize(name.split(".").at(-1) ?? name);
    listener.rebuilt(name);
  });
}

/**
 * Makes `page` a new one of that kind, and asks for its data where that is the next step.
 * @param {Page} page
 * @param {Kind} kind
 * @param {Listener} listener
 */
export function startAs(page, kind, listener) {
  takeContent(page);
  Object.assign(page, structuredClone((hasEntities() && kind.builtIn) || kind.start || kind.sample()));
  listener.rebuilt(kind.title);
  if (kind.topics || (kind.takes && hasEntities())) pickSource(page, kind, listener);
}

/**
 * @param {Page} page
 * @param {Kind} kind
 * @param {Listener} listener
 */
function sourceRow(page, kind, listener) {
  const source = page.entity ?? (page.topic && [page.topic, page.field].filter(Boolean).join(" · "));
  if (page.energy === true)
    return [make("p", { className: "hint" }, "From Home Assistant's energy settings.")];
  const sampleOnly = !source && !kind.typed;
  const advice = kind.builtIn ? "Connect Home Assistant" : "Choose where the real data comes from";
  const notice = `This is sample data. ${advice}, or send such a page from an automation.`;
  const notices = sampleOnly ? [make("p", { className: "notice" }, notice)] : [];
  if (!kind.takes) return notices;
  const button = make("button", {
    type: "button",
    name: "source",
    onclick: () => pickSource(page, kind, listener),
  });
  button.append(source ? "Change the source…" : "Choose a source…");
  const words = make("span", { className: "grow clip source" }, String(source ?? "No live source"));
  return [make("div", { className: "row" }, words, button), ...notices];
}

/**
 * @param {Page} page
 * @param {Listener} listener
 * @returns {HTMLElement[]}
 */
function contentForm(page, listener) {
  const arrangement = arrangementOf(page);
  if (arrangement) return partsForm(page, arrangement, listener);
  const kind = kindOf(page);
  const own = (page.entity || page.topic ? kind.sourced : kind.typed) ?? [];
  return [...sourceRow(page, kind, listener), form([...own, ...kind.fields], page, listener.changed)];
}

/**
 * @param {Page} page
 * @param {string} arrangement
 * @param {Listener} listener
 */
function partsForm(page, arrangement, listener) {
  /** @type {any[]} */
  const parts = page[arrangement];
  const chosen = { arrangement };
  const rearrange = () => {
    delete page[arrangement];
    page[chosen.arrangement] = parts;
    listener.rebuilt();
  };
  /** @type {Field} */
  const field = { key: "arrangement", label: "Arrange", type: "select", options: ARRANGEMENTS, wide: true };

  const sections = parts.map((written, index) => {
    const part = (parts[index] = written?.constructor === Object ? written : { text: written });
    const name = `part ${index + 1}`;
    const up = smallButton("↑", `Move ${name} up`, () => {
      parts.splice(index - 1, 0, ...parts.splice(index, 1));
      listener.rebuilt();
    });
    up.hidden = index === 0;
    const remove = smallButton("Remove", `Remove ${name}`, () => {
      parts.splice(index, 1);
      if (parts.length < 2) {
        delete page[arrangement];
        Object.assign(page, parts[0]);
      }
      listener.rebuilt();
    });
    const title = `${index + 1}. ${arrangementOf(part) ? "Several" : kindOf(part).title}`;
    const heading = make(
      "div",
      { className: "row" },
      make("strong", { className: "grow" }, title),
      up,
      remove,
    );
    const section = make("div", { className: "part stack", role: "group", ariaLabel: name }, heading);
    section.append(...contentForm(part, listener));
    return section;
  });
  return [form([field], chosen, rearrange), ...sections];
}

/**
 * @param {Page} page
 * @param {Listener} listener
 */
export function addPart(page, listener) {
  chooseKind((kind) => {
    const [arrangement, part] = [arrangementOf(page), {}];
    if (arrangement) page[arrangement].push(part);
    else page.parts = [takeContent(page), part];
    // The page keeps the name that its first part gave it.
    startAs(part, kind, { ...listener, rebuilt: () => listener.rebuilt() });
  });
}

/**
 * @param {Page} page
 * @param {Listener} listener
 */
export function pageForm(page, listener) {
  /** @type {Field} */
  const background = { key: "background", label: "Background", type: "color", placeholder: "#000000" };
  return {
    title: arrangementOf(page) ? "Several things" : kindOf(page).title,
    content: [...contentForm(page, listener), form([background], page, listener.changed)],
    timing: form(TIMING, page, listener.changed),
  };
}
