const PLOT = { height: 310, left: 46, top: 22, bottom: 262 }; // the width follows the page's

function addShape(parent, tag, attributes, text = "") {
  const shape = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.textContent = text;
  return shape;
}

// Round values from `low` to `high`, at most about `count` of them.
function roundTicks(low, high, count) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = decade * ([1, 2, 5].find((factor) => (high - low) / (factor * decade) <= count) ?? 10);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(+(k * step).toPrecision(10));
  return ticks;
}

function linearAxis(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(0.12 * (most - least), 0.05);
  const [low, high] = [Math.max(0, least - margin), most + margin];
  return { ticks: roundTicks(low, high, PLOT.width / 70), share: (value) => (value - low) / (high - low) };
}

function logAxis(values) {
  const low = Math.floor(Math.log10(Math.min(...values)) - 0.1);
  const high = Math.ceil(Math.log10(Math.max(...values)) + 0.1);
  const ticks = Array.from({ length: high - low + 1 }, (_, k) => 10 ** (low + k));
  return { ticks, share: (value) => (Math.log10(value) - low) / (high - low) };
}

// Puts a label beside its point, at the nearest place that covers no point and no earlier label.
function placeLabel(svg, point, taken) {
  const name = point.name.length > 24 ? `${point.name.slice(0, 23)}…` : point.name;
  const label = addShape(svg, "text", { class: "label" }, name);
  const width = label.getComputedTextLength();
  const places = [0, -15, 15, -30, 30, 45, 60, 75].flatMap((drop) =>
    [point.x + 10, point.x - 10 - width].map((x) => ({ x, y: point.y + drop - 7, width, drop })));
  const isFree = (box) => box.x >= PLOT.left && box.x + width <= PLOT.width && box.y >= 0 && box.y < PLOT.bottom &&
    taken.every((other) => box.x > other.x + other.width || other.x > box.x + width || Math.abs(box.y - other.y) >= 14);
  const place = places.find(isFree) ?? places[0];
  taken.push(place);
  label.setAttribute("x", place.x);
  label.setAttribute("y", place.y + 11);
  if (place.drop) label.style.fill = point.paint;
}

function drawChart(id, valueOf, makeAxis, unit, title, whyMissing) {
  const svg = byId(id);
  Object.assign(PLOT, { width: svg.clientWidth, right: svg.clientWidth - 20 });
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${PLOT.width} ${PLOT.height}`);
  const known = summaries.filter((summary) => valueOf(summary) !== null);
  const missing = summaries.filter((summary) => valueOf(summary) === null).map((summary) => summary.policy);
  if (missing.length) svg.nextElementSibling.textContent = `Not shown, ${whyMissing}: ${missing.join(", ")}.`;
  const axis = makeAxis(known.length ? known.map(valueOf) : [1]);
  const across = (value) => PLOT.left + axis.share(value) * (PLOT.right - PLOT.left);
  const up = (share) => PLOT.bottom + share * (PLOT.top - PLOT.bottom);
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    addShape(svg, "path", { class: "rule", d: `M${PLOT.left} ${up(share)}H${PLOT.right}` });
    addShape(svg, "text", { x: PLOT.left - 8, y: up(share) + 4, "text-anchor": "end" }, `${100 * share}%`);
  }
  for (const tick of axis.ticks) {
    addShape(svg, "path", { class: "rule", d: `M${across(tick)} ${PLOT.top}V${PLOT.bottom + 4}` });
    addShape(svg, "text", { x: across(tick), y: PLOT.bottom + 19, "text-anchor": "middle" }, +tick.toPrecision(4) + unit);
  }
  addShape(svg, "text", { x: (PLOT.left + PLOT.right) / 2, y: PLOT.height - 7, "text-anchor": "middle" }, title);
  const points = known.map((summary) => {
    const [x, y] = [across(valueOf(summary)), up(summary.success)];
    const paint = `var(--${policyColourName(summaries.indexOf(summary))})`;
    const [low, high] = [up(summary.success_low), up(summary.success_high)];
    addShape(svg, "path", { d: `M${x - 3} ${low}h6M${x} ${low}V${high}M${x - 3} ${high}h6`, stroke: paint, "stroke-width": 1.5, opacity: 0.55 });
    addShape(addShape(svg, "circle", { cx: x, cy: y, r: 6, fill: paint, stroke: "var(--card)" }), "title", {}, summary.policy);
    return { x, y, paint, name: summary.policy };
  });
  const taken = points.map(({ x, y }) => ({ x: x - 6, y: y - 7, width: 12 }));
  for (const point of points) placeLabel(svg, point, taken);
}

function drawCharts() {
  drawChart("fuel-chart", (summary) => summary.fuel_over_leader, linearAxis, "×",
    "fuel over the leader's, where both succeeded", "with no success to compare");
  drawChart("compute-chart", (summary) => (summary.compute_mean ? 1000 * summary.compute_mean : null), logAxis, "",
    "mean compute per decision, ms", "with no decision made");
}

drawCharts();
onAppearanceChange(drawCharts);
