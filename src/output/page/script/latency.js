// The plot of each press's latency over the time of the capture.

const LATENCY_HEIGHT = 124;
const LATENCY_MARGINS = { left: 72, right: 8, top: 10, bottom: 10 };

const latencyPlot = byId("latency");
const presses = links.filter((link) => link.isPress);
const latencyOf = ({ start, end }) => end - start;
const byLatency = [...presses].sort((one, other) => latencyOf(one) - latencyOf(other));

/** A function that gives the place of a press in the plot, as it is sized now. */
function latencyScale() {
  const { left, right, top, bottom } = LATENCY_MARGINS;
  const [least, most] = [Math.min(latencyOf(byLatency[0]), 0), latencyOf(byLatency.at(-1))];
  const xScale = (latencyPlot.clientWidth - left - right) / Math.max(data.length, 1);
  const yScale = (LATENCY_HEIGHT - top - bottom) / Math.max(most - least, 1);
  return (press) => [left + press.start * xScale, top + (most - latencyOf(press)) * yScale];
}

// The dots change only with the size, the theme and the chosen one, and there can be very many.
let latencyLook = null;

function drawLatencies() {
  if (!latencyPlot) return;
  const chosen = selected?.isPress ? selected : null;
  const { backgroundColor } = getComputedStyle(latencyPlot);
  const look = [chosen?.start, chosen?.sent, latencyPlot.clientWidth, devicePixelRatio, backgroundColor].join();
  if (look === latencyLook) return;
  latencyLook = look;
  const pen = prepare(latencyPlot, LATENCY_HEIGHT);
  if (!presses.length) return;
  const placeOf = latencyScale();
  let previousY = -Infinity;
  for (const press of [byLatency.at(-1), byLatency[byLatency.length >> 1], { start: 0, end: 0 }]) {
    const [, y] = placeOf(press);
    pen.use("rule");
    pen.fillRect(LATENCY_MARGINS.left - 4, Math.round(y), pen.right, 1);
    pen.use("faint");
    if (y - previousY >= 12) pen.fillText(duration(latencyOf(press), 3), 6, (previousY = y));
  }
  for (const isRight of [true, false]) {
    const taken = new Set();
    pen.use(isRight ? "key" : "error");
    for (const press of presses.filter((it) => it.isRight === isRight)) {
      const [x, y] = placeOf(press).map(Math.round);
      const pixel = x * LATENCY_HEIGHT + y;
      if (!taken.has(pixel)) pen.fillRect(x - 2, y - 2, 5, 5);
      taken.add(pixel);
    }
  }
  if (!chosen) return;
  pen.use("cursor");
  pen.lineWidth = 2;
  pen.beginPath();
  pen.arc(...placeOf(chosen).map((place) => Math.round(place) + 0.5), 7, 0, 2 * Math.PI);
  pen.stroke();
}

function nearestPress([x, y]) {
  if (!presses.length) return null;
  const placeOf = latencyScale();
  const distance = (press) => {
    const [ownX, ownY] = placeOf(press);
    return Math.hypot(ownX - x, ownY - y);
  };
  return presses.reduce((one, other) => (distance(other) < distance(one) ? other : one));
}
