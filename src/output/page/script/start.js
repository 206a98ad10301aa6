// Opens the page on what its address names, or else on the first fault, event or edges.

// With no event to go by, the first view has up to this many edges of the line that moves first. It
// ends at a pause of this many usual pulses.
const OPENING_EDGES = 60;
const OPENING_PAUSE = 20;

const tallies = [
  faults.length && counted(faults.length, "fault"),
  counted(ofKinds("key").length, "key event"),
  counted(allErrors.length, "error"),
  counted(allWarnings.length, "warning"),
  glitches.length && counted(glitches.length, "glitch", "glitches"),
];
byId("tally").textContent = buses.length ? tallies.filter(Boolean).join(", ") : "";
byId("next-error").disabled = byId("previous-error").disabled = troubles.length === 0;
byId("next-event").disabled = byId("previous-event").disabled = events.length === 0;
byId("next-glitch").hidden = glitches.length === 0;
byId("show-frames").checked = eventsExceptFrames.length === 0;
byId("headings").textContent = LIST_HEADINGS;
fillList();

function showFirstEdges() {
  const moving = shownLines().filter(({ edges }) => edges.length > 2);
  const [first] = moving.sort((one, other) => one.edges[0] - other.edges[0]);
  if (!first) return showAll();
  const edges = first.edges.subarray(0, OPENING_EDGES);
  const pulses = edges.subarray(1).map((time, index) => time - edges[index]);
  const usual = pulses.slice().sort()[pulses.length >> 1];
  const isPause = (pulse) => pulse > usual * OPENING_PAUSE;
  // Lone edges before the first burst, as when the power comes on, are passed over.
  const start = pulses.findIndex((pulse) => !isPause(pulse));
  const end = pulses.findIndex((pulse, index) => index > start && isPause(pulse));
  showRange(edges[start], edges.at(end), 0.15);
}

if (!readAddress()) {
  if (faults.length) select(faults[0]);
  else if (presses.length) select(presses[0]);
  else if (listed.length) showEvent(listed[0]);
  else showFirstEdges();
}
draw();
