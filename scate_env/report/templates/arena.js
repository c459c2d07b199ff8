// The arena from above. Drawing is in metres, with y up.

function interpolate(times, values, time) {
  const after = times.findIndex((moment) => moment > time);
  if (after <= 0) return values.at(after);
  const share = (time - times[after - 1]) / (times[after] - times[after - 1]);
  return values[after - 1] + share * (values[after] - values[after - 1]);
}

class ArenaView {
  constructor(canvas, scene) {
    const [width, depth] = scene.arena;
    const [across, down] = [canvas.clientWidth, canvas.clientWidth * Math.min(depth / width, 1)];
    const scale = Math.min((across - 2) / width, (down - 2) / depth);
    Object.assign(this, { scene, pixel: 1 / scale, context: freshContext(canvas, across, down) });
    this.context.transform(scale, 0, 0, -scale, across / 2, down / 2);
    this.context.lineJoin = this.context.lineCap = "round";
  }

  stroke(path, paint, width, { dash = [], opacity = 1 } = {}) {
    Object.assign(this.context, { strokeStyle: colour(paint), lineWidth: width * this.pixel, globalAlpha: opacity });
    this.context.setLineDash(dash.map((length) => length * this.pixel));
    this.context.stroke(path);
  }

  fill(path, paint, opacity = 1, rule = "nonzero") {
    Object.assign(this.context, { fillStyle: colour(paint), globalAlpha: opacity });
    this.context.fill(path, rule);
  }

  floor() {
    const [width, depth] = this.scene.arena;
    const [edge, lines] = [new Path2D(), new Path2D()];
    edge.rect(-width / 2, -depth / 2, width, depth);
    const step = 10 ** Math.floor(Math.log10(Math.max(width, depth) / 2));
    for (let x = -step * Math.floor(width / 2 / step); x < width / 2; x += step) lines.rect(x, -depth / 2, 0, depth);
    for (let y = -step * Math.floor(depth / 2 / step); y < depth / 2; y += step) lines.rect(-width / 2, y, width, 0);
    this.fill(edge, "floor");
    this.stroke(lines, "line", 1);
    this.stroke(edge, "quiet", 1.5, { opacity: 0.6 });
    this.stroke(this.footprint(...this.scene.goal), "quiet", 1.2, { opacity: 0.7 });
    if (this.scene.clairvoyant) this.stroke(curve(...this.scene.clairvoyant), "quiet", 1.6, { dash: [0.1, 4.5] });
  }

  obstacles(time) {
    for (const { radius, outline, path: [times, xs, ys] } of this.scene.obstacles) {
      const [x, y] = [interpolate(times, xs, time), interpolate(times, ys, time)];
      const ahead = (values) => values.filter((_, k) => times[k] > time);
      const body = new Path2D();
      if (!outline.length) body.arc(x, y, radius, 0, 2 * Math.PI);
      for (const ring of outline) body.addPath(polyline(ring.map((point) => x + point[0]), ring.map((point) => y + point[1])));
      this.stroke(polyline([x, ...ahead(xs)], [y, ...ahead(ys)]), "obstacle", 1, { opacity: 0.3 });
      this.fill(body, "obstacle", 1, "evenodd");
    }
  }

  vehicle(run, paint, time) {
    const { trajectory } = run;
    const [x, y, yaw] = [trajectory.x, trajectory.y, trajectory.yaw].map((values) => interpolate(trajectory.time, values, time));
    const past = (values) => values.filter((_, k) => trajectory.time[k] <= time);
    const ended = time >= run.end_time;
    const plan = trajectory.plans.findLast(([made]) => made <= time);
    if (plan && !ended) this.stroke(curve(plan[1], plan[2]), paint, 1.5, { dash: [5, 5] });
    this.stroke(polyline([...past(trajectory.x), x], [...past(trajectory.y), y]), paint, 2.2);
    const body = this.footprint(x, y, yaw);
    this.fill(body, paint, 0.16);
    this.stroke(body, paint, 1.5);
    if (ended && run.outcome !== "success") {
      const arm = 7 * this.pixel;
      const cross = polyline([x - arm, x + arm], [y - arm, y + arm]);
      cross.addPath(polyline([x - arm, x + arm], [y + arm, y - arm]));
      this.stroke(cross, "card", 7);
      this.stroke(cross, run.outcome, 3.5);
    }
  }

  // The vehicle's spheres, and a tick that shows its heading.
  footprint(x, y, yaw) {
    const [cos, sin, path] = [Math.cos(yaw), Math.sin(yaw), new Path2D()];
    for (const [dx, dy, radius] of this.scene.spheres) {
      const [cx, cy] = [x + cos * dx - sin * dy, y + sin * dx + cos * dy];
      path.moveTo(cx + radius, cy);
      path.arc(cx, cy, radius, 0, 2 * Math.PI);
    }
    const nose = Math.max(...this.scene.spheres.map(([dx, , radius]) => dx + radius));
    path.addPath(polyline([x + 0.65 * nose * cos, x + nose * cos], [y + 0.65 * nose * sin, y + nose * sin]));
    return path;
  }
}

function polyline(xs, ys) {
  const path = new Path2D();
  xs.forEach((x, k) => path.lineTo(x, ys[k]));
  return path;
}

// A Catmull-Rom spline, since plans are thinned to a few points.
function curve(xs, ys) {
  const path = polyline([xs[0]], [ys[0]]);
  const slope = (values, k) => (values[Math.min(k + 1, xs.length - 1)] - values[Math.max(k - 1, 0)]) / 6;
  for (let k = 1; k < xs.length; k++) {
    path.bezierCurveTo(xs[k - 1] + slope(xs, k - 1), ys[k - 1] + slope(ys, k - 1), xs[k] - slope(xs, k), ys[k] - slope(ys, k), xs[k], ys[k]);
  }
  return path;
}
