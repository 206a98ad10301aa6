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

const events = data.events.map((values, index) => {
  const [start, length, bus, type, verb, subject, detail, bytes, text] = values;
  const kind = type === "error" ? verb : type;
  return { index, start, end: start + length, bus, kind, verb, subject, detail, bytes, text };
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
  number: index + 1,
  start: time,
  from,
  to: kind === "timing" ? to : Math.max(endOfEventsAt(from), endOfEventsAt(to)),
  kind,
  description,
}));

const toSpans = (pairs) => pairs.map(([start, end]) => ({ start, end }));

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

function unpackRow({ name, labels }) {
  let start = 0;
  const unpack = ([step, length, words, toSample]) => {
    start += step;
    return { start, end: start + length, sample: start + toSample, words: data.words[words] };
  };
  return { name, labels: labels.map(unpack) };
}

const MAX_LANES = 6;

/** Joins the events of each press into a bar. Keys that are down together get different lanes. */
function keyLanes(keyEvents) {
  const [bars, open] = [[], new Map()];
  for (const event of keyEvents) {
    let bar = open.get(event.subject);
    if (!bar || event.verb === "down" || event.verb === "tap") {
      if (bar) bar.end = event.start;
      bar = { start: event.start, end: data.length, events: [] };
      bars.push(bar);
      open.set(event.subject, bar);
    }
    bar.events.push(event);
    if (event.verb === "up" || event.verb === "tap") {
      // A release that is inferred takes no time: its frame is that of the next key.
      bar.end = event.detail.includes("(inferred)") ? event.start : event.end;
      open.delete(event.subject);
    }
  }
  const lanes = [];
  for (const bar of bars) {
    const free = lanes.find((lane) => lane.at(-1).end <= bar.start);
    if (free) free.push(bar);
    else if (lanes.length < MAX_LANES) lanes.push([bar]);
    else {
      // There is no lane left, so the bar that is due to end first gives way.
      const lane = lanes.reduce((one, other) => (other.at(-1).end < one.at(-1).end ? other : one));
      lane.at(-1).end = bar.start;
      lane.push(bar);
    }
  }
  return lanes;
}

const buses = data.buses.map(({ name, lines, rows, unlabelled }, index) => {
  const own = (...kinds) => ofKinds(...kinds).filter((event) => event.bus === index);
  return {
    name,
    lines: lines.map(unpackLine),
    rows: rows.map(unpackRow),
    unlabelled: toSpans(unlabelled),
    lanes: keyLanes(own("key")),
    errors: own("error", "warning"),
    messages: own("message"),
    frames: own("frame"),
  };
});
const otherLines = data.others.map(unpackLine);
const glitches = buses
  .flatMap((bus) => bus.lines.flatMap((line) => line.glitches))
  .sort((one, other) => one.start - other.start);

const links = (data.route?.links ?? []).map(([start, latency, sent, received, isPress, isRight]) => ({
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
troubles.sort((one, other) => one.start - other.start);
