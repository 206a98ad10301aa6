// The part of the capture that is shown, what is selected in it, and the address that holds both.

const MIN_VIEW_SPAN = 50;
// A jump to a shorter event shows this much time, so that the edges around it are in view.
const MIN_JUMP_SPAN = 2e3;
// The widest view has this share of the capture's length as a margin on each side.
const VIEW_MARGIN = 0.02;
// Browsers refuse to change the address for every step of a drag.
const ADDRESS_DELAY_MS = 150;

const waves = byId("waves");
const view = { from: 0, span: Math.max(data.length, MIN_VIEW_SPAN) };
const widestSpan = Math.max(data.length * (1 + 2 * VIEW_MARGIN), MIN_VIEW_SPAN);
// An event or a fault.
let selected = null;
let isDrawPending = false;
let addressTimer = null;

const plotWidth = () => Math.max(waves.clientWidth - NAME_WIDTH, 1);
// Asking an element for its width is slow, and drawing converts thousands of times.
let pixelsPerNs = 1;
const measureView = () => (pixelsPerNs = plotWidth() / view.span);
const xOf = (time) => NAME_WIDTH + (time - view.from) * pixelsPerNs;
const timeAt = (x) => view.from + (x - NAME_WIDTH) / pixelsPerNs;
const viewEnd = () => view.from + view.span;
const isInView = ({ start, end = start }) => end >= view.from && start <= viewEnd();

/** Call this after any change to what is shown. */
function refresh() {
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
  clearTimeout(addressTimer);
  addressTimer = setTimeout(writeAddress, ADDRESS_DELAY_MS);
}

function setView(from, span) {
  view.span = Math.min(Math.max(span, MIN_VIEW_SPAN), widestSpan);
  view.from = Math.min(Math.max(from, -view.span / 2), data.length - view.span / 2);
  measureView();
  waves.dataset.fromNs = Math.round(data.origin + view.from);
  waves.dataset.toNs = Math.round(data.origin + viewEnd());
  followView();
  refresh();
}

function zoom(factor, centre = view.from + view.span / 2) {
  const span = Math.min(Math.max(view.span * factor, MIN_VIEW_SPAN), widestSpan);
  setView(centre - ((centre - view.from) * span) / view.span, span);
}

const pan = (share) => setView(view.from + view.span * share, view.span);
const showAll = () => setView(-data.length * VIEW_MARGIN, widestSpan);

/** `margin` is the time to show on each side, as a share of the range's length. */
function showRange(start, end, margin = 0.3) {
  const span = Math.min(Math.max(end - start, MIN_JUMP_SPAN) * (1 + 2 * margin), widestSpan);
  setView((start + end - span) / 2, span);
}

function setStatus(text, kind = "") {
  Object.assign(byId("status"), { textContent: text, className: kind });
}

/** Selects an event or a fault, and goes there. */
function select(item, { keepView = false } = {}) {
  if (!item) return;
  selected = item;
  document.querySelector("a[aria-current]")?.removeAttribute("aria-current");
  if (item.number) {
    const row = document.querySelector(`a[data-fault="${item.number}"]`);
    const rows = row.closest("ol");
    row.setAttribute("aria-current", "true");
    rows.scrollTop += row.getBoundingClientRect().top - rows.getBoundingClientRect().top - rows.clientHeight / 2;
    setStatus(describeFault(item), "error");
  } else {
    setStatus(describe(item).trim(), item.kind);
  }
  if (keepView) setView(view.from, view.span);
  else if (item.number) showRange(item.from, item.to, item.kind === "timing" ? 3 : 0.1);
  else showRange(item.start, item.end);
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
  if (selected?.number) parts.set("fault", selected.number);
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

/** Returns whether the address names a view or a fault. */
function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const time = (name) => {
    const value = Math.round(parseFloat(parts.get(name)) * 1e9) - data.origin;
    return Number.isFinite(value) ? value : null;
  };
  const [fault, from, to] = [faults[parts.get("fault") - 1], time("from"), time("to")];
  const hasView = from !== null && to !== null && to > from;
  if (parts.has("others")) byId("show-others").checked = true;
  layOut();
  for (const name of Object.keys(cursors)) setCursor(name, time(name));
  select(fault);
  if (hasView) setView(from, to - from);
  return hasView || fault !== undefined;
}
