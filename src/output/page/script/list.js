// The event list, with its search and filters. Only the rows that are scrolled into view exist as
// elements.

const ROW_HEIGHT = 22;
// The checkbox for each kind of event.
const FILTERS = {
  key: "show-keys",
  message: "show-messages",
  error: "show-errors",
  warning: "show-errors",
  frame: "show-frames",
};

const list = byId("list");
let listed = [];

function drawList() {
  const first = Math.floor(list.scrollTop / ROW_HEIGHT);
  const count = Math.ceil(list.clientHeight / ROW_HEIGHT) + 1;
  const rows = listed.slice(first, first + count).map((event) => {
    const row = document.createElement("div");
    row.className = event.kind;
    row.classList.toggle("selected", event === selected);
    row.classList.toggle("outside", !isInView(event));
    row.textContent = describe(event);
    row.addEventListener("click", () => select(event));
    return row;
  });
  byId("rows").style.top = `${first * ROW_HEIGHT}px`;
  byId("rows").replaceChildren(...rows);
  byId("headings").style.textIndent = `${-list.scrollLeft}px`;
}

/** Scrolls to the selected event if that is in view, and otherwise to the first one that is. */
function followView() {
  const isSelectedInView = selected?.type === "event" && isInView(selected);
  const isBefore = (event) => (isSelectedInView ? event.index < selected.index : event.end < view.from);
  const top = search(listed, isBefore) * ROW_HEIGHT;
  const isShown = top >= list.scrollTop && top + ROW_HEIGHT <= list.scrollTop + list.clientHeight;
  // The rows of a longer list may still be there, and would let it scroll too far.
  const lowest = listed.length * ROW_HEIGHT - list.clientHeight;
  if (!isSelectedInView || !isShown || list.scrollTop > lowest) {
    list.scrollTop = Math.min(top - 2 * ROW_HEIGHT, lowest);
  }
  drawList();
}

function fillList() {
  const [text, bus] = [byId("search").value, byId("bus").value];
  const matches = found(text, events);
  const isChosen = Object.fromEntries(Object.entries(FILTERS).map(([kind, id]) => [kind, byId(id).checked]));
  listed = matches.filter((event) => isChosen[event.kind] && (bus === "" || event.bus === Number(bus)));
  byId("listed").textContent = `${listed.length} of ${events.length}`;
  byId("list-height").style.height = `${listed.length * ROW_HEIGHT}px`;
  const none = text.trim() ? `No event matches “${text.trim()}”.` : "There is no event to list.";
  const textContent = matches.length ? `${none} The filters above hide ${matches.length}.` : none;
  Object.assign(byId("no-match"), { textContent, hidden: listed.length > 0 });
  followView();
}

/** Lists the events of one key of the keyboard, and goes to its fault or the first, or else to the next. */
function findKey({ key, faultAt }, bus) {
  const isNew = byId("search").value !== KEY_PREFIX + key;
  byId("search").value = KEY_PREFIX + key;
  // Of an adapter, what came out is of interest too.
  byId("bus").value = buses.length > 1 && !data.route ? bus : "";
  byId("show-keys").checked = true;
  fillList();
  const fault = faults.find(({ start }) => start === faultAt - data.origin);
  select(isNew ? (fault ?? listed[0]) : adjacent(listed, 1));
}
