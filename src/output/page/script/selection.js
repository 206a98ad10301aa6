// The one thing that is selected, and the address that holds it with the view.

// For each type: all of that type, the words and the colour of the status line, and how to go there.
const SELECTABLE = {
  fault: {
    items: faults,
    status: (fault) => [describeFault(fault), "error"],
    show: ({ from, to, kind }) => showRange(from, to, kind === "timing" ? 3 : 0.1),
  },
  event: { items: events, status: (event) => [describe(event).trim(), event.kind], show: showEvent },
  link: {
    items: links,
    status: (link) => [describeLink(link), link.isRight ? "key" : "error"],
    show: ({ start, end }) => showRange(Math.min(start, end), Math.max(endOfEventsAt(start), endOfEventsAt(end)), 0.1),
  },
  timing: {
    items: parameters,
    status: ({ description, verdict }) => [description, verdict],
    show: ({ start, end }) => showRange(start, end, 3),
  },
  glitch: {
    items: glitches,
    status: (glitch) => [describeGlitch(glitch), "warning"],
    show: ({ start, end }) => showRange(start, end, 20),
  },
};

const timingRows = [...document.querySelectorAll("tr[data-at]")];
let selected = null;

/** Selects an item of one of those types, and goes there. */
function select(item, { keepView = false } = {}) {
  if (!item) return;
  selected = item;
  const { status, show } = SELECTABLE[item.type];
  const [textContent, className] = status(item);
  Object.assign(byId("status"), { textContent, className });
  document.querySelector("[aria-current]")?.removeAttribute("aria-current");
  timingRows[parameters.indexOf(item)]?.setAttribute("aria-current", "true");
  if (item.type === "fault") {
    const row = document.querySelector(`a[data-fault="${item.number}"]`);
    const rows = row.closest("ol");
    row.setAttribute("aria-current", "true");
    rows.scrollTop += row.getBoundingClientRect().top - rows.getBoundingClientRect().top - rows.clientHeight / 2;
  }
  if (keepView) setView(view.from, view.span);
  else show(item);
}

/**
 * The next (`direction` 1) or previous (-1) of `items`, wrapping around at the ends. It counts from
 * `current` if that is in view, and otherwise from the view's left edge.
 */
function adjacent(items, direction, current = selected) {
  const from = current && isInView(current) ? current.start : view.from;
  const first = search(items, (item) => item.start < from);
  const place = current?.start === from ? items.indexOf(current, first) : -1;
  const index = place < 0 ? first + Math.min(direction, 0) : place + direction;
  return items.at(index % items.length);
}

function writeAddress() {
  const exactly = (time) => seconds(time, 9).replace(/\.?0+$/, "");
  const parts = new URLSearchParams();
  if (selected) parts.set(selected.type, SELECTABLE[selected.type].items.indexOf(selected) + 1);
  parts.set("from", exactly(view.from));
  parts.set("to", exactly(viewEnd()));
  for (const [name, time] of Object.entries(cursors)) if (time !== null) parts.set(name, exactly(time));
  if (byId("show-others").checked) parts.set("others", 1);
  try {
    history.replaceState(null, "", `#${parts}`);
  } catch {
    // A sandboxed frame, as some CI systems show their files in, has no address to change.
  }
}

/** Returns whether the address names a view or something to select. */
function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const time = (name) => {
    const value = Math.round(parseFloat(parts.get(name)) * 1e9) - data.origin;
    return Number.isFinite(value) ? value : null;
  };
  const [from, to] = [time("from"), time("to")];
  const item = Object.entries(SELECTABLE).map(([type, { items }]) => items[parts.get(type) - 1]).find(Boolean);
  const hasView = from !== null && to !== null && to > from;
  if (parts.has("others")) byId("show-others").checked = true;
  layOut();
  for (const name of Object.keys(cursors)) setCursor(name, time(name));
  select(item);
  if (hasView) setView(from, to - from);
  return hasView || item !== undefined;
}
