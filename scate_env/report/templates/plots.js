// The time plots under the replay. They share one time axis, and their cursor is the replay's.
const QUANTITIES = [
  { series: "distance", title: "Distance to goal", unit: "m", scale: 1, digits: 2 },
  { series: "speed", title: "Speed", unit: "cm/s", scale: 100, digits: 1 },
  { series: "clearance", title: "Clearance", unit: "cm", scale: 100, digits: 1 },
  { series: "thrust", title: "Thrust", unit: "N", scale: 1, digits: 2, isMean: true },
  { series: "impulse", title: "Fuel used", unit: "N·s", scale: 1, digits: 1 },
];
const TIME_PLOT = { left: 38, margin: 8, top: 6, bottom: 62, axis: 22 };

function valueAt(run, { series, isMean }, now) {
  const { time, [series]: values } = run.trajectory;
  if (now >= run.stop) return values.at(-1);
  return isMean ? values[sampleAfter(time, now)] : interpolate(time, values, now);
}

class TimePlot {
  constructor(parent, quantity, runs, end, onSeek) {
    const figure = add(parent, "div", "plot");
    figure.dataset.series = quantity.series;
    const head = add(figure, "div", "plot-head");
    add(add(head, "span", "plot-title", `${quantity.title} `), "span", "quiet", quantity.unit);
    const values = add(head, "span", "plot-values");
    const svg = figure.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
    const [isLast, right] = [quantity === QUANTITIES.at(-1), svg.clientWidth - TIME_PLOT.margin];
    svg.style.height = `${TIME_PLOT.bottom + (isLast ? TIME_PLOT.axis : 5)}px`;
    svg.setAttribute("role", "img");
    svg.setAttribute("aria-label", `${quantity.title} against time`);
    const flown = runs.map((run, policy) => ({ run, policy })).filter(({ run }) => run.trajectory);
    const most = Math.max(...flown.flatMap(({ run }) => run.trajectory[quantity.series])) || 1 / quantity.scale;
    Object.assign(this, { quantity, svg });
    this.across = (time) => TIME_PLOT.left + (time / (end || 1)) * (right - TIME_PLOT.left);
    this.up = (value) => TIME_PLOT.bottom + (value / most) * (TIME_PLOT.top - TIME_PLOT.bottom);
    this.drawAxes(most, end || 1, right, isLast);
    for (const { run, policy } of flown.toReversed()) this.drawLine(run, policy);
    this.cursor = addShape(svg, "line", { class: "cursor", y1: 0, y2: TIME_PLOT.bottom + 4 });
    this.marks = flown.map(({ run, policy }) => ({
      run,
      dot: inPolicyColour(addShape(svg, "circle", { r: 3.2 }), policy),
      readout: Object.assign(inPolicyColour(add(values, "span"), policy), { title: summaries[policy].policy }),
    }));
    svg.onpointerdown = svg.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      svg.setPointerCapture(event.pointerId);
      const share = (event.clientX - svg.getBoundingClientRect().left - TIME_PLOT.left) / (right - TIME_PLOT.left);
      onSeek(Math.round(10 * share * end) / 10);
    };
  }

  drawAxes(most, end, right, withTimes) {
    const { svg, quantity: { scale } } = this;
    for (const tick of roundTicks(0, most * scale, 2.9)) {
      addShape(svg, "path", { class: "rule", d: `M${TIME_PLOT.left} ${this.up(tick / scale)}H${right}` });
      addShape(svg, "text", { x: TIME_PLOT.left - 6, y: this.up(tick / scale) + 3.5, "text-anchor": "end" }, tick);
    }
    for (const tick of roundTicks(0, end, right / 70)) {
      const x = this.across(tick);
      addShape(svg, "path", { class: "rule", d: `M${x} ${TIME_PLOT.top}V${TIME_PLOT.bottom + 4}` });
      if (withTimes) addShape(svg, "text", { x, y: TIME_PLOT.bottom + 17, "text-anchor": x > right - 12 ? "end" : "middle" }, `${tick} s`);
    }
  }

  drawLine({ trajectory, outcome, cause }, policy) {
    const points = trajectory[this.quantity.series].map((value, k) => [this.across(trajectory.time[k]), this.up(value)]);
    const legs = points.slice(1).map(([x, y]) => (this.quantity.isMean ? `V${y}H${x}` : `L${x} ${y}`));
    inPolicyColour(addShape(this.svg, "path", { class: "line", d: `M${points[0]}${legs.join("")}` }), policy);
    if (cause) addShape(this.svg, "path", { class: `end ${outcome}`, d: `M${points.at(-1)}m-4 -4l8 8m0 -8l-8 8` });
  }

  show(time) {
    for (const name of ["x1", "x2"]) this.cursor.setAttribute(name, this.across(time));
    for (const { run, dot, readout } of this.marks) {
      const value = valueAt(run, this.quantity, time);
      readout.textContent = (value * this.quantity.scale).toFixed(this.quantity.digits);
      readout.classList.toggle("ended", time > run.stop);
      dot.setAttribute("cx", this.across(time));
      dot.setAttribute("cy", this.up(value));
      dot.style.display = time >= run.stop ? "none" : "";
    }
  }
}
