// What the API sends, as far as the page reads it.

type Tone = "good" | "warn" | "bad" | "plain";

interface Verdict {
  tone: Tone;
  text: string;
}

interface Ack {
  command: string;
  status: "queued" | "confirmed" | "sent" | "applied" | "superseded" | "rejected" | "failed";
  error?: { code: string; message: string };
  warnings: string[];
}

interface Display {
  id: string;
  adopted: boolean;
  available: boolean;
  preview: number | null;
  upload: { sent: number; total: number } | null;
  info: {
    type: string;
    name: string;
    model: string;
    link: string;
    address: string | null;
    width: number | null;
    height: number | null;
    firmware: string | null;
    buttons: boolean;
  };
  state: {
    state: "ON" | "OFF";
    brightness: number;
    connected: boolean;
    error: string | null;
    save_error?: string | null;
    showing: "nothing" | "page" | "content" | "notification";
    page: string | null;
    pages: string[];
    paused: boolean;
    page_duration: number;
    quiet: boolean;
    signal: number | null;
    battery?: number | null;
  };
}

interface Nearby {
  address: string;
  type: string;
  name: string | null;
  size: string | null;
  signal: number | null;
  note: string | null;
}

interface Entry {
  time: string;
  display: string;
  count: number;
  ack?: Ack;
  event?: { button: number };
  link?: { connected: boolean; error: string | null };
}

interface Broker {
  url: string;
  username: string | null;
  embedded: boolean;
  connected: boolean;
  error: string | null;
  editable: boolean;
}

interface State {
  bridge: {
    name: string;
    version: string;
    base_topic: string;
    max_bytes: number;
    discover: boolean;
    types: { type: string; manufacturer: string; options: string[] }[];
  };
  broker: Broker;
  displays: Display[];
  nearby: Nearby[];
  activity: Entry[];
}

/** Frames of `width` by `height`, one below the other in the picture at the URL `sheet`. */
interface Sheet {
  width: number;
  height: number;
  sheet: string;
}

/** A command to copy: with a payload, or with the name of a picture's file. */
type Message = { command: string; payload: string } | { command: "image"; file: string; fit: string };
