// Draws the strips. The cost depends on the number of pixels, and not on the number of edges or
// events: where several fall on one pixel, a binary search skips the rest.

const MIN_TICK_SPACING = 130;
// A bit that is narrower than this gets no label and no dot.
const MIN_LABEL_WIDTH = 9;
// Frames that are fewer pixels apart than this can share a caption.
const CLOSE_FRAMES_GAP = 22;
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

/**
 * Calls `paint` for the items in view, but for only one in each `pixels`. It gets the item's index,
 * its box as far as that is in view, and the index of the next one that will be painted.
 */
function forEachInView(pen, items, pixels, paint) {
  let index = search(items, (item) => item.start < view.from);
  while (index > 0 && items[index - 1].end >= view.from) index -= 1;
  while (index < items.length && items[index].start <= viewEnd()) {
    const { start, end = start } = items[index];
    const x = Math.max(xOf(start), NAME_WIDTH - 2);
    const nextPixel = Math.max(timeAt(x + pixels), start + 1);
    const next = search(items, (item) => item.start < nextPixel, index + 1);
    paint(index, x, Math.min(xOf(end), pen.right + 2) - x, next);
    index = next;
  }
}

/**
 * Draws the first of `texts` that fits into the box at `x`. If none does, it goes after the box, as
 * long as it ends before the item with the index `next`. It returns the text that it has drawn.
 */
function drawCaption(pen, texts, [x, width], y, items, next) {
  const limit = Math.min(next < items.length ? xOf(items[next].start) : Infinity, pen.right);
  const inside = width > 16 ? x + 4 : x + 1.5;
  for (const [left, right] of [[inside, Math.min(x + width, limit)], [x + width + 4, limit]]) {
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

/** Covers the `spans` of a strip that the page has no data for. */
function drawHatched(pen, spans, { top, size }, texts) {
  forEachInView(pen, spans, 2, (index, x, width) => {
    pen.use("panel");
    pen.fillRect(x, top + 1, width, size - 2);
    pen.use("faint", 0.35);
    for (let at = x; at < x + width; at += 6) pen.fillRect(at, top + 4, 1, size - 8);
    pen.use("trace");
    const text = width > 50 && texts.find((text) => pen.measureText(text).width + 16 < width);
    if (text) pen.fillText(text, x + 8, top + size / 2);
  });
}

const levelY = ({ top, size }, isHigh) => top + 0.5 + (isHigh ? 5 : size - 6);

function drawWire(pen, strip) {
  const { edges, isHighBefore, glitches, holes, gaps } = strip.line;
  const yOf = (index) => levelY(strip, isHighBefore(index));
  const [from, to] = [Math.max(view.from, 0), Math.min(viewEnd(), data.length)];
  let index = search(edges, (time) => time < from);
  pen.use("trace");
  pen.beginPath();
  pen.moveTo(xOf(from), yOf(index));
  while (index < edges.length && edges[index] <= to) {
    const x = Math.floor(xOf(edges[index]));
    const nextPixel = timeAt(x + 1);
    pen.lineTo(x + 0.5, yOf(index));
    pen.lineTo(x + 0.5, yOf(index + 1));
    index = search(edges, (time) => time < nextPixel, index + 1);
    pen.moveTo(x + 0.5, yOf(index));
  }
  pen.lineTo(xOf(to), yOf(index));
  pen.stroke();
  drawHatched(pen, holes, strip, ["left out of this page; choose it with --from and --to", "left out"]);
  drawHatched(pen, gaps, strip, ["the capture has no data here", "no data"]);
  forEachInView(pen, glitches, 3, (index, x, width) => {
    pen.use("warning", 0.3);
    pen.fillRect(x - 2, strip.top + 1, width + 5, strip.size - 2);
    pen.use("warning");
    pen.fillRect(x - 2, strip.top, width + 5, 3);
  });
}

function drawLabels(pen, strip) {
  const { items, bus, top, size } = strip;
  drawHatched(pen, bus.unlabelled, strip, ["not labelled in this page", "left out"]);
  const wires = strips.filter((other) => other.type === "wire" && other.bus === bus);
  const inView = [];
  forEachInView(pen, items, 3, (...place) => inView.push(place));
  // Where a bit is not sampled its length is its value, and the longer bits alone read as another byte.
  const isNarrow = ({ start, end }) => (end - start) * pixelsPerNs < MIN_LABEL_WIDTH;
  const isBit = ({ words: [, value] }) => value.length === 1;
  const bits = inView.map(([index]) => items[index]).filter(isBit);
  const hasRoomForBits = !bits.some(isNarrow) || bits.some(({ words: [, , sampledLines] }) => sampledLines);
  inView.forEach(([index, x, width]) => {
    if (width < MIN_LABEL_WIDTH || (isBit(items[index]) && !hasRoomForBits)) return;
    const { sample, words: [name, value, sampledLines] } = items[index];
    pen.use("frame", 0.5);
    pen.strokeRect(Math.round(x) + 0.5, top + 2.5, Math.round(x + width) - Math.round(x), size - 5);
    const widthOf = (text) => pen.measureText(text).width;
    const both = name && value && `${name} ${value}`;
    const text = [both, value || name].find((text) => text && widthOf(text) <= width - 2);
    if (text) {
      const left = x + (width - widthOf(text)) / 2 + 0.5;
      pen.use("faint");
      if (text === both) pen.fillText(name, left, top + size / 2);
      pen.use("trace");
      pen.fillText(value || name, left + widthOf(text) - widthOf(value || name), top + size / 2);
    }
    pen.use("message");
    for (const wire of wires.filter(({ line }) => (sampledLines >> line.bit) & 1)) {
      const { edges, isHighBefore } = wire.line;
      const y = levelY(wire, isHighBefore(search(edges, (time) => time < sample)));
      pen.beginPath();
      pen.arc(Math.floor(xOf(sample)) + 0.5, y, 2.5, 0, 2 * Math.PI);
      pen.fill();
    }
  });
}

function drawEvents(pen, strip) {
  const { items, top, size } = strip;
  // Frames that are too close for a caption each share one, since 1C alone is not what F0 1C says.
  let uncaptioned = [];
  forEachInView(pen, items, 2, (index, x, width, next) => {
    const event = items[index];
    drawBox(pen, event.kind, x, width, strip, event === selected ? 0.3 : 0.1);
    const own = items.slice(index, Math.min(next, index + MAX_SHARED_FRAMES + 1));
    const frames = event.kind === "frame" ? [...uncaptioned, ...own].slice(0, MAX_SHARED_FRAMES + 1) : [];
    const texts = frames.length > 1 ? sharedCaption(frames) : eventCaption(event);
    const isCaptioned = drawCaption(pen, texts, [x, width], top + size / 2, items, next);
    const isNextClose = next < items.length && xOf(items[next].start) - x - width < CLOSE_FRAMES_GAP;
    uncaptioned = !isCaptioned && isNextClose ? frames : [];
  });
}

/** A bar is darker where its press, its repeats and its release are on the wire. */
function drawKeys(pen, strip) {
  const { items, top, size } = strip;
  forEachInView(pen, items, 2, (index, x, width, next) => {
    const { events } = items[index];
    if (width > 4) {
      forEachInView(pen, events, 2, (place, left, length) => {
        pen.use("key", events[place] === selected ? 0.4 : 0.16);
        pen.fillRect(left, top + 2, Math.min(Math.max(length, 1), x + width - left), size - 4);
      });
    }
    drawBox(pen, "key", x, width, strip, 0.08);
    drawCaption(pen, keyCaption(events[0]), [x, width], top + size / 2, items, next);
  });
}

function drawLinks(pen, { top, size }) {
  const [input, output] = [buses[data.route.input], buses[data.route.output]];
  const drawLink = ({ start, end, sent, received, isRight }) => {
    const [above, below] = [laneOf(input, sent, start), laneOf(output, received, end)];
    pen.use(isRight ? "key" : "error");
    pen.beginPath();
    pen.moveTo(xOf(start), above ? above.top + above.size - 2 : top);
    pen.lineTo(xOf(start), top);
    pen.lineTo(xOf(end), top + size);
    pen.lineTo(xOf(end), below ? below.top + 2 : top + size);
    pen.stroke();
  };
  forEachInView(pen, links, 3, (index, x, width, next) => {
    const { start, end } = links[index];
    drawLink(links[index]);
    if (width > 12) drawCaption(pen, [duration(end - start)], [x + width / 2 + 4, 0], top + size / 2 - 7, links, next);
  });
  // A wrong key must not be hidden by a right one on the same pixel.
  forEachInView(pen, wrongLinks, 3, (index) => drawLink(wrongLinks[index]));
}
const wrongLinks = links.filter((link) => !link.isRight);

function drawFaults(pen, { top, size }) {
  if (selected?.number) {
    const [left, right] = [Math.max(xOf(selected.from), 0), Math.min(xOf(selected.to), pen.right)];
    pen.use("error", 0.06);
    pen.fillRect(left, top, Math.max(right - left, 0), height);
  }
  forEachInView(pen, faults, 2, (index, x, width, next) => {
    const { number, kind, description } = faults[index];
    pen.use("error", 0.45);
    pen.fillRect(Math.floor(x), top, 1, height);
    pen.use("error");
    pen.fillRect(Math.floor(x) - 1, top + 2, 3, size - 4);
    const texts = [`${number} ${kind}: ${description}`, `${number} ${kind}`, `${number}`];
    drawCaption(pen, texts, [x + 2, 0], top + size / 2, faults, next);
  });
}

function drawAxis(pen) {
  const minStep = MIN_TICK_SPACING / pixelsPerNs;
  const power = 10 ** Math.floor(Math.log10(minStep));
  const roundSteps = [1, 2, 5, 10].map((digit) => digit * power);
  const step = Math.max(roundSteps.find((step) => step >= minStep), 1);
  const decimals = Math.max(0, 9 - Math.floor(Math.log10(step)));
  const phase = data.origin % step;
  const firstTick = Math.ceil((view.from + phase) / step) * step - phase;
  for (let time = firstTick; time < viewEnd(); time += step) {
    pen.use("rule", 0.7);
    pen.fillRect(Math.round(xOf(time)), 4, 1, height);
    pen.use("faint");
    pen.fillText(`${seconds(time, decimals)} s`, xOf(time) + 5, AXIS_HEIGHT / 2);
  }
}

function drawOverview() {
  const pen = prepare(byId("overview"), 22);
  const scale = pen.right / Math.max(data.length, 1);
  pen.use("faint");
  for (const { edges } of events.length ? [] : shownLines()) {
    for (let index = 0; index < edges.length; ) {
      const x = Math.floor(edges[index] * scale);
      pen.fillRect(x, 8, 1, 10);
      index = search(edges, (time) => time * scale < x + 1, index + 1);
    }
  }
  const layers = [
    { items: eventsExceptFrames.length ? eventsExceptFrames : events, top: 8, size: 10, thickness: 1 },
    { items: errorsAndWarnings, top: 2, size: 18, thickness: 2 },
    { items: faults, top: 0, size: 22, thickness: 3, colour: "error" },
  ];
  for (const { items, top, size, thickness, colour } of layers) {
    for (let index = 0; index < items.length; ) {
      const x = Math.floor(items[index].start * scale);
      pen.use(colour ?? items[index].kind);
      pen.fillRect(x, top, thickness, size);
      index = search(items, (item) => item.start * scale < x + 1, index + 1);
    }
  }
  pen.use("trace");
  pen.strokeRect(Math.round(view.from * scale) - 1.5, 0.5, Math.round(view.span * scale) + 4, 21);
}

const PAINTERS = {
  faults: drawFaults,
  events: drawEvents,
  keys: drawKeys,
  labels: drawLabels,
  wire: drawWire,
  links: drawLinks,
};

function draw() {
  isDrawPending = false;
  const pen = prepare(waves, height);
  measureView();
  drawAxis(pen);
  // The labels come last, since their dots lie on the wires.
  const order = (strip) => strip.type === "labels";
  for (const strip of [...strips].sort((one, other) => order(one) - order(other))) {
    PAINTERS[strip.type](pen, strip);
  }
  drawCursors(pen);
  pen.use("panel");
  pen.fillRect(0, 0, NAME_WIDTH, height);
  pen.use("faint");
  pen.fillText(duration(view.span), 8, AXIS_HEIGHT / 2);
  strips.forEach(({ type, name, top, size }, index) => {
    const isFurtherLane = type === "keys" && name === strips[index - 1]?.name;
    if (!isFurtherLane) pen.fillText(name, 8, top + size / 2, NAME_WIDTH - 14);
  });
  drawOverview();
  drawLatencies();
}
