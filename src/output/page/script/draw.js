// Draws the strips.

const MIN_TICK_SPACING = 130;
// A field that is narrower than this gets no label.
const MIN_LABEL_WIDTH = 9;
// Frames that are fewer pixels apart than this can share a caption.
const CLOSE_FRAMES_GAP = 22;

const LEFT_OUT_CAPTIONS = ["left out of this page; choose it with --from and --to", "left out"];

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
  drawHatched(pen, holes, strip, LEFT_OUT_CAPTIONS);
  drawHatched(pen, gaps, strip, ["the capture has no data here", "no data"]);
  forEachInView(pen, glitches, 3, (index, x, width) => {
    pen.use("warning", 0.3);
    pen.fillRect(x - 2, strip.top + 1, width + 5, strip.size - 2);
    pen.use("warning");
    pen.fillRect(x - 2, strip.top, width + 5, 3);
  });
}

function drawLabels(pen, { items, bus, top, size }) {
  const wires = strips.filter((other) => other.type === "wire" && other.bus === bus);
  const widthOf = (text) => pen.measureText(text).width;
  forEachInView(pen, items, 3, (index, x, width) => {
    const { sample, name, value, sampledLines, readableScale } = items[index];
    const isBit = readableScale !== null;
    if (isBit ? readableScale * pixelsPerNs < 1 : width < MIN_LABEL_WIDTH) return;
    pen.use("frame", 0.5);
    pen.strokeRect(Math.round(x) + 0.5, top + 2.5, Math.round(x + width) - Math.round(x), size - 5);
    const both = name && value && `${name} ${value}`;
    const margin = (text) => (text === both ? DIGIT_WIDTH : isBit ? 0 : BOX_WIDTH);
    const text = [both, value || name].find((text) => text && widthOf(text) + margin(text) <= width);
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

function drawViolations(pen, strip) {
  const { items, top, size } = strip;
  forEachInView(pen, items, 2, (index, x, width, next) => {
    drawBox(pen, "error", x, width, strip, 0.1);
    drawCaption(pen, violationCaption(items[index]), [x, width], top + size / 2, items, next);
  });
}

/** Shades the selected fault's scene, or the selected timing parameter's worst case on its wires. */
function drawSelection(pen) {
  const shade = (from, to, top, size) => {
    const [left, right] = [Math.max(xOf(from), 0), Math.min(xOf(to), pen.right)];
    if (right >= left) pen.fillRect(left, top, Math.max(right - left, 2), size);
  };
  if (selected?.type === "fault") {
    pen.use("error", 0.06);
    shade(selected.from, selected.to, AXIS_HEIGHT, height);
  } else if (selected?.type === "timing") {
    pen.use(selected.verdict === "violation" ? "error" : "message", 0.25);
    const wires = strips.filter(({ type, bus }) => type === "wire" && bus === buses[selected.bus]);
    for (const { top, size } of wires) shade(selected.start, selected.end, top, size);
  }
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
    const { events, isEndUnknown } = items[index];
    if (width > 4) {
      forEachInView(pen, events, 2, (place, left, length) => {
        pen.use("key", events[place] === selected ? 0.4 : 0.16);
        pen.fillRect(left, top + 2, Math.min(Math.max(length, 1), x + width - left), size - 4);
      });
    }
    drawBox(pen, "key", x, width, strip, 0.08);
    const texts = keyCaption(events[0]);
    const doubted = isEndUnknown ? [`${texts[0]}, release unknown`, ...texts.map((text) => `${text} ?`)] : texts;
    drawCaption(pen, doubted, [x, width], top + size / 2, items, next);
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

const [allWarnings, allErrors] = [ofKinds("warning"), ofKinds("error")];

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
  for (const { start, end } of unlistedFaults) drawStripes(pen, start * scale, (end - start) * scale, 0, 22);
  const layers = [
    { items: eventsExceptFrames.length ? eventsExceptFrames : events, top: 8, size: 10, thickness: 1 },
    { items: allWarnings, top: 2, size: 18, thickness: 2 },
    { items: allErrors, top: 2, size: 18, thickness: 2 },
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
  violations: drawViolations,
  wire: drawWire,
  links: drawLinks,
};

function draw() {
  isDrawPending = false;
  const pen = prepare(waves, height);
  measureView();
  drawAxis(pen);
  drawSelection(pen);
  // The labels come last, since their dots lie on the wires.
  const order = (strip) => strip.type === "labels";
  for (const strip of [...strips].sort((one, other) => order(one) - order(other))) {
    pen.hatched = strip.leftOut ?? [];
    drawHatched(pen, pen.hatched, strip, LEFT_OUT_CAPTIONS);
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
