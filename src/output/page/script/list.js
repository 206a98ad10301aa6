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
}

/** Scrolls to the selected event if that is in view, and otherwise to the first one that is. */
function followView() {
  const isSelectedInView = selected && !selected.number && isInView(selected);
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

/** An event matches the search if its row has all of the words, in any letter case. */
function fillList() {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const bus = byId("bus").value;
  const kinds = Object.keys(FILTERS).filter((kind) => byId(FILTERS[kind]).checked);
  const matches = (event) => {
    event.row ??= describe(event).toLowerCase();
    return words.every((word) => event.row.includes(word));
  };
  listed = ofKinds(...kinds).filter(
    (event) => (bus === "" || event.bus === Number(bus)) && (!words.length || matches(event)),
  );
  byId("listed").textContent = `${listed.length} of ${events.length}`;
  byId("list-height").style.height = `${listed.length * ROW_HEIGHT}px`;
  followView();
}
