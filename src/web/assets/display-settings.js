// Every setting of a display. The bridge describes the keys, so this form knows no family.

import { call, selected } from "./api.js";
import { attempt, find, make, onDialogSubmit, openDialog, part } from "./dom.js";
import { form, humanize } from "./fields.js";

/** @type {Record<string, string>} Where a key's own spelling makes a poor label. */
const LABELS = {
  awtrix: "AWTRIX",
  udp: "UDP address",
  ddp_in: "DDP input",
  pin: "PIN",
  websocket: "WebSocket",
};
/** These come first, in this order. All others are under "More settings". */
const EVERYDAY = ["name", "rotation", "page_duration", "transition", "quiet_hours", "buttons"];
const BUTTONS = [0, 1, 2];

/** The display that the dialog is about, its settings when it opened, and what the user has made of them. */
let subject = { id: "", saved: /** @type {Page} */ ({}), edited: /** @type {Page} */ ({}) };

/**
 * @param {Setting} setting
 * @param {string[]} secrets The keys of secrets that are stored.
 * @param {string} [within] The key of its group, with a dot.
 * @returns {Field[]}
 */
function fieldsOf(setting, secrets, within = "") {
  const { kind, min, max } = setting;
  const hint = setting.description?.replaceAll("`", "");
  const [key, label] = [within + setting.key, LABELS[setting.key] ?? humanize(setting.key)];
  /** @type {Choice[]} */
  const given = (setting.choices ?? []).map((choice) => [choice, humanize(String(choice))]);
  /** @type {Choice[]} */
  const options = [[undefined, kind === "map" ? "Nothing" : "As usual"], ...given];
  switch (kind) {
    case "group":
      return (setting.fields ?? []).flatMap((inner) => fieldsOf(inner, secrets, `${key}.`));
    case "map":
      return BUTTONS.map((number) => ({
        key: `${key}.${number}`,
        label: `Button ${number}`,
        type: "select",
        options,
      }));
    case "choice":
      return [{ key, label, hint, type: "select", options }];
    case "boolean":
      // Not a switch, because "as usual" may mean either.
      return [{ key, label, hint, type: "select", options: [...options, [true, "Yes"], [false, "No"]] }];
    case "integer":
    case "number":
      return [{ key, label, hint, type: "number", min, max }];
    case "secret":
      return [
        { key, label, hint, type: "password", placeholder: secrets.includes(key) ? "Stays as it is" : "" },
      ];
    case "list":
      return [{ key, label, hint, type: "words" }];
    default:
      return [/^quiet_hours\.(from|to)$/.test(key) ? { key, label, type: "time" } : { key, label, hint }];
  }
}

/**
 * @param {Setting[]} settings
 * @param {string[]} secrets
 */
function section(settings, secrets) {
  const isGroup = (/** @type {Setting} */ { kind }) => kind === "group" || kind === "map";
  const single = settings
    .filter((setting) => !isGroup(setting))
    .flatMap((setting) => fieldsOf(setting, secrets));
  const groups = settings.filter(isGroup).map((group) => {
    const legend = make("legend", {}, LABELS[group.key] ?? humanize(group.key));
    const hint = make("p", { className: "hint" }, group.description?.replaceAll("`", "") ?? "");
    return make(
      "fieldset",
      { className: "part" },
      legend,
      hint,
      form(fieldsOf(group, secrets), subject.edited),
    );
  });
  return [form(single, subject.edited), ...groups];
}

/** @param {string} id */
export async function openDisplaySettings(id) {
  /** @type {[{ owner: string, settings: Page, secrets: string[] }, { type: string, fields: Setting[] }[]]} */
  const [{ owner, settings, secrets }, types] = await Promise.all([
    call("GET", `displays/${id}/settings`),
    call("GET", "types"),
  ]);
  subject = { id, saved: settings, edited: structuredClone(settings) };
  const hasButtons = selected()?.id !== id || selected()?.info.buttons;
  const all = (types.find(({ type }) => type === settings.type)?.fields ?? []).filter(
    ({ key }) => key !== "buttons" || hasButtons,
  );
  const everyday = EVERYDAY.flatMap((key) => all.filter((setting) => setting.key === key));
  const others = all.filter((setting) => !everyday.includes(setting));
  part("options-everyday").replaceChildren(...section(everyday, secrets));
  part("options-others").replaceChildren(...section(others, secrets));
  for (const place of ["options-everyday", "options-others"]) {
    find(place, HTMLFieldSetElement).disabled = owner === "file";
  }
  part("options-owner").hidden = owner !== "file";
  part("options-save").hidden = owner === "file";
  openDialog("options");
}

part("options-open").onclick = () =>
  attempt(part("options-open"), part("control-result"), () => openDisplaySettings(selected()?.id ?? ""));

onDialogSubmit("options", () => {
  const { id, saved, edited } = subject;
  const keys = Object.keys({ ...saved, ...edited });
  const changed = keys.filter((key) => JSON.stringify(saved[key]) !== JSON.stringify(edited[key]));
  return call(
    "PATCH",
    `displays/${id}/settings`,
    Object.fromEntries(changed.map((key) => [key, edited[key] ?? null])),
  );
});
