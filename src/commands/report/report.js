// Draws the waveforms and the event list. The cost of drawing depends on the number of pixels, not
// on the number of edges: where several fall on one pixel, a binary search skips the rest.
"use strict";

// Sizes are in CSS pixels, and times in nanoseconds.
const LABEL_WIDTH = 120;
const AXIS_HEIGHT = 22;
const EVENT_STRIP_HEIGHT = 22;
const WAVEFORM_HEIGHT = 30;
const ROW_HEIGHT = 22;
const BUS_GAP = 8;
const MIN_TICK_SPACING = 130;
// A pointer that moves less than this between press and release has clicked, not dragged.
const MIN_DRAG = 4;
const MIN_VIEW_SPAN = 50;
// A jump to a shorter event shows this much time, so that the edges around it are in view.
const MIN_JUMP_SPAN = 20e3;
// The widest view has this share of the capture's length as a margin on each side.
const VIEW_MARGIN = 0.02;
// For browsers that report the wheel in lines, not in pixels.
const PIXELS_PER_WHEEL_LINE = 30;
const WHEEL_PIXELS_PER_DOUBLING = 300;
const KINDS = ["key", "message", "frame", "warning", "error"];

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [waves, overview, list] = ["waves", "overview", "list"].map(byId);

// ---- The data. All times are nanoseconds from the start of the report.

const events = data.events.map((values, index) => {
  const [start, length, bus, type, verb, subject, detail, bytes] = values;
  const kind = type === "error" ? verb : type;
  return { index, start, end: start + length, bus, kind, verb, subject, detail, bytes };
});
const ofKinds = (...kinds) => events.filter((event) => kinds.includes(event.kind));
const errorsAndWarnings = ofKinds("error", "warning");
const eventsExceptFrames = ofKinds("key", "message", "error", "warning");

// From top to bottom: each bus's errors, keys, messages and frames, and then its waveforms.
const strips = [];
let height = AXIS_HEIGHT;
function addStrip(strip, size) {
  strips.push({ ...strip, top: height, size });
  height += size;
}
data.buses.forEach((bus, index) => {
  const groups = {
    errors: errorsAndWarnings,
    keys: ofKinds("key"),
    messages: ofKinds("message"),
    frames: ofKinds("frame"),
  };
  for (const [name, all] of Object.entries(groups)) {
    const own = all.filter((event) => event.bus === index);
    if (own.length) addStrip({ label: `${bus.name} ${name}`, events: own }, EVENT_STRIP_HEIGHT);
  }
  for (const { role, channel, high, steps } of bus.lines) {
    let time = 0;
    const label = role === channel.toLowerCase() ? channel : `${role} (${channel})`;
    const edges = Float64Array.from(steps, (step) => (time += step));
    addStrip({ label, high, edges }, WAVEFORM_HEIGHT);
  }
  height += BUS_GAP;
});

/** A binary search for the first index, from `low` on, at which `isBefore` is false. */
function search(items, isBefore, low = 0) {
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

const seconds = (time, decimals = 6) => ((data.origin + time) / 1e9).toFixed(decimals);

function duration(time) {
  const units = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"]];
  const [scale, unit] = units.find(([scale]) => time >= scale) ?? [1, "ns"];
  return `${Number((time / scale).toPrecision(4))} ${unit}`;
}

function caption({ kind, verb, subject, detail, bytes }) {
  if (kind === "frame") return `${verb === "host" ? "host " : ""}${bytes || "empty"}`;
  return kind === "key" ? `${subject} ${verb} ${detail}`.trim() : `${subject} ${detail}`.trim();
}

function describe({ start, bus, verb, subject, detail, bytes }) {
  const cells = [
    seconds(start).padStart(11),
    data.buses[bus].name,
    verb.padEnd(7),
    subject.padEnd(16),
    detail.padEnd(16),
    bytes,
  ];
  return cells.join("  ").trimEnd();
}

// ---- The view

const view = { from: 0, span: Math.max(data.length, MIN_VIEW_SPAN) };
const widestSpan = data.length * (1 + 2 * VIEW_MARGIN);
let selected = null;
let listed = [];
let isDrawPending = false;

const plotWidth = () => Math.max(waves.clientWidth - LABEL_WIDTH, 1);
const xOf = (time) => LABEL_WIDTH + ((time - view.from) / view.span) * plotWidth();
const timeAt = (x) => view.from + ((x - LABEL_WIDTH) / plotWidth()) * view.span;

function setView(from, span) {
  view.span = Math.min(Math.max(span, MIN_VIEW_SPAN), Math.max(widestSpan, MIN_VIEW_SPAN));
  view.from = Math.min(Math.max(from, -view.span / 2), data.length - view.span / 2);
  waves.dataset.fromNs = Math.round(data.origin + view.from);
  waves.dataset.toNs = Math.round(data.origin + view.from + view.span);
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

function zoom(factor, centre = view.from + view.span / 2) {
  const span = Math.min(Math.max(view.span * factor, MIN_VIEW_SPAN), widestSpan);
  setView(centre - ((centre - view.from) * span) / view.span, span);
}

const pan = (share) => setView(view.from + view.span * share, view.span);
const showAll = () => setView(-data.length * VIEW_MARGIN, widestSpan);

/** `margin` is the time to show on each side, as a share of the range's length. */
function showRange(start, end, margin = 0.3) {
  const length = Math.max(end - start, MIN_JUMP_SPAN);
  setView(start - length * margin, length * (1 + 2 * margin));
}

// ---- Drawing

/** Sizes and clears a canvas, and returns its context and the theme's colours. */
function prepare(canvas, cssHeight) {
  const ratio = window.devicePixelRatio || 1;
  canvas.style.height = `${cssHeight}px`;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = cssHeight * ratio;
  const context = canvas.getContext("2d");
  const style = getComputedStyle(document.documentElement);
  const names = [...KINDS, "panel", "rule", "faint", "trace"];
  context.scale(ratio, ratio);
  context.font = `12px ${style.getPropertyValue("--mono")}`;
  context.textBaseline = "middle";
  const colours = names.map((name) => [name, style.getPropertyValue(`--${name}`)]);
  return [context, Object.fromEntries(colours)];
}

function drawAxis(context, colours) {
  const minStep = (view.span / plotWidth()) * MIN_TICK_SPACING;
  const power = 10 ** Math.floor(Math.log10(minStep));
  const roundSteps = [1, 2, 5, 10].map((digit) => digit * power);
  const step = Math.max(roundSteps.find((step) => step >= minStep), 1);
  const decimals = Math.max(0, 9 - Math.floor(Math.log10(step)));
  const phase = data.origin % step;
  const firstTick = Math.ceil((view.from + phase) / step) * step - phase;
  for (let time = firstTick; time < view.from + view.span; time += step) {
    context.fillStyle = colours.rule;
    context.fillRect(Math.round(xOf(time)), 4, 1, height);
    context.fillStyle = colours.faint;
    context.fillText(`${seconds(time, decimals)} s`, xOf(time) + 5, AXIS_HEIGHT / 2);
  }
}

function drawWaveform(context, colours, { edges, high, top, size }) {
  const yOf = (index) => top + 0.5 + (high === (index % 2 === 0) ? 5 : size - 6);
  const [from, to] = [Math.max(view.from, 0), Math.min(view.from + view.span, data.length)];
  let index = search(edges, (time) => time < from);
  context.strokeStyle = colours.trace;
  context.beginPath();
  context.moveTo(xOf(from), yOf(index));
  while (index < edges.length && edges[index] <= to) {
    const x = Math.floor(xOf(edges[index]));
    const nextPixel = timeAt(x + 1);
    context.lineTo(x + 0.5, yOf(index));
    context.lineTo(x + 0.5, yOf(index + 1));
    index = search(edges, (time) => time < nextPixel, index + 1);
    context.moveTo(x + 0.5, yOf(index));
  }
  context.lineTo(xOf(to), yOf(index));
  context.stroke();
}

function drawEvents(context, colours, { events, top, size }) {
  const right = waves.clientWidth;
  let index = search(events, (event) => event.start < view.from);
  while (index > 0 && events[index - 1].end >= view.from) index -= 1;
  while (index < events.length && events[index].start <= view.from + view.span) {
    const event = events[index];
    const x = Math.max(xOf(event.start), LABEL_WIDTH - 4);
    const width = Math.max(Math.min(xOf(event.end), right + 4) - x, 2);
    const nextPixel = Math.max(timeAt(x + 2), event.start + 1);
    const next = search(events, (other) => other.start < nextPixel, index + 1);
    // Events that start at the same time share one box, which names up to four of them.
    const together = events
      .slice(index, Math.min(next, index + 4))
      .filter((other) => other.start === event.start);
    const room = (next < events.length ? Math.min(xOf(events[next].start), right) : right) - x - 8;
    context.fillStyle = context.strokeStyle = colours[event.kind];
    context.globalAlpha = together.includes(selected) ? 0.28 : 0.1;
    context.fillRect(x, top + 2, width, size - 4);
    context.globalAlpha = 1;
    context.strokeRect(Math.round(x) + 0.5, top + 2.5, Math.round(width), size - 5);
    const text = together.map(caption).join(", ");
    const maxLength = Math.floor(room / context.measureText("0").width);
    const shortened = text.length > maxLength ? `${text.slice(0, maxLength - 1)}…` : text;
    if (maxLength >= 2) context.fillText(shortened, x + 6, top + size / 2);
    index = next;
  }
}

function drawOverview() {
  const [context, colours] = prepare(overview, 22);
  const width = overview.clientWidth;
  const scale = width / Math.max(data.length, 1);
  const activity = eventsExceptFrames.length ? eventsExceptFrames : events;
  const layers = [
    { items: activity, top: 8, size: 10, thickness: 1 },
    { items: errorsAndWarnings, top: 2, size: 18, thickness: 2 },
  ];
  for (const { items, top, size, thickness } of layers) {
    for (let index = 0; index < items.length; ) {
      const x = Math.floor(items[index].start * scale);
      context.fillStyle = colours[items[index].kind];
      context.fillRect(x, top, thickness, size);
      index = search(items, (event) => event.start * scale < x + 1, index + 1);
    }
  }
  context.strokeStyle = colours.trace;
  const [viewLeft, viewWidth] = [Math.round(view.from * scale), Math.round(view.span * scale)];
  context.strokeRect(viewLeft - 1.5, 0.5, viewWidth + 4, 21);
}

function draw() {
  isDrawPending = false;
  const [context, colours] = prepare(waves, height);
  drawAxis(context, colours);
  for (const strip of strips) {
    if (strip.edges) drawWaveform(context, colours, strip);
    else drawEvents(context, colours, strip);
  }
  context.fillStyle = colours.panel;
  context.fillRect(0, 0, LABEL_WIDTH, height);
  context.fillStyle = colours.faint;
  context.fillText(duration(view.span), 8, AXIS_HEIGHT / 2);
  for (const { label, top, size } of strips) {
    context.fillText(label, 8, top + size / 2, LABEL_WIDTH - 14);
  }
  drawOverview();
}

// ---- The event list. Only the rows that are scrolled into view exist as elements.

function drawList() {
  const first = Math.floor(list.scrollTop / ROW_HEIGHT);
  const count = Math.ceil(list.clientHeight / ROW_HEIGHT) + 1;
  const rows = listed.slice(first, first + count).map((event) => {
    const row = document.createElement("div");
    row.className = event === selected ? `${event.kind} selected` : event.kind;
    row.textContent = describe(event);
    row.addEventListener("click", () => select(event));
    return row;
  });
  byId("rows").style.top = `${first * ROW_HEIGHT}px`;
  byId("rows").replaceChildren(...rows);
}

function fillList() {
  listed = byId("show-frames").checked ? events : eventsExceptFrames;
  byId("list-height").style.height = `${listed.length * ROW_HEIGHT}px`;
  drawList();
}

function select(event, { keepView = false } = {}) {
  if (!event) return;
  selected = event;
  byId("status").textContent = describe(event).trim();
  byId("status").className = event.kind;
  const top = search(listed, (other) => other.index < event.index) * ROW_HEIGHT;
  if (top < list.scrollTop || top + ROW_HEIGHT > list.scrollTop + list.clientHeight) {
    list.scrollTop = top - list.clientHeight / 2;
  }
  drawList();
  if (keepView) setView(view.from, view.span);
  else showRange(event.start, event.end);
}

/**
 * Selects the next (`direction` 1) or previous (-1) of `items`, wrapping around at the ends. It
 * counts from the selected event if that is in view, and otherwise from the view's left edge.
 */
function selectAdjacent(items, direction) {
  const isInView = selected && selected.end >= view.from && selected.start <= view.from + view.span;
  const isBefore = isInView
    ? (event) => event.index < selected.index + Math.max(direction, 0)
    : (event) => event.start < view.from;
  select(items.at((search(items, isBefore) + Math.min(direction, 0)) % items.length));
}

// ---- Mouse and keyboard

// Each action has a button's ID, its keys, and what it does.
const actions = [
  ["zoom-in", ["+", "="], () => zoom(0.5)],
  ["zoom-out", ["-", "_"], () => zoom(2)],
  ["zoom-all", ["0"], showAll],
  ["next-event", ["j"], () => selectAdjacent(listed, 1)],
  ["previous-event", ["k"], () => selectAdjacent(listed, -1)],
  ["next-error", ["n", "e"], () => selectAdjacent(errorsAndWarnings, 1)],
  ["previous-error", ["p"], () => selectAdjacent(errorsAndWarnings, -1)],
  [null, ["arrowleft"], () => pan(-0.2)],
  [null, ["arrowright"], () => pan(0.2)],
];
for (const [id, , action] of actions) byId(id)?.addEventListener("click", action);

document.addEventListener("keydown", (press) => {
  const found = actions.find(([, keys]) => keys.includes(press.key.toLowerCase()));
  if (!found || press.ctrlKey || press.metaKey || press.altKey) return;
  press.preventDefault();
  const [, , action] = found;
  action();
});

const positionIn = (pointer, element) => {
  const box = element.getBoundingClientRect();
  return [pointer.clientX - box.left, pointer.clientY - box.top];
};
const stripAt = (y) => strips.find(({ top, size }) => y >= top && y < top + size);

function eventAt([x, y]) {
  const items = stripAt(y)?.events ?? [];
  const event = items[search(items, (event) => event.start <= timeAt(x + 3)) - 1];
  return event && event.end >= timeAt(x - 3) ? event : null;
}

function tooltipAt([x, y]) {
  const { edges = [], high } = stripAt(y) ?? {};
  const index = search(edges, (time) => time <= timeAt(x));
  if (index > 0 && index < edges.length) {
    const level = high === (index % 2 === 0) ? "high" : "low";
    return `${level} for ${duration(edges[index] - edges[index - 1])}`;
  }
  const event = eventAt([x, y]);
  return event ? describe(event).trim() : "";
}

waves.addEventListener("wheel", (wheel) => {
  wheel.preventDefault();
  const scale = wheel.deltaMode ? PIXELS_PER_WHEEL_LINE : 1;
  if (wheel.shiftKey || Math.abs(wheel.deltaX) > Math.abs(wheel.deltaY)) {
    pan(((wheel.deltaX || wheel.deltaY) * scale) / plotWidth());
  } else {
    const [x] = positionIn(wheel, waves);
    zoom(2 ** ((wheel.deltaY * scale) / WHEEL_PIXELS_PER_DOUBLING), timeAt(x));
  }
}, { passive: false });

let drag = null;
waves.addEventListener("pointerdown", (pointer) => {
  drag = { x: pointer.clientX, from: view.from };
});
window.addEventListener("pointermove", (pointer) => {
  if (drag) setView(drag.from - ((pointer.clientX - drag.x) / plotWidth()) * view.span, view.span);
  else if (pointer.target === waves) waves.title = tooltipAt(positionIn(pointer, waves));
});
window.addEventListener("pointerup", (pointer) => {
  const isClick = drag && Math.abs(pointer.clientX - drag.x) < MIN_DRAG;
  if (isClick) select(eventAt(positionIn(pointer, waves)), { keepView: true });
  drag = null;
});
window.addEventListener("pointercancel", () => (drag = null));
overview.addEventListener("click", (pointer) => {
  const [x] = positionIn(pointer, overview);
  setView((x / overview.clientWidth) * data.length - view.span / 2, view.span);
});
for (const row of document.querySelectorAll("tr[data-at]")) {
  row.addEventListener("click", () => {
    const start = Number(row.dataset.at) - data.origin;
    showRange(start, start + Number(row.dataset.length), 3);
    waves.scrollIntoView({ block: "nearest" });
  });
}
list.addEventListener("scroll", drawList);
byId("show-frames").addEventListener("change", fillList);
window.addEventListener("resize", draw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);

// ---- The page opens on the first event or edge, and skips the idle time before it.

const counted = (kind, noun) => {
  const count = ofKinds(kind).length;
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
};
byId("tally").textContent = [
  counted("key", "key event"),
  counted("error", "error"),
  counted("warning", "warning"),
].join(", ");
byId("next-error").disabled = byId("previous-error").disabled = errorsAndWarnings.length === 0;
byId("show-frames").checked = eventsExceptFrames.length === 0;
fillList();
const first = listed[0];
const firstEdge = Math.min(...strips.map(({ edges }) => edges?.[0] ?? Infinity));
if (first) showRange(first.start, first.end);
else if (firstEdge < Infinity) showRange(firstEdge, firstEdge + 1e6);
else showAll();
draw();
