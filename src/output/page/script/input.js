// The mouse and the keyboard.

// A pointer that moves less than this between press and release has clicked, not dragged.
const MIN_DRAG = 4;
// For browsers that report the wheel in lines, not in pixels.
const PIXELS_PER_WHEEL_LINE = 30;
const WHEEL_PIXELS_PER_DOUBLING = 300;

function focusSearch() {
  byId("search").focus();
  byId("search").select();
}

function clearSearch() {
  byId("search").value = "";
  fillList();
}

/** Scrolls no further than it takes to see the wires and the status line. */
const revealWires = () => byId("scope").scrollIntoView({ block: "nearest" });

// Each action has a button's ID, its keys, and what it does.
const actions = [
  ["zoom-in", ["+", "="], () => zoom(0.5)],
  ["zoom-out", ["-", "_"], () => zoom(2)],
  ["zoom-all", ["0"], showAll],
  ["next-event", ["j"], () => select(adjacent(listed, 1))],
  ["previous-event", ["k"], () => select(adjacent(listed, -1))],
  ["next-error", ["n", "e"], () => select(adjacent(troubles, 1))],
  ["previous-error", ["p"], () => select(adjacent(troubles, -1))],
  ["next-glitch", ["g"], () => select(adjacent(glitches, 1))],
  ["cursor-a", ["a"], () => centreCursor("a")],
  ["cursor-b", ["b"], () => centreCursor("b")],
  ["clear-cursors", ["escape"], clearCursors],
  [null, ["[", ","], () => stepCursor(-1)],
  [null, ["]", "."], () => stepCursor(1)],
  [null, ["arrowleft"], () => pan(-0.2)],
  [null, ["arrowright"], () => pan(0.2)],
  [null, ["o"], () => buses.length && byId("show-others").click()],
  [null, ["/"], focusSearch],
];
for (const [id, , action] of actions) byId(id)?.addEventListener("click", action);

document.addEventListener("keydown", (press) => {
  const isTyping = press.target.matches?.("select, input[type=search]");
  const found = actions.find(([, keys]) => keys.includes(press.key.toLowerCase()));
  if (!found || isTyping || press.ctrlKey || press.metaKey || press.altKey) return;
  press.preventDefault();
  const [, , action] = found;
  action();
});

const onEnter = (element, action) =>
  element.addEventListener("keydown", (press) => press.key === "Enter" && action(press));

const positionIn = (pointer, element) => {
  const box = element.getBoundingClientRect();
  return [pointer.clientX - box.left, pointer.clientY - box.top];
};

/** The one of `items` that lies at `x`, give or take a few pixels. */
function itemAt(x, items) {
  const lastFrom = (x) => items[search(items, ({ start }) => start <= timeAt(x)) - 1];
  const reaches = (item) => item && (item.end ?? item.start) >= timeAt(x - 4);
  return [lastFrom(x), lastFrom(x + 4)].find(reaches);
}

/** The event or the fault at a place in the picture. */
function selectableAt([x, y]) {
  const { type, items } = stripAt(y) ?? {};
  if (type === "events" || type === "faults") return itemAt(x, items);
  const bar = type === "keys" && itemAt(x, items);
  return bar ? (itemAt(x, bar.events) ?? bar.events[0]) : undefined;
}

function wireTooltip(x, { edges, isHighBefore, glitches, holes, gaps }) {
  const glitch = itemAt(x, glitches);
  if (glitch) return `${duration(glitch.end - glitch.start)}, removed by the glitch filter`;
  const index = search(edges, (time) => time <= timeAt(x));
  if (index === 0 || index === edges.length) return "";
  const [start, end] = [edges[index - 1], edges[index]];
  const cutsPulse = (spans) => spans[search(spans, (span) => span.end <= start)]?.start < end;
  if (cutsPulse(holes) || cutsPulse(gaps)) return "";
  return `${isHighBefore(index) ? "high" : "low"} for ${duration(end - start)}`;
}

function tooltipAt([x, y]) {
  const { type, line, items } = stripAt(y) ?? {};
  if (line) return wireTooltip(x, line);
  const item = ["labels", "links", "violations"].includes(type) ? itemAt(x, items) : selectableAt([x, y]);
  if (!item) return "";
  if (type === "labels") return `${item.name} ${item.value}`.trim();
  if (type === "violations") return violationCaption(item)[0];
  return SELECTABLE[item.type].status(item)[0];
}

waves.addEventListener("wheel", (wheel) => {
  wheel.preventDefault();
  const scale = wheel.deltaMode ? PIXELS_PER_WHEEL_LINE : 1;
  if (wheel.shiftKey || Math.abs(wheel.deltaX) > Math.abs(wheel.deltaY)) {
    pan(((wheel.deltaX || wheel.deltaY) * scale) / plotWidth());
  } else {
    const [x] = positionIn(wheel, waves);
    zoom(2 ** ((wheel.deltaY * scale) / WHEEL_PIXELS_PER_DOUBLING), timeAt(x));
  }
}, { passive: false });

let drag = null;
waves.addEventListener("pointerdown", (pointer) => {
  if (pointer.button !== 0) return;
  drag = { x: pointer.clientX, from: view.from, cursor: cursorAt(positionIn(pointer, waves)[0]) };
});
window.addEventListener("pointermove", (pointer) => {
  const position = positionIn(pointer, waves);
  if (drag) drag.hasMoved ||= Math.abs(pointer.clientX - drag.x) >= MIN_DRAG;
  if (drag?.hasMoved && drag.cursor) pointCursor(drag.cursor, position);
  else if (drag?.hasMoved) setView(drag.from - (pointer.clientX - drag.x) / pixelsPerNs, view.span);
  else if (pointer.target === waves) {
    waves.title = tooltipAt(position);
    waves.style.cursor = cursorAt(position[0]) ? "ew-resize" : "";
  }
});
window.addEventListener("pointerup", (pointer) => {
  const position = positionIn(pointer, waves);
  if (drag && !drag.hasMoved && position[0] >= NAME_WIDTH) {
    const item = selectableAt(position);
    if (item) select(item, { keepView: item.type === "event" });
    else pointCursor(pointer.shiftKey ? "b" : "a", position);
  }
  drag = null;
});
window.addEventListener("pointercancel", () => (drag = null));

byId("overview").addEventListener("click", (pointer) => {
  const [x] = positionIn(pointer, pointer.target);
  setView((x / pointer.target.clientWidth) * data.length - view.span / 2, view.span);
});
if (latencyPlot) {
  latencyPlot.addEventListener("click", (pointer) => select(nearestPress(positionIn(pointer, latencyPlot))));
  onEnter(latencyPlot, () => select(byLatency.at(-1)));
}
byId("problems")?.addEventListener("click", (click) => {
  const row = click.target.closest("a[data-fault]");
  if (!row || click.ctrlKey || click.metaKey || click.shiftKey) return;
  click.preventDefault();
  select(faults[row.dataset.fault - 1]);
  revealWires();
});
timingRows.forEach((row, index) => {
  const showWorstCase = () => {
    select(parameters[index]);
    revealWires();
  };
  row.addEventListener("click", showWorstCase);
  onEnter(row, showWorstCase);
});
byId("keys").addEventListener("click", ({ target }) => {
  const button = target.closest("[data-key]");
  if (!button) return;
  findKey(button.dataset, button.parentElement.dataset.bus);
  list.focus({ preventScroll: true });
  document.querySelector("main").scrollIntoView({ block: "nearest" });
});

list.addEventListener("scroll", drawList);
byId("filters").addEventListener("input", fillList);
// Both keys leave the field for the list, so that the other keys work again.
for (const element of [byId("search"), list]) {
  element.addEventListener("keydown", (press) => {
    if (press.key === "Enter") select(adjacent(listed, press.shiftKey ? -1 : 1));
    else if (press.key === "Escape") clearSearch();
    else return;
    list.focus({ preventScroll: true });
  });
}
byId("show-others").addEventListener("change", () => {
  layOut();
  refresh();
});
window.addEventListener("hashchange", readAddress);
window.addEventListener("resize", () => {
  draw();
  drawList();
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
