// The broker's state, and the form that changes it.

import { call, state } from "./api.js";
import { attempt, input, openDialog, part, say, sentence } from "./dom.js";

export function showBroker() {
  const { url, embedded, connected, error, editable } = state.broker;
  const tone = connected ? (error ? "warn" : "good") : error ? "bad" : "warn";
  const summary = connected ? (embedded ? "Built-in broker" : "Broker connected") : "No broker";
  say(part("broker-open"), summary, tone);
  part("broker-open").hidden = false;
  const working = connected
    ? `Connected to ${embedded ? "the built-in broker at " : ""}${url}.`
    : `Connecting to ${url}…`;
  say(part("broker-state"), error ? sentence(error) : working, tone);
  part("broker-fields").hidden = part("broker-save").hidden = !editable;
  say(
    part("broker-advice"),
    editable
      ? "For the displays to appear in Home Assistant, enter the broker that it uses."
      : "To use another broker, set mqtt.url in the configuration file.",
  );
}

part("broker-open").onclick = () => {
  const { url, embedded, username } = state.broker;
  input("broker-url").value = embedded ? "" : url;
  input("broker-user").value = username ?? "";
  input("broker-password").value = "";
  input("broker-password").placeholder = state.broker.has_password ? "Stays as it is" : "";
  openDialog("broker");
};

// The dialog stays open, to show whether the connection works.
part("broker-form").onsubmit = (event) => {
  event.preventDefault();
  attempt(event.submitter, part("broker-result"), async () => {
    const [url, username, password] = ["url", "user", "password"].map((key) => input(`broker-${key}`).value);
    // A password is of no use without a user name.
    await call("PUT", "broker", { url, username, password, forget_password: !username && !password });
    say(part("broker-result"), "Saved.");
  });
};
