// Forms for what a device does by itself. A display gets those that its `info.commands` lists.

import { send } from "./api.js";
import { fill, make, part } from "./dom.js";
import { choices, form, humanize } from "./fields.js";
import { COLOR, ICON, PICTURE } from "./kinds.js";
import { offerSnippets } from "./snippets.js";

/**
 * @typedef {object} Feature
 * @property {string} command
 * @property {string} title
 * @property {string} [about]
 * @property {Field[]} fields
 * @property {object} [start] The values that the form begins with.
 * @property {Action[]} actions
 */

/**
 * A button. It sends the form's values with `adds`, or else `only` by itself.
 * @typedef {{ text: string, command?: string, adds?: object, only?: object, question?: string }} Action
 */

/** @type {Field} */
const TEXT = { key: "text", label: "Text", wide: true };
/** @type {Field} */
const SPEED = { key: "speed", label: "Speed, %", type: "number", min: 0, max: 100 };
/** @type {Field} */
const DAYS = { key: "days", label: "Days", type: "days" };
/** @type {Field} */
const BRIGHTNESS = { key: "brightness", label: "Brightness, %", type: "number", min: 0, max: 100 };
/** @type {Field[]} */
const HOURS = [
  { key: "from", label: "From", type: "time", required: true },
  { key: "to", label: "To", type: "time", required: true },
];
const MODES = ["left", "right", "up", "down", "static", "blink", "fade", "snow", "laser"];
const SHOW = [{ text: "Show" }];
/** @type {Action[]} */
const TIMER = ["start", "pause", "resume", "reset"].map((action) => ({
  text: humanize(action),
  adds: { action },
}));
const SAVE_OR_END = [{ text: "Save" }, { text: "Switch off", only: { enabled: false } }];

/**
 * @param {Field[]} fields
 * @returns {Field[]}
 */
const inPage = (fields) => fields.map((field) => ({ ...field, key: `page.${field.key}` }));

/**
 * @param {Display["info"]} info
 * @returns {Feature[]}
 */
const features = (info) => [
  {
    command: "clock",
    title: "Clock",
    about: "The display keeps the time by itself.",
    fields: [
      {
        key: "style",
        label: "Style",
        type: "select",
        options: info.clock_styles.map((style, index) => [
          style,
          humanize(info.clock_style_names?.[index] ?? `style ${style}`),
        ]),
      },
      COLOR,
      { key: "hour24", label: "24 hours", type: "switch", usual: true },
      { key: "date", label: "With the date", type: "switch" },
    ],
    actions: SHOW,
  },
  {
    command: "countdown",
    title: "Countdown",
    fields: [{ key: "seconds", label: "Seconds", type: "number", min: 1, required: true }],
    start: { seconds: 300 },
    actions: TIMER,
  },
  { command: "stopwatch", title: "Stopwatch", fields: [], actions: TIMER },
  {
    command: "scoreboard",
    title: "Scoreboard",
    fields: [
      { key: "left", label: "Left", type: "number", min: 0 },
      { key: "right", label: "Right", type: "number", min: 0 },
    ],
    start: { left: 0, right: 0 },
    actions: SHOW,
  },
  {
    command: "set",
    title: "Effects",
    about: "The bridge draws these.",
    fields: [
      { key: "effect", label: "Effect", type: "select", options: choices("", ...info.effects).slice(1) },
    ],
    start: { effect: info.effects[0] },
    actions: SHOW,
  },
  {
    command: "effect",
    title: "The display's own patterns",
    fields: [
      { key: "style", label: "Pattern number", type: "number", min: 0 },
      SPEED,
      {
        key: "colors",
        label: "Colours; a rainbow without any",
        type: "list",
        noun: "colour",
        first: "#ff0000",
        fields: [{ ...COLOR, key: "", required: true }],
      },
    ],
    start: { style: 0 },
    actions: SHOW,
  },
  {
    command: "marquee",
    title: "Marquee",
    about: "The display moves the text by itself.",
    fields: [
      { ...TEXT, required: true },
      { key: "mode", label: "Movement", type: "select", options: choices("As usual", ...MODES) },
      SPEED,
      COLOR,
    ],
    actions: SHOW,
  },
  {
    command: "alarm",
    title: "Alarms",
    about: "The display rings by itself, and cannot be asked what is set. With no day, an alarm rings once.",
    fields: [
      { key: "slot", label: "Alarm number, from 0", type: "number", min: 0, required: true },
      { key: "time", label: "Time", type: "time", required: true },
      DAYS,
      ...inPage([TEXT]),
      { key: "buzzer", label: "Buzzer", type: "switch", usual: true },
    ],
    start: { slot: 0, time: "07:00" },
    actions: [{ text: "Save" }, { text: "Switch off", adds: { enabled: false } }],
  },
  {
    command: "schedule",
    title: "Schedule",
    about: "The display shows these at their hours, without the bridge.",
    fields: [
      {
        key: "items",
        label: "Entries",
        type: "list",
        noun: "entry",
        fields: [...HOURS, DAYS, ...inPage([TEXT, COLOR])],
      },
    ],
    start: { items: [{ from: "12:00", to: "12:59", page: { text: "Lunch" } }] },
    actions: SAVE_OR_END,
  },
  {
    command: "program",
    title: "Stored program",
    about: "The display plays these in a loop, without the bridge. Storing replaces the program that it has.",
    fields: [
      {
        key: "items",
        label: "Items",
        type: "list",
        noun: "item",
        fields: [
          TEXT,
          ICON,
          PICTURE,
          COLOR,
          { key: "mode", label: "Movement", type: "select", options: choices("As a page", ...MODES) },
          { key: "duration", label: "Seconds", type: "number", min: 1 },
        ],
      },
    ],
    start: { items: [{ text: "Open" }] },
    actions: [{ text: "Store" }, { text: "Play what is stored", command: "slot", only: {} }],
  },
  {
    command: "erase",
    title: "Erase stored items",
    fields: [{ key: "slots", label: "Slots", type: "numbers", placeholder: "1, 2", required: true }],
    actions: [{ text: "Erase", question: "Erase these slots on the display?" }],
  },
  {
    command: "eco",
    title: "Dimming by the display's clock",
    fields: [...HOURS, BRIGHTNESS],
    start: { from: "22:00", to: "07:00", brightness: 10 },
    actions: SAVE_OR_END,
  },
  {
    command: "strip",
    title: "LED strip",
    fields: [
      COLOR,
      BRIGHTNESS,
      {
        key: "effect",
        label: "Strip effect",
        type: "select",
        options: choices("As it is", ...info.strip_effects),
      },
    ],
    actions: [
      { text: "Switch on", adds: { state: "ON" } },
      { text: "Switch off", only: { state: "OFF" } },
    ],
  },
  {
    command: "release",
    title: "Lend it to a phone",
    about: "The bridge lets go of the display for a while, so that its app can connect.",
    fields: [{ key: "seconds", label: "Seconds", type: "number", min: 1 }],
    start: { seconds: 300 },
    actions: [{ text: "Let go" }, { text: "Connect again", command: "reconnect", only: {} }],
  },
];

/**
 * @param {Feature} feature
 * @param {string[]} commands What the display takes.
 */
function build({ command, title, about, fields, start, actions }, commands) {
  const values = structuredClone(start ?? {});
  const result = make("p", { className: "result", role: "status" });
  const element = make(
    "form",
    { className: "stack" },
    ...(about ? [make("p", { className: "hint" }, about)] : []),
  );
  const payloadOf = (/** @type {Action} */ action) => action.only ?? { ...values, ...action.adds };

  const offered = actions.filter((action) => commands.includes(action.command ?? command));
  const buttons = offered.map((action, index) => {
    const onclick = (/** @type {Event} */ event) => {
      event.preventDefault();
      if (!action.only && !element.reportValidity()) return;
      if (action.question && !confirm(action.question)) return;
      send(action.command ?? command, payloadOf(action), result);
    };
    return make("button", { className: index ? "" : "primary", onclick }, action.text);
  });
  const copy = make("button", { type: "button" }, "Copy as…");
  copy.onclick = () => offerSnippets({ command, payload: JSON.stringify(payloadOf(actions[0])) });
  element.append(form(fields, values), make("div", { className: "row" }, ...buttons, copy), result);
  return make("details", { name: "feature", ariaLabel: title }, make("summary", {}, title), element);
}

/** @param {Display} display */
export function showFeatures({ id, info }) {
  const commands = ["set", ...info.commands];
  const offered = features(info).filter(({ command }) => commands.includes(command));
  // With the id among the data, another display gets forms of its own.
  const rows = offered.map((feature) => ({ id, feature }));
  fill(part("features"), rows, ({ feature }) => build(feature, commands));
}
