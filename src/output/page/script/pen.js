// What all strips are drawn with. The cost depends on the number of pixels, and not on the number of
// edges or events: where several fall on one pixel, a binary search skips those that add nothing.

// Of the items that began before the view and reach into it, this many are drawn besides the longest.
const MAX_EARLIER_ITEMS = 16;
const COLOURS = ["key", "message", "frame", "warning", "error", "cursor", "panel", "rule", "faint", "trace"];

/** Sizes and clears a canvas, and returns a pen: its context, with the theme's colours. */
function prepare(canvas, cssHeight) {
  const ratio = window.devicePixelRatio || 1;
  canvas.style.height = `${cssHeight}px`;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = cssHeight * ratio;
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(document.documentElement);
  pen.scale(ratio, ratio);
  pen.font = `12px ${style.getPropertyValue("--mono")}`;
  pen.textBaseline = "middle";
  pen.colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  pen.use = (colour, alpha = 1) => {
    pen.fillStyle = pen.strokeStyle = pen.colours[colour];
    pen.globalAlpha = alpha;
  };
  pen.right = canvas.clientWidth;
  return pen;
}

const endOf = ({ start, end = start }) => end;
const furthestIndices = new WeakMap();

/** For each index of `items`, that of the item up to it which ends last. */
function furthestOf(items) {
  if (!furthestIndices.has(items)) {
    let best = 0;
    const follow = (item, index) => (best = endOf(item) >= endOf(items[best]) ? index : best);
    furthestIndices.set(items, Int32Array.from(items, follow));
  }
  return furthestIndices.get(items);
}

/**
 * Calls `paint` for the items in view. Of those that begin within the same few `pixels`, it takes
 * the first, and the one that reaches furthest beyond them. `paint` gets the item's index, its box as
 * far as that is in view, and the index of the next one that will be painted.
 */
function forEachInView(pen, items, pixels, paint) {
  const furthest = furthestOf(items);
  const leftOf = (index) => Math.max(xOf(items[index].start), NAME_WIDTH - 2);
  const rightOf = (index) => Math.min(xOf(endOf(items[index])), pen.right + 2);
  const paintOne = (index, next) => paint(index, leftOf(index), rightOf(index) - leftOf(index), next);
  let index = search(items, (item) => item.start < view.from);
  const nearest = Math.max(index - MAX_EARLIER_ITEMS, 0);
  const earlier = nearest > 0 ? [furthest[nearest - 1]] : [];
  for (let place = nearest; place < index; place++) earlier.push(place);
  earlier
    .filter((place) => endOf(items[place]) >= view.from)
    .forEach((place, order, shown) => paintOne(place, shown[order + 1] ?? index));
  while (index < items.length && items[index].start <= viewEnd()) {
    const limit = leftOf(index) + pixels;
    const nextPixel = Math.max(timeAt(limit), items[index].start + 1);
    const next = search(items, (item) => item.start < nextPixel, index + 1);
    const longest = furthest[next - 1] >= index ? furthest[next - 1] : next - 1;
    const standsOut = longest > index && rightOf(longest) > limit + pixels;
    paintOne(index, standsOut ? longest : next);
    if (standsOut) paintOne(longest, next);
    index = next;
  }
}

/**
 * Draws the first of `texts` that fits into the box at `x`. If none does, it goes after the box, as
 * long as it ends before the item with the index `next`, and before any of `pen.hatched`, which has
 * captions of its own. It returns the text that it has drawn.
 */
function drawCaption(pen, texts, [x, width], y, items, next) {
  const leftOf = (item) => (item ? xOf(item.start) : pen.right);
  const limit = Math.min(leftOf(items[next]), pen.right);
  const hatched = pen.hatched[search(pen.hatched, ({ end }) => xOf(end) <= x + width)];
  const inside = width > 16 ? x + 4 : x + 1.5;
  for (const [left, right] of [[inside, Math.min(x + width, limit)], [x + width + 4, Math.min(limit, leftOf(hatched))]]) {
    const text = right - left > 6 && texts.find((text) => left + pen.measureText(text).width < right);
    if (!text) continue;
    pen.fillText(text, left, y);
    return text;
  }
  return null;
}

function drawBox(pen, colour, x, width, { top, size }, alpha) {
  pen.use(colour, alpha);
  pen.fillRect(x, top + 2, Math.max(width, 2), size - 4);
  pen.use(colour);
  pen.strokeRect(Math.round(x) + 0.5, top + 2.5, Math.round(Math.max(width, 1)), size - 5);
}

/** They slant, so that they do not look like pulses. */
function drawStripes(pen, x, width, top, height) {
  pen.use("faint", 0.35);
  pen.beginPath();
  for (let at = x; at < x + width; at += 8) {
    pen.moveTo(at, top + height);
    pen.lineTo(Math.min(at + 8, x + width), top);
  }
  pen.stroke();
}

/** Covers the `spans` of a strip that the page has no data for. */
function drawHatched(pen, spans, { top, size }, texts) {
  forEachInView(pen, spans, 2, (index, x, width) => {
    pen.use("panel");
    pen.fillRect(x, top + 1, width, size - 2);
    drawStripes(pen, x, width, top + 4, size - 8);
    pen.use("trace");
    const text = width > 50 && texts.find((text) => pen.measureText(text).width + 16 < width);
    if (text) pen.fillText(text, x + 8, top + size / 2);
  });
}
