// The bridge's own settings, its connection to Home Assistant, and backups.

import { call, state, url } from "./api.js";
import { attempt, find, input, make, openDialog, part, say, sentence } from "./dom.js";
import { form, read, write } from "./fields.js";

/** Each is offered under its own name. The bridge takes any other from its configuration file. */
const LANGUAGES =
  "ar bg ca cs da de el en en-GB es et fi fr he hr hu id it ja ko lt lv nb nl pl pt pt-BR ro ru sk sl sv tr uk vi zh".split(
    " ",
  );

/** @type {Field[]} */
const HOME_ASSISTANT = [
  { key: "homeassistant.url", label: "Address", placeholder: "http://homeassistant.local:8123", wide: true },
  {
    key: "homeassistant.token",
    label: "Token",
    type: "password",
    wide: true,
    hint: "In Home Assistant, open your profile, then Security, and create a long-lived access token.",
  },
  {
    key: "homeassistant.allow_entities",
    label: "Entities that pages sent over MQTT may read",
    type: "words",
    placeholder: "None. For example: sensor.*, weather.home",
    wide: true,
  },
  {
    key: "bluetooth.home_assistant",
    label: "Use its Bluetooth adapters and proxies",
    type: "switch",
    hint: "This needs the pixelbridge integration in Home Assistant, from HACS.",
  },
];

/** @param {string} code */
const languageName = (code) => new Intl.DisplayNames([code], { type: "language" }).of(code) ?? code;

/**
 * @param {BridgeSettings} settings
 * @returns {Field[]}
 */
const general = ({ time_zone, time_zones }) => [
  {
    key: "language",
    label: "Language of the pages",
    type: "select",
    options: [
      [undefined, "Automatic"],
      ...LANGUAGES.map((code) => /** @type {Choice} */ ([code, languageName(code)])),
    ],
  },
  {
    key: "time_zone",
    label: "Time zone",
    type: "select",
    options: [
      [undefined, `Automatic (${time_zone})`],
      ...time_zones.map((zone) => /** @type {Choice} */ ([zone, zone])),
    ],
  },
  {
    key: "media.allow_hosts",
    label: "Hosts that pictures may come from",
    type: "words",
    placeholder: "None. For example: camera.local, 192.0.2.5",
    wide: true,
  },
  {
    key: "web.hosts",
    label: "Other names of this page",
    type: "words",
    placeholder: "Such as a proxy's",
    wide: true,
  },
  {
    key: "web.password",
    label: "Password of this page",
    type: "password",
    wide: true,
    hint: "The browser then asks for it, with any user name.",
  },
];

/**
 * Fills a dialog with these settings, and makes its form save the ones that changed.
 * @param {string} id
 * @param {(settings: BridgeSettings) => Field[]} choose
 */
async function edit(id, choose) {
  /** @type {BridgeSettings} */
  const answer = await call("GET", "settings");
  const [fields, edited] = [choose(answer), {}];
  const controls = fields.map((field) => {
    const { value, set, owner } = answer.settings[field.key];
    write(edited, field.key, value ?? undefined);
    const locked = owner === "file" || !answer.editable;
    const hint = owner === "file" ? "The configuration file sets this." : field.hint;
    const placeholder = set ? "Stays as it is" : field.placeholder;
    return make(
      "fieldset",
      { disabled: locked },
      form([{ ...field, hint, placeholder, wide: true }], edited),
    );
  });
  part(`${id}-fields`).replaceChildren(...controls);

  const save = async (/** @type {object} */ changes) => {
    await call("PATCH", "settings", changes);
    await edit(id, choose);
    say(part(`${id}-result`), "Saved.", "good");
  };
  // The dialog stays open, to show what came of the change.
  part(`${id}-form`).onsubmit = (event) => {
    event.preventDefault();
    const values = fields.map(({ key }) => [key, read(edited, key) ?? null]);
    const changed = values.filter(([key, value]) => `${value}` !== `${answer.settings[key].value ?? null}`);
    attempt(event.submitter, part(`${id}-result`), () => save(Object.fromEntries(changed)));
  };
  const secret = fields.find(({ key }) => answer.settings[key].set && answer.settings[key].owner === "web");
  const forget = part(`${id}-forget`);
  forget.hidden = !secret;
  const removal =
    secret?.key === "web.password"
      ? { "web.password": null }
      : { "homeassistant.url": null, "homeassistant.token": null };
  forget.onclick = () => attempt(forget, part(`${id}-result`), () => save(removal));
}

/**
 * @param {string} id
 * @param {(settings: BridgeSettings) => Field[]} choose
 */
function open(id, choose) {
  openDialog(id);
  attempt(null, part(`${id}-result`), () => edit(id, choose));
}

export function showHomeAssistant() {
  const { state: status, error, location, version } = state.homeassistant;
  /** @type {Record<typeof status, [Tone, string, string]>} */
  const words = {
    off: ["plain", "Home Assistant", "Connect it, and any of its entities can be a page."],
    connecting: ["warn", "Home Assistant", "Connecting…"],
    connected: ["good", "Home Assistant", `Connected to ${location}, version ${version}.`],
    away: ["bad", "Home Assistant is away", "It does not answer."],
    refused: ["bad", "Token refused", "It refused the token."],
  };
  const [tone, summary, detail] = words[status];
  say(part("hass-open"), summary, tone);
  part("hass-open").hidden = false;
  say(part("hass-state"), error ? sentence(error) : detail, tone);
}

for (const button of document.querySelectorAll("[data-connect]")) {
  button.addEventListener("click", () => {
    button.closest("dialog")?.close();
    // The add-on needs no address and no token.
    open("hass", () => (state.homeassistant.addon ? HOME_ASSISTANT.slice(2) : HOME_ASSISTANT));
  });
}
part("settings-open").onclick = () => open("settings", general);

const [secrets, backup] = [input("backup-secrets"), find("backup", HTMLAnchorElement)];
secrets.onchange = () => (backup.href = url(secrets.checked ? "backup?secrets=true" : "backup"));
part("restore").onclick = () => input("restore-file").click();
input("restore-file").onchange = () => {
  const file = input("restore-file").files?.[0];
  // Otherwise choosing the same file again is no change.
  input("restore-file").value = "";
  if (!file || !confirm(`Replace this bridge's displays, pages and settings with those in ${file.name}?`))
    return;
  attempt(part("restore"), part("restore-result"), async () => {
    const { displays, media } = await call("POST", "restore", file);
    say(part("restore-result"), `Restored. Displays: ${displays}. Files: ${media}.`, "good");
  });
};
