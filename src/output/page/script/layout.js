// Stacks the strips of the picture. Sizes are in CSS pixels.

const NAME_WIDTH = 130;
const AXIS_HEIGHT = 22;
const BUS_GAP = 8;
const STRIP_HEIGHTS = { faults: 20, events: 22, keys: 22, violations: 20, labels: 20, wire: 30, links: 40 };

let strips = [];
let height = 0;

/** The strips of one bus, from its meaning down to its wires. */
function busStrips(bus) {
  const { labels, frames, otherEvents, violations } = bus.leftOut;
  // Errors have a strip of their own, so that no warning can cover one.
  const named = (type, kind, leftOut) =>
    bus[kind].length ? [{ type, name: `${bus.name} ${kind}`, items: bus[kind], leftOut }] : [];
  const nameOf = ({ name }) => (bus.lines.some((line) => line.name.split(" ")[0] === name) ? `${name} bits` : name);
  // The rows of the smallest parts lie next to the wires.
  const rows = [...bus.rows].sort((one, other) => one.name.startsWith("bit") - other.name.startsWith("bit"));
  return [
    ...bus.lanes.map((items) => ({ type: "keys", name: `${bus.name} keys`, items, leftOut: otherEvents })),
    ...["errors", "warnings", "messages"].flatMap((kind) => named("events", kind, otherEvents)),
    ...named("events", "frames", frames),
    ...named("violations", "violations", violations),
    ...rows.map((row) => ({ type: "labels", name: nameOf(row), items: row.labels, leftOut: labels })),
  ].map((strip) => ({ ...strip, bus }));
}

const wireStrips = (lines, bus) => lines.map((line) => ({ type: "wire", name: line.name, line, bus }));
const upright = (bus) => [...busStrips(bus), ...wireStrips(bus.lines, bus)];

function layOut() {
  const groups = [];
  const [input, output] = [buses[data.route?.input], buses[data.route?.output]];
  if (input) {
    // The input is upside down, so that the keys of the two sides face each other.
    groups.push([
      ...wireStrips(input.lines, input),
      ...busStrips(input).reverse(),
      { type: "links", name: "through", items: links },
      ...upright(output),
    ]);
  }
  groups.push(...buses.filter((bus) => bus !== input && bus !== output).map(upright));
  if (byId("show-others").checked) groups.push(wireStrips(otherLines));
  if (faults.length) groups.unshift([{ type: "faults", name: "faults", items: faults, leftOut: unlistedFaults }]);

  height = AXIS_HEIGHT;
  strips = groups.flatMap((group) => {
    const placed = group.map((strip) => {
      const size = STRIP_HEIGHTS[strip.type];
      return { ...strip, top: (height += size) - size, size };
    });
    height += BUS_GAP;
    return placed;
  });
}

const stripAt = (y) => strips.find(({ top, size }) => y >= top && y < top + size);
const shownLines = () => strips.flatMap(({ line }) => line ?? []);

/** The strip of the bar that `key` has at `time`, or of any if `--map` has renamed it. */
function laneOf(bus, key, time) {
  const lanes = strips.filter((strip) => strip.type === "keys" && strip.bus === bus);
  const barIn = ({ items }) => items[search(items, (bar) => bar.start <= time) - 1];
  const isKey = (lane) => barIn(lane)?.events[0].subject === key && barIn(lane).end >= time;
  return lanes.find(isKey) ?? lanes.find((lane) => barIn(lane)?.start === time) ?? lanes[0];
}
