// The part of the capture that is shown.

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

// A view that cannot spare the usual margin keeps this share of its width on each side.
const NARROW_MARGIN = 0.03;

/** Zooms in so far that the bits of `event` can be read. If they do not all fit, its bytes are in view. */
function showEvent({ start, end, bus, bytes }) {
  const during = (items) => items.slice(search(items, (it) => it.end <= start), search(items, (it) => it.start < end));
  const labels = buses[bus].rows.flatMap((row) => during(row.labels));
  // A pixel is spared, since the view is stored in whole nanoseconds.
  const widest = labels.reduce((least, it) => Math.min(least, it.readableScale ?? least), Infinity) * (plotWidth() - 1);
  showRange(start, end);
  if (view.span <= widest) return;
  const margin = widest * NARROW_MARGIN;
  if (end - start + 2 * margin <= widest) return setView((start + end - widest) / 2, widest);
  const label = bytes
    ? (labels.find(({ name }) => name.includes(bytes)) ?? labels.find(({ value }) => value === bytes.slice(-2)))
    : null;
  const frame = during(buses[bus].frames).find((frame) => frame.bytes === bytes);
  const from = Math.min((label?.sample ?? frame?.start ?? start) - widest / 2, end + margin - widest);
  setView(Math.max(from, start - margin), widest);
}
