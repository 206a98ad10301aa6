// The words for times and events. A caption is a list of texts, of which the first that fits is drawn.

/** Further digits are cut off, as they are in the terminal. */
function seconds(time, decimals = 6) {
  const ns = BigInt(data.origin) + BigInt(Math.round(time));
  const digits = String(ns < 0 ? -ns : ns).padStart(10, "0");
  return `${ns < 0 ? "-" : ""}${digits.slice(0, -9)}${decimals ? "." : ""}${digits.slice(-9).slice(0, decimals)}`;
}

function scaled(value, units, digits) {
  const [scale, unit] = units.find(([scale]) => Math.abs(value) >= scale) ?? units.at(-1);
  return `${Number((value / scale).toPrecision(digits))} ${unit}`;
}
const duration = (time, digits = 4) =>
  scaled(time, [[1e9, "s"], [1e6, "ms"], [1e3, "µs"], [1, "ns"]], digits);
const frequency = (period) => scaled(1e9 / period, [[1e6, "MHz"], [1e3, "kHz"], [1, "Hz"]], 4);
const counted = (count, noun, plural = `${noun}s`) => `${count} ${count === 1 ? noun : plural}`;

const SHORT_KEY_NAMES = {
  ArrowDown: "↓",
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  Backspace: "Bksp",
  CapsLock: "Caps",
  Control: "Ctrl",
  Delete: "Del",
  Escape: "Esc",
  Insert: "Ins",
  NumLock: "Num",
  PageDown: "PgDn",
  PageUp: "PgUp",
  PrintScreen: "PrtSc",
  ScrollLock: "Scroll",
};

/** What tells a key from the others: `Shift` for ShiftLeft, and `H` for KeyH. */
function shortKeyName(name) {
  const bare = name
    .replace(/^(Key|Digit|Numpad)(?=.)/, "")
    .replace(/^(Shift|Control|Alt|Meta)(Left|Right)$/, "$1");
  return SHORT_KEY_NAMES[bare] ?? bare;
}

function keyCaption({ verb, subject, text, bytes }) {
  if (subject === "Unknown") return [`Unknown ${bytes}`, bytes, "?"];
  const short = text.trim() || shortKeyName(subject);
  if (verb === "up") return [`${subject} up`, `${short} up`];
  return [text.trim() ? `${text}  ${subject}` : subject, short];
}

function eventCaption({ kind, verb, subject, detail, bytes }) {
  if (kind !== "frame") return [`${subject} ${detail}`.trim(), subject];
  const content = bytes || "empty";
  return [verb === "host" ? `host ${content}` : content, content, content.replaceAll(" ", "")];
}

const MAX_SHARED_FRAMES = 8;
const sharedCaption = (frames) =>
  frames.length > MAX_SHARED_FRAMES ? [] : [frames.map((frame) => eventCaption(frame)[0]).join(" ")];

const TIME_COLUMNS = Math.max(seconds(0).length, seconds(data.length).length);
const BUS_COLUMNS = Math.max("bus".length, ...buses.map(({ name }) => name.length));

const listRow = (time, bus, verb, subject, detail, bytes) =>
  [time.padStart(TIME_COLUMNS), bus.padEnd(BUS_COLUMNS), verb.padEnd(7), subject.padEnd(12), detail.padEnd(9), bytes]
    .join("  ")
    .trimEnd();

const LIST_HEADINGS = listRow("time, s", "bus", "event", "key or name", "details", "bytes");

/** The event as a row of the list. */
const describe = ({ start, bus, verb, subject, detail, bytes }) =>
  listRow(seconds(start), buses[bus].name, verb, subject, detail, bytes);

const describeFault = ({ number, start, kind, description }) =>
  `Fault ${number} at ${seconds(start)} s, ${kind}: ${description}`;

const describeLink = ({ start, end, sent, received }) =>
  `${sent} at ${seconds(start)} s came out as ${received} after ${duration(end - start)}`;

const describeGlitch = ({ start, end }) =>
  `${seconds(start, 9)} s: the glitch filter removed a pulse of ${duration(end - start)}`;

const violationCaption = ({ start, end, name }) => [`${name} ${duration(end - start)}`, duration(end - start)];
