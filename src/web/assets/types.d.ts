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
  playlist: Listed[];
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
    commands: string[];
    effects: string[];
    strip_effects: string[];
    clock_styles: number[];
    clock_style_names?: string[];
  };
  state: {
    state: "ON" | "OFF";
    brightness: number;
    connected: boolean;
    error: string | null;
    save_error?: string | null;
    load_error?: string | null;
    warnings?: string[];
    unknown?: string[];
    radio?: string | null;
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
  /** Set for a display on the network. */
  host?: string;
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
  has_password: boolean;
}

interface Fault {
  display: string | null;
  message: string;
}

interface HomeAssistant {
  state: "off" | "connecting" | "connected" | "away" | "refused";
  addon: boolean;
  error: string | null;
  version: string | null;
  location: string | null;
}

interface State {
  bridge: {
    name: string;
    title?: string;
    faults?: Fault[];
    version: string;
    base_topic: string;
    max_bytes: number;
    discover: boolean;
    types: { type: string; manufacturer: string; options: string[] }[];
  };
  broker: Broker;
  homeassistant: HomeAssistant;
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

/** A payload as the user wrote it. */
type Page = Record<string, any>;

type Owner = "config" | "mqtt" | "web";

/** A page of the playlist. One that is `waiting` has no value yet, or its `when` does not hold. */
interface Listed {
  name: string;
  owner: Owner;
  waiting: boolean;
}

type Choice = [value: unknown, text: string];

/** One control of a form. */
interface Field {
  /** A path with dots into the edited object. */
  key: string;
  label: string;
  /** A type of `<input>`, or `select`, `switch`, `days`, `list`, `words` or `numbers`. */
  type?: string;
  hint?: string;
  placeholder?: string;
  required?: boolean;
  wide?: boolean;
  min?: number;
  max?: number;
  options?: Choice[];
  /** How a switch stands while its key is left out. */
  usual?: boolean;
  /** A dialog that finds the value. */
  pick?: { label: string; open: (choose: (value: string) => void) => unknown };
  /** For a list: each item's fields, what an item is called, and what a new one holds. */
  fields?: Field[];
  noun?: string;
  first?: unknown;
}

/** A kind of page in the gallery. */
interface Kind {
  title: string;
  /** The key that makes a page this kind. */
  key: string;
  sample: () => Page;
  /** What a new page holds, where that is not the sample. */
  start?: Page;
  /** The page when Home Assistant fills it with no entity named. */
  builtIn?: Page;
  fields: Field[];
  /** The fields for typing the data in. A kind without them needs a source. */
  typed?: Field[];
  /** Further fields, once there is a source. */
  sourced?: Field[];
  /** Which entities can be its source, and whether a topic can. */
  takes?: (entity: Entity) => boolean;
  topics?: boolean;
  /** The sample's keys that stay when a source is chosen, and keys that are added then. */
  keeps?: string[];
  adds?: Page;
}

type Source = { entity?: string; topic?: string; field?: string };

interface Entity {
  id: string;
  name: string;
  domain: string;
  area: string | null;
  state: string;
  suits: boolean;
  numeric: boolean;
  views: string[];
}

interface Topic {
  topic: string;
  value: string | null;
  fields: { field: string; value: string }[];
}

interface LibraryEntry {
  name: string;
  is_folder: boolean;
  changed: number;
}

/** A key of a display's settings, as the bridge describes it. */
interface Setting {
  key: string;
  kind: "text" | "secret" | "integer" | "number" | "boolean" | "choice" | "list" | "group" | "map";
  description?: string | null;
  choices?: unknown[];
  min?: number;
  max?: number;
  fields?: Setting[];
}

interface BridgeSettings {
  editable: boolean;
  settings: Record<string, { value?: unknown; set?: boolean; owner: "file" | "web" | "default" }>;
  time_zone: string;
  time_zones: string[];
}
