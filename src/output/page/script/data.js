// Unpacks the data. All times are nanoseconds from the start of the report.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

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

const events = data.events.map(([start, length, bus, words], index) => {
  const [[type, verb, subject], [detail, bytes, text]] = data.event_words[words];
  const kind = type === "error" ? verb : type;
  return { type: "event", index, start, end: start + length, bus, kind, verb, subject, detail, bytes, text };
});
const ofKinds = (...kinds) => events.filter((event) => kinds.includes(event.kind));
const errorsAndWarnings = ofKinds("error", "warning");
const eventsExceptFrames = ofKinds("key", "message", "error", "warning");

/** When the last of the events that begin at `time` ends, so that a view can show them whole. */
function endOfEventsAt(time) {
  let end = time;
  for (let index = search(events, (it) => it.start < time); events[index]?.start === time; index++) {
    end = Math.max(end, events[index].end);
  }
  return end;
}

const faults = data.faults.map(({ time, scene: [from, to], kind, description }, index) => ({
  type: "fault",
  number: index + 1,
  start: time,
  from,
  to: kind === "timing" ? to : Math.max(endOfEventsAt(from), endOfEventsAt(to)),
  kind,
  description,
}));

const toSpans = (pairs) => pairs.map(([start, end]) => ({ start, end }));
const unlistedFaults = toSpans(data.unlisted);

function unpackLine({ role, bit, channel, high, steps, glitches, holes, gaps }) {
  let time = 0;
  return {
    name: !role || role === channel.toLowerCase() ? channel : `${role} (${channel})`,
    bit,
    edges: Float64Array.from(steps, (step) => (time += step)),
    /** The level before the edge with this index. */
    isHighBefore: (index) => high === (index % 2 === 0),
    glitches: toSpans(glitches),
    holes: toSpans(holes),
    gaps: toSpans(gaps),
  };
}

// The room that a digit needs in the canvas's font, and that its box adds, in pixels.
const DIGIT_WIDTH = 7.3;
const BOX_WIDTH = 2;
// A bit that is this many times narrower than most of its frame is damage, and need not be readable.
const ODD_BIT_RATIO = 4;

/**
 * Gives each of `bits` the most nanoseconds that a pixel can stand for while all of its frame can
 * be read. A frame with some of its digits missing would read as another byte.
 */
function setReadableScales(bits) {
  for (let first = 0, end = 1; first < bits.length; first = end++) {
    const isAdjacent = (one, next) => next && next.start - one.end < one.end - one.start;
    while (isAdjacent(bits[end - 1], bits[end])) end += 1;
    const frame = bits.slice(first, end);
    const scaleOf = (bit) => (bit.end - bit.start) / (bit.value.length * DIGIT_WIDTH + BOX_WIDTH);
    const scales = Float64Array.from(frame, scaleOf).sort();
    const scale = scales.find((scale) => scale * ODD_BIT_RATIO >= scales[scales.length >> 1]);
    for (const bit of frame) bit.readableScale = scale;
  }
}

function unpackRow([row, packed]) {
  let start = 0;
  const labels = packed.map(([step, length, words, toSample]) => {
    const [name, value, sampledLines] = data.label_words[words];
    start += step;
    return { start, end: start + length, sample: start + toSample, name, value, sampledLines, readableScale: null };
  });
  setReadableScales(labels.filter((label) => label.value && (row === "bits" || label.sampledLines)));
  return { name: row, labels };
}

// Further keys that are down together share the last lane, where their bars overlap.
const MAX_LANES = 16;

/** All codes that are in no table have one name. A release has its press's last byte, but for a flag in bit 7. */
const switchOf = ({ subject, bytes }) => (subject === "Unknown" ? parseInt(bytes.slice(-2), 16) & 0x7f : subject);

/** Joins the events of each press into a bar. Keys that are down together get different lanes. */
function keyLanes(keyEvents, errors) {
  const [bars, open] = [[], new Map()];
  for (const event of keyEvents) {
    let bar = open.get(switchOf(event));
    if (!bar || event.verb === "down" || event.verb === "tap") {
      if (bar) bar.end = event.start;
      bar = { start: event.start, end: data.length, events: [] };
      bars.push(bar);
      open.set(switchOf(event), bar);
    }
    bar.events.push(event);
    if (event.verb === "up" || event.verb === "tap") {
      // A release that is inferred takes no time: its frame is that of the next key.
      bar.end = event.detail.includes("(inferred)") ? event.start : event.end;
      open.delete(switchOf(event));
    }
  }
  // An error may have hidden a release, and then nothing is known of that key until its next event.
  for (const bar of bars.filter(({ events }) => !["up", "tap"].includes(events.at(-1).verb))) {
    const error = errors[search(errors, ({ start }) => start < bar.events.at(-1).start)];
    if (error?.end < bar.end) Object.assign(bar, { end: error.end, isEndUnknown: true });
  }
  const lanes = [];
  for (const bar of bars) {
    const free = lanes.find((lane) => lane.at(-1).end <= bar.start) ?? lanes[MAX_LANES - 1];
    if (free) free.push(bar);
    else lanes.push([bar]);
  }
  return lanes;
}

const byStart = (one, other) => one.start - other.start;

// The rows of the timing tables that have a worst case.
const parameters = data.timing.map(({ worst: [start, end], violations, ...rest }) => ({
  ...rest,
  type: "timing",
  start,
  end,
  violations: toSpans(violations).map((span) => ({ ...span, name: rest.name })),
}));

const buses = data.buses.map(({ name, lines, rows, left_out }, index) => {
  const own = (kind) => ofKinds(kind).filter((event) => event.bus === index);
  const ownParameters = parameters.filter((it) => it.bus === index);
  const [labels, frames, otherEvents] = left_out.map(toSpans);
  return {
    name,
    lines: lines.map(unpackLine),
    rows: rows.map(unpackRow),
    leftOut: { labels, frames, otherEvents, violations: ownParameters.flatMap((it) => toSpans(it.unmarked)).sort(byStart) },
    lanes: keyLanes(own("key"), own("error")),
    errors: own("error"),
    warnings: own("warning"),
    messages: own("message"),
    frames: own("frame"),
    violations: ownParameters.flatMap((it) => it.violations).sort(byStart),
  };
});
const otherLines = data.others.map(unpackLine);
const glitches = buses
  .flatMap((bus) => bus.lines.flatMap((line) => line.glitches))
  .map((span) => ({ ...span, type: "glitch" }))
  .sort(byStart);

const links = (data.route?.links ?? []).map(([start, latency, sent, received, isPress, isRight]) => ({
  type: "link",
  start,
  end: start + latency,
  sent,
  received,
  isPress,
  isRight,
}));

// What N and P go through. An error that is a fault counts once.
const faultTimes = new Set(faults.map((fault) => fault.start));
const troubles = [...faults, ...errorsAndWarnings.filter(({ start }) => !faultTimes.has(start))];
troubles.sort(byStart);
