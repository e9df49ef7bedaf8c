// The kinds of page that the gallery offers: a sample of each, its fields and where its data can come from.

import { choices } from "./fields.js";
import { chooseIcon } from "./icons.js";
import { choosePicture } from "./library.js";

const HOUR_MS = 3_600_000;

/** @param {number} hours From now. */
const timeIn = (hours) => new Date(Math.round(Date.now() / HOUR_MS + hours) * HOUR_MS).toISOString();

/** @type {Field} */
export const ICON = { key: "icon", label: "Icon", pick: { label: "Find an icon", open: chooseIcon } };
/** @type {Field} */
export const COLOR = { key: "color", label: "Colour", type: "color" };
/** @type {Field} */
export const PICTURE = {
  key: "image",
  label: "Picture",
  placeholder: "A file of the library, or a URL",
  pick: { label: "Find a picture", open: choosePicture },
};
/** @type {Field} */
const LABEL = { key: "label", label: "Label" };
/** @type {Field} */
const UNIT = { key: "unit", label: "Unit" };
/** @type {Field} */
const VALUE = { key: "value", label: "Value" };
/** @type {Field} */
const THRESHOLDS = {
  key: "thresholds",
  label: "Colour by value",
  type: "list",
  noun: "threshold",
  first: { color: "#ff0000" },
  fields: [
    { key: "from", label: "From", type: "number" },
    { key: "color", label: "Threshold colour", type: "color", required: true },
  ],
};
/** @type {Field} */
const HISTORY = {
  key: "history",
  label: "History",
  type: "select",
  options: [
    [undefined, "No chart"],
    ["1h", "1 hour"],
    ["6h", "6 hours"],
    ["24h", "24 hours"],
    ["7d", "7 days"],
    ["30d", "30 days"],
  ],
};
/** @type {Field[]} */
const NUMBER = [
  LABEL,
  UNIT,
  ICON,
  COLOR,
  { key: "decimals", label: "Decimals", type: "number", min: 0, max: 6 },
  THRESHOLDS,
];

/** @param {...string} domains */
const from =
  (...domains) =>
  (/** @type {Entity} */ entity) =>
    domains.includes(entity.domain);
/** @param {Entity} entity */
const numeric = (entity) => entity.numeric;

/** @type {Kind[]} In the gallery's order. */
export const KINDS = [
  {
    title: "Value",
    key: "value",
    sample: () => ({ label: "Outside", value: 15.6, unit: "°C", icon: "thermometer" }),
    typed: [VALUE],
    fields: NUMBER,
    sourced: [HISTORY],
    takes: () => true,
    topics: true,
  },
  {
    title: "Gauge",
    key: "gauge",
    sample: () => ({ label: "Battery", value: 72, unit: "%", gauge: { min: 0, max: 100 }, color: "#40e070" }),
    keeps: ["gauge"],
    typed: [VALUE],
    fields: [
      { key: "gauge.min", label: "Empty at", type: "number" },
      { key: "gauge.max", label: "Full at", type: "number" },
      ...NUMBER,
    ],
    takes: numeric,
    topics: true,
  },
  {
    title: "History",
    key: "chart",
    sample: () => ({
      label: "Power",
      value: 840,
      unit: "W",
      chart: { type: "line", values: [210, 260, 240, 520, 910, 1180, 960, 700, 760, 840] },
    }),
    adds: { history: "24h" },
    fields: NUMBER,
    sourced: [HISTORY],
    takes: numeric,
    topics: true,
  },
  {
    title: "Weather",
    key: "forecast",
    sample: () => ({
      icon: "partlycloudy",
      value: 12,
      unit: "°C",
      forecast: ["sunny", "rainy", "cloudy", "partlycloudy"].map((condition, day) => ({
        datetime: timeIn(24 * (day + 1)),
        condition,
        temperature: 14 - day,
        templow: 6 - day,
      })),
    }),
    fields: [LABEL, COLOR],
    sourced: [
      { key: "view", label: "Show", type: "select", options: choices("As fits", "daily", "hourly", "now") },
    ],
    takes: from("weather"),
  },
  {
    title: "Rain",
    key: "rain",
    sample: () => ({ rain: [0, 0, 0.3, 1.4, 2.6, 0.8, 0.1, 0] }),
    adds: { view: "rain" },
    fields: [LABEL, COLOR],
    takes: from("weather"),
  },
  {
    title: "Clock",
    key: "face",
    sample: () => ({ face: "digital" }),
    typed: [],
    fields: [
      {
        key: "face",
        label: "Face",
        type: "select",
        options: choices("", "digital", "analog", "week", "calendar", "stacked").slice(1),
      },
      {
        key: "clock",
        label: "Time",
        type: "select",
        options: [
          [undefined, "As usual"],
          ["%H:%M", "14:05"],
          ["%-I:%M", "2:05"],
        ],
      },
      LABEL,
      { key: "time_zone", label: "Time zone", placeholder: "The bridge's" },
      COLOR,
    ],
  },
  {
    title: "Energy",
    key: "energy",
    sample: () => ({ energy: { solar: 3200, grid: -850, battery: -400, charge: 78 } }),
    builtIn: { energy: true },
    fields: [],
  },
  {
    title: "Prices",
    key: "prices",
    sample: () => ({
      unit: "€",
      prices: Array.from({ length: 24 }, (_, hour) => Math.round(26 - 8 * Math.cos(hour / 2)) / 100),
    }),
    adds: { view: "prices" },
    fields: [LABEL, UNIT, THRESHOLDS],
    takes: (entity) => entity.views.includes("prices"),
  },
  {
    title: "Agenda",
    key: "agenda",
    sample: () => ({ agenda: [{ start: `${timeIn(24).slice(0, 10)}T14:30`, summary: "Dentist" }] }),
    typed: [
      {
        key: "agenda",
        label: "Events",
        type: "list",
        noun: "event",
        fields: [
          { key: "summary", label: "What" },
          { key: "start", label: "When", type: "datetime-local" },
        ],
      },
    ],
    fields: [LABEL, COLOR, ICON],
    takes: from("calendar"),
  },
  {
    title: "List",
    key: "list",
    sample: () => ({ label: "Shopping", list: ["Milk", "Eggs", "Tea"] }),
    typed: [
      {
        key: "list",
        label: "Lines",
        type: "list",
        noun: "line",
        first: { text: "" },
        fields: [
          { key: "text", label: "Line" },
          { key: "value", label: "At its end" },
        ],
      },
    ],
    fields: [LABEL, COLOR, ICON],
    takes: from("todo"),
  },
  {
    title: "Countdown",
    key: "until",
    sample: () => ({ label: "New Year", until: `${new Date().getFullYear() + 1}-01-01T00:00` }),
    typed: [{ key: "until", label: "Until", type: "datetime-local", wide: true }],
    fields: [LABEL, COLOR, ICON],
    takes: from("timer"),
  },
  {
    title: "Now playing",
    key: "playing",
    sample: () => ({ playing: { title: "Night Bus", artist: "The Owls", position: 80, duration: 215 } }),
    fields: [COLOR],
    takes: from("media_player"),
  },
  {
    title: "Picture or camera",
    key: "image",
    sample: () => ({ icon: "mdi:image" }),
    start: { fit: "cover" },
    typed: [PICTURE],
    fields: [
      { key: "text", label: "Caption" },
      { key: "fit", label: "Fit", type: "select", options: choices("Show all of it", "cover", "stretch") },
    ],
    takes: from("camera", "image"),
  },
  {
    title: "Template",
    key: "template",
    sample: () => ({ icon: "mdi:code-braces" }),
    start: {
      template: "{{ states.light | selectattr('state', 'eq', 'on') | list | count }}",
      label: "Lights on",
    },
    typed: [{ key: "template", label: "Home Assistant template", wide: true }],
    fields: [LABEL, UNIT, ICON, COLOR],
  },
  {
    title: "Text",
    key: "text",
    sample: () => ({ text: "21°", icon: "weather-sunny" }),
    typed: [],
    fields: [
      { key: "text", label: "Text", wide: true },
      ICON,
      COLOR,
      { key: "progress", label: "Progress bar, %", type: "number", min: 0, max: 100 },
      { key: "font", label: "Font", placeholder: "As fits", wide: true },
    ],
  },
];

/** The keys that decide a page's kind, in the bridge's order. */
const DECIDING =
  "template playing forecast rain prices energy agenda list until face gauge chart value".split(" ");
/** @type {Record<string, string>} The key of the kind that each domain or view gives. */
const OF_SOURCE = {
  weather: "forecast",
  rain: "rain",
  prices: "prices",
  calendar: "agenda",
  todo: "list",
  timer: "until",
  media_player: "playing",
  camera: "image",
  image: "image",
};

/** @param {Page} page */
function keyOfKind(page) {
  if (typeof page.entity === "string" && page.view !== "value") {
    const known = OF_SOURCE[page.view] ?? OF_SOURCE[page.entity.split(".")[0]];
    if (typeof known === "string") return known;
  }
  if (page.entity || (page.topic && page.text === undefined)) return page.gauge ? "gauge" : "value";
  const isPicture = page.image || (page.fit && !page.icon);
  return DECIDING.find((key) => page[key] !== undefined) ?? (isPicture ? "image" : "text");
}

/** @param {Page} page */
export function kindOf(page) {
  const key = keyOfKind(page);
  return KINDS.find((kind) => kind.key === key) ?? KINDS[KINDS.length - 1];
}
