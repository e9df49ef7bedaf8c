// A command as a mosquitto_pub line, and as a Home Assistant action.

import { selected, state } from "./api.js";
import { find, openDialog, part, say } from "./dom.js";

/** @param {string} word */
function shellWord(word) {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/**
 * @param {string} topic
 * @param {Message} message
 */
function shellLine(topic, message) {
  const [, scheme, host, port] = /^(\w+):\/\/\[?(.*?)\]?:(\d+)\/?$/.exec(state.broker.url) ?? [];
  const words = ["mosquitto_pub"];
  if (host) words.push("-h", shellWord(host), "-p", port);
  if (scheme === "mqtts") words.push("--capath /etc/ssl/certs");
  if (state.broker.username) words.push("-u", shellWord(state.broker.username), '-P "$MQTT_PASSWORD"');
  const start = [...words, "-t", shellWord(topic)].join(" ");
  if ("payload" in message) return `${start} -m ${shellWord(message.payload)}`;
  const file = shellWord(message.file);
  if (message.fit === "contain") return `${start} -f ${file}`;
  return `printf '{"fit":"${message.fit}","base64":"%s"}' "$(base64 < ${file} | tr -d '\\n')" | ${start} -s`;
}

/** Where Home Assistant would see the start of a template. */
const TEMPLATE = /\{(?=[{%#])/g;

/** @param {string} text */
function yamlString(text) {
  const unprintable = /[\p{Cc}\u2028\u2029\ufffe\uffff]/gu;
  if (text.search(unprintable) < 0) return `'${text.replaceAll("'", "''")}'`;
  const escaped = (/** @type {string} */ letter) =>
    `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(unprintable, escaped);
}

/**
 * @param {string} topic
 * @param {Message} message
 */
function action(topic, message) {
  const literal = (/** @type {string} */ text) => text.replace(TEMPLATE, "{{ '{' }}");
  const given =
    "payload" in message ? message.payload : JSON.stringify({ file: message.file, fit: message.fit });
  // In JSON such a brace can only be inside a string, where an escape does the job.
  const payload = message.command === "text" ? literal(given) : given.replace(TEMPLATE, "\\u007b");
  return [
    ...("file" in message ? ["# Put the file in the bridge's media folder (media.dir)."] : []),
    "action: mqtt.publish",
    "data:",
    `  topic: ${yamlString(literal(topic))}`,
    `  payload: ${yamlString(payload)}`,
  ].join("\n");
}

/** @param {Message} message */
export function offerSnippets(message) {
  const topic = `${state.bridge.base_topic}/${selected()?.id}/set/${message.command}`;
  find("shell", HTMLTextAreaElement).value = shellLine(topic, message);
  find("action", HTMLTextAreaElement).value = action(topic, message);
  openDialog("snippets");
}

for (const id of ["shell", "action"]) {
  part(`${id}-copy`).onclick = async () => {
    const area = find(id, HTMLTextAreaElement);
    area.select();
    // A page that is opened over plain HTTP from another machine has no `navigator.clipboard`.
    const written = await navigator.clipboard?.writeText(area.value).then(
      () => true,
      () => false,
    );
    const copied = written || document.execCommand("copy");
    say(
      part("snippets-result"),
      copied ? "Copied." : "It is selected; copy it from there.",
      copied ? "good" : "warn",
    );
  };
}
