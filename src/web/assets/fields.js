// Forms that edit an object. A form is a list of `Field`s, so no feature builds its own controls.

import { make } from "./dom.js";
import { surface } from "./screen.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const TOO_RICH = "(see the JSON)";

/**
 * @param {any} object
 * @param {string} key A path with dots.
 */
export const read = (object, key) => key.split(".").reduce((inner, step) => inner?.[step], object);

/**
 * @param {any} object
 * @param {string} key A path with dots.
 * @param {unknown} value `undefined` removes the key, and any object that this leaves empty.
 */
export function write(object, key, value) {
  const [step, ...rest] = key.split(".");
  if (rest.length) {
    const inner = object[step]?.constructor === Object ? object[step] : {};
    write(inner, rest.join("."), value);
    value = Object.keys(inner).length ? inner : undefined;
  }
  if (value === undefined) delete object[step];
  else object[step] = value;
}

/**
 * @param {string} text
 * @param {string} label What a screen reader says.
 * @param {() => unknown} onclick
 */
export const smallButton = (text, label, onclick) =>
  make("button", { type: "button", className: "quiet", name: label, ariaLabel: label, onclick }, text);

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

/**
 * @param {Field} field
 * @param {HTMLElement} control
 */
function labelled(field, control) {
  return make("label", {}, field.label, control);
}

/**
 * @param {Field} field
 * @param {...HTMLElement} children
 */
const group = (field, ...children) => make("fieldset", {}, make("legend", {}, field.label), ...children);

/** @typedef {(field: Field, value: any, set: (value: unknown) => void) => HTMLElement} Builder */

/** @type {Builder} */
function line(field, value, set) {
  const { type = "text", key, placeholder = "", required = false, min, max } = field;
  const control = make("input", { type, name: key, placeholder, required, dir: "auto" });
  control.autocomplete = type === "password" ? "new-password" : "off";
  if (type === "number") Object.assign(control, { step: "any", min: min ?? "", max: max ?? "" });
  // Spans, pictures and line breaks do not fit a field, and only the JSON can change them.
  control.disabled = (typeof value === "object" && value !== null) || String(value).includes("\n");
  control.value = control.disabled ? TOO_RICH : String(value ?? "");
  // A time field takes only two digits for the hour.
  if (type === "time") control.value = String(value ?? "").replace(/^\d:/, "0$&");
  control.oninput = () =>
    set(control.value === "" ? undefined : type === "number" ? control.valueAsNumber : control.value);
  const { pick } = field;
  if (!pick) return labelled(field, control);

  Object.assign(control, { autocapitalize: "off", spellcheck: false });
  const button = make("button", { type: "button", ariaLabel: pick.label }, "Find…");
  button.onclick = () =>
    pick.open((chosen) => {
      Object.assign(control, { value: chosen, disabled: false });
      set(chosen);
    });
  return make("div", { className: "joined" }, labelled(field, control), button);
}

/** @type {Builder} Several words or numbers in one line. */
function words(field, value, set) {
  const joined = Array.isArray(value) ? value.join(", ") : value;
  return line({ ...field, type: "text" }, joined, (text) => {
    const items = String(text ?? "").match(/[^\s,;]+/g) ?? undefined;
    // What is no number stays text, so that the bridge can name it in its answer.
    set(field.type === "numbers" ? items?.map((item) => (isNaN(Number(item)) ? item : Number(item))) : items);
  });
}

/** @type {Builder} */
function color(field, value, set) {
  const fallback = field.placeholder ?? "#ffffff";
  const control = make("input", { type: "color", name: field.key, value: asHex(value, fallback) });
  const reset = smallButton("Reset", `Use the usual ${field.label.toLowerCase()}`, () => {
    control.value = fallback;
    reset.hidden = true;
    set(undefined);
    control.focus();
  });
  reset.hidden = value === undefined || Boolean(field.required);
  control.oninput = () => {
    reset.hidden = Boolean(field.required);
    set(control.value);
  };
  return make("div", { className: "joined" }, labelled(field, control), reset);
}

/** @type {Builder} */
function select(field, value, set) {
  const options = [...(field.options ?? [])];
  const isChosen = (/** @type {Choice} */ [option]) => String(option ?? "") === String(value ?? "");
  // A value that was written elsewhere stays until another is chosen.
  if (value !== undefined && !options.some(isChosen)) options.push([value, String(value)]);
  const control = make("select", { name: field.key }, ...options.map(([, text]) => new Option(text)));
  control.selectedIndex = Math.max(0, options.findIndex(isChosen));
  control.onchange = () => set(options[control.selectedIndex][0]);
  return labelled(field, control);
}

/** @type {Builder} */
function toggle(field, value, set) {
  const usual = field.usual ?? false;
  const control = make("input", { type: "checkbox", role: "switch", checked: Boolean(value ?? usual) });
  control.onchange = () => set(control.checked === usual ? undefined : control.checked);
  return make("label", { className: "inline" }, control, field.label);
}

/** @type {Builder} Every day is the usual choice, and leaves the key out. */
function days(field, value, set) {
  const written = [value ?? DAYS].flat().map((day) => String(day).toLowerCase());
  const isOn = (/** @type {string} */ day, /** @type {number} */ index) =>
    written.some((word) => word.startsWith(day) || word === (index < 5 ? "weekdays" : "weekend"));
  const boxes = DAYS.map((day, index) => make("input", { type: "checkbox", checked: isOn(day, index) }));
  const onchange = () => {
    const chosen = DAYS.filter((_, index) => boxes[index].checked);
    set(chosen.length === DAYS.length ? undefined : chosen);
  };
  const names = DAYS.map((day) => day[0].toUpperCase() + day.slice(1));
  const labels = boxes.map((box, index) => make("label", { className: "inline" }, box, names[index]));
  return group(field, make("div", { className: "row", onchange }, ...labels));
}

/** @type {Builder} Each item is an object with `field.fields`, or a bare value where their key is "". */
function list(field, value, set) {
  const { fields = [], noun = "item", first = {} } = field;
  const bare = fields[0]?.key === "";
  /** @type {any[]} */
  const items = Array.isArray(value) ? value : [];
  const rows = make("ol", { className: "stack" });
  const changed = () => set(items.length ? items : undefined);
  const row = (/** @type {any} */ item, /** @type {number} */ index) => {
    // The bridge takes a text for an item that has only its first key.
    const object = bare || item?.constructor !== Object ? { [fields[0].key]: item } : item;
    const remove = smallButton("✕", `Remove ${noun} ${index + 1}`, () => {
      items.splice(index, 1);
      show();
      changed();
      add.focus();
    });
    const edit = form(fields, object, () => {
      items[index] = bare ? object[""] : object;
      changed();
    });
    return make("li", { className: "joined" }, edit, remove);
  };
  const show = () => rows.replaceChildren(...items.map(row));
  const add = smallButton(`+ Add ${noun}`, `Add ${noun}`, () => {
    items.push(structuredClone(first));
    show();
    changed();
    rows.lastElementChild?.querySelector("input")?.focus();
  });
  show();
  return group(field, rows, add);
}

/** @type {Record<string, Builder>} */
const BUILDERS = { color, select, switch: toggle, days, list, words, numbers: words };

/**
 * The controls for `fields`. They change `object` in place.
 * @param {Field[]} fields
 * @param {object} object
 * @param {() => void} [onChange]
 */
export function form(fields, object, onChange) {
  const cells = fields.map((field) => {
    const set = (/** @type {unknown} */ value) => {
      write(object, field.key, value);
      onChange?.();
    };
    const control = (BUILDERS[field.type ?? ""] ?? line)(field, read(object, field.key) ?? undefined, set);
    const wide = field.wide || field.pick || ["days", "list", "switch"].includes(field.type ?? "");
    const hint = field.hint ? [make("p", { className: "hint" }, field.hint)] : [];
    return make("div", { className: wide ? "wide" : "" }, control, ...hint);
  });
  return make("div", { className: "fields" }, ...cells);
}

/**
 * Choices whose words are their values.
 * @param {string} usual What leaving the key out means.
 * @param {...string} values
 * @returns {Choice[]}
 */
export const choices = (usual, ...values) => [
  [undefined, usual],
  ...values.map((value) => /** @type {Choice} */ ([value, humanize(value)])),
];

/** @param {string} key Such as `page_duration`. */
export const humanize = (key) => key.charAt(0).toUpperCase() + key.slice(1).replaceAll("_", " ");
