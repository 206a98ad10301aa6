// Two cursors that snap to edges, and the time between them.

const SNAP_PIXELS = 12;

const cursors = { a: null, b: null };
// The one that [ and ] move.
let activeCursor = "a";

function setCursor(name, time) {
  cursors[name] = time === null ? null : Math.round(Math.min(Math.max(time, 0), data.length));
  if (time !== null) activeCursor = name;
  const { a, b } = cursors;
  const placed = Object.entries(cursors).filter(([, time]) => time !== null);
  const parts = placed.map(([name, time]) => `${name.toUpperCase()} ${seconds(time, 9)} s`);
  if (placed.length === 2) {
    parts.push(`B − A = ${duration(b - a, 13)}${a === b ? "" : ` (${frequency(Math.abs(b - a))})`}`);
  }
  byId("cursors").textContent = parts.join(" · ");
  refresh();
}

/** The edges of `lines` next to `time`: for each, the last one before it and the first one after. */
function edgesAround(time, lines) {
  return lines.flatMap(({ edges }) => {
    const index = search(edges, (edge) => edge < time);
    return [...edges.subarray(Math.max(index - 1, 0), index + 2)];
  });
}

/** The edge of `lines` that is nearest to `time` and within `reach` of it, or else that time. */
function snapped(time, lines, reach = SNAP_PIXELS / pixelsPerNs) {
  const near = edgesAround(time, lines).filter((edge) => Math.abs(edge - time) <= reach);
  return near.sort((one, other) => Math.abs(one - time) - Math.abs(other - time))[0] ?? time;
}

// The ends of the latency lines, in the form of a wire's edges.
const linkEnds = { edges: Float64Array.from(links.flatMap(({ start, end }) => [start, end])).sort() };

/** On a wire, a cursor snaps only to that wire's edges, and among the latency lines only to their ends. */
function pointCursor(name, [x, y]) {
  const { type, line } = stripAt(y) ?? {};
  const own = type === "links" ? linkEnds : line;
  setCursor(name, snapped(timeAt(x), own ? [own] : shownLines()));
}

const centreCursor = (name) => setCursor(name, snapped(view.from + view.span / 2, shownLines(), view.span / 2));

/** Moves the active cursor to the next (`direction` 1) or previous (-1) edge of any wire. */
function stepCursor(direction) {
  const time = cursors[activeCursor];
  if (time === null) return centreCursor(activeCursor);
  const ahead = edgesAround(time, shownLines()).filter((edge) => (edge - time) * direction > 0);
  const [next] = ahead.sort((one, other) => (one - other) * direction);
  if (next === undefined) return;
  setCursor(activeCursor, next);
  if (!isInView({ start: next })) setView(next - view.span / 2, view.span);
}

const clearCursors = () => Object.keys(cursors).forEach((name) => setCursor(name, null));

/** The name of the cursor that can be dragged from `x`, if there is one. */
const cursorAt = (x) =>
  Object.keys(cursors).find((name) => cursors[name] !== null && Math.abs(xOf(cursors[name]) - x) < 5);

function drawCursors(pen) {
  const { a, b } = cursors;
  if (a !== null && b !== null) {
    const clipped = (time) => Math.min(Math.max(xOf(time), 0), pen.right);
    pen.use("cursor", 0.08);
    pen.fillRect(clipped(a), 0, clipped(b) - clipped(a), height);
  }
  for (const [name, time] of Object.entries(cursors)) {
    if (time === null || !isInView({ start: time })) continue;
    const x = Math.floor(xOf(time));
    pen.use("cursor");
    pen.fillRect(x, 0, 1, height);
    pen.fillRect(x - 7, 2, 15, AXIS_HEIGHT - 4);
    pen.use("panel");
    pen.fillText(name.toUpperCase(), x - 3, AXIS_HEIGHT / 2);
  }
}
