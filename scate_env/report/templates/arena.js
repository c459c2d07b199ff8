// The arena from above. Drawing is in metres, with y up.

const TRAIL = 10; // s of an obstacle's path that are drawn, behind it and ahead

function interpolate(times, values, time) {
  const after = times.findIndex((moment) => moment > time);
  if (after <= 0) return values.at(after);
  const share = (time - times[after - 1]) / (times[after] - times[after - 1]);
  return values[after - 1] + share * (values[after] - values[after - 1]);
}

// The sample that ends the interval around `time`, which is where that interval's mean thrust is stored.
function sampleAfter(times, time) {
  const index = times.findIndex((moment) => moment >= time - 1e-6);
  return index < 0 ? times.length - 1 : index;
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
    for (const { path } of this.scene.obstacles) {
      this.stroke(stretch(path, time, time + TRAIL), "obstacle", 1, { dash: [2, 4], opacity: 0.5 });
      // Shorter trails on top of longer ones make the trail fade with age.
      for (const share of [1, 0.75, 0.5, 0.25]) {
        this.stroke(stretch(path, Math.max(0, time - share * TRAIL), time), "obstacle", 4, { opacity: 0.2 });
      }
    }
    this.scene.obstacles.forEach(({ radius, label, path: [times, xs, ys] }, index) => {
      this.fill(this.obstacle(index, time), "obstacle", 1, "evenodd");
      const [x, y] = [interpolate(times, xs, time) + label[0], interpolate(times, ys, time) + label[1]];
      if (radius > 5 * this.pixel) this.write(index, x, y);
      else this.write(index, x + radius + 6 * this.pixel, y, "obstacle");
    });
  }

  obstacle(index, time) {
    const { radius, outline, path: [times, xs, ys] } = this.scene.obstacles[index];
    const [x, y, body] = [interpolate(times, xs, time), interpolate(times, ys, time), new Path2D()];
    if (!outline.length) body.arc(x, y, radius, 0, 2 * Math.PI);
    for (const ring of outline) {
      const closed = [...ring, ring[0]];
      body.addPath(polyline(closed.map((point) => x + point[0]), closed.map((point) => y + point[1])));
    }
    return body;
  }

  write(text, x, y, paint = "card") {
    const { context } = this;
    context.save();
    context.transform(this.pixel, 0, 0, -this.pixel, x, y);
    Object.assign(context, { font: "600 9px system-ui, sans-serif", textAlign: "center", globalAlpha: 1, lineWidth: 3 });
    Object.assign(context, { fillStyle: colour(paint), strokeStyle: colour(paint === "card" ? "obstacle" : "floor") });
    context.setLineDash([]);
    context.strokeText(text, 0, 3); // an outline may be thinner than its number
    context.fillText(text, 0, 3);
    context.restore();
  }

  vehicle(run, paint, now) {
    const { trajectory } = run;
    const [time, ended] = [Math.min(now, run.stop), now >= run.stop];
    const [x, y, yaw] = [trajectory.x, trajectory.y, trajectory.yaw].map((values) => interpolate(trajectory.time, values, time));
    const plan = trajectory.plans.findLast(([made]) => made <= time);
    if (plan && (!ended || run.cause)) this.stroke(curve(plan[1], plan[2]), paint, 1.5, { dash: [5, 5], opacity: ended ? 0.45 : 1 });
    this.stroke(stretch([trajectory.time, trajectory.x, trajectory.y], 0, time), paint, 2.2);
    const body = this.footprint(x, y, yaw);
    this.fill(body, paint, 0.16);
    this.stroke(body, paint, 1.5);
    if (!ended || run.cause) this.plumes(trajectory, time, x, y, yaw);
    if (ended && run.cause) this.failure(run, x, y);
  }

  plumes(trajectory, time, x, y, yaw) {
    const [sample, cos, sin] = [sampleAfter(trajectory.time, time), Math.cos(yaw), Math.sin(yaw)];
    const size = Math.max(...this.scene.spheres.map(([dx, dy, radius]) => Math.hypot(dx, dy) + radius));
    const longest = Math.max(0.9 * size, 13 * this.pixel);
    this.scene.thrusters.forEach(([dx, dy, heading], index) => {
      const length = (longest * trajectory.plumes[index][sample]) / 9;
      if (!length) return;
      const place = new DOMMatrix().translate(x + cos * dx - sin * dy, y + sin * dx + cos * dy).rotate(((yaw + heading) * 180) / Math.PI);
      const [plume, width] = [new Path2D(), 0.14 * length + this.pixel];
      plume.addPath(polyline([0, -0.3 * length, -length, -0.3 * length], [0, width, 0, -width]), place);
      this.fill(plume, "plume");
    });
  }

  // A cross at the contact, or else on the vehicle, and the obstacle that was hit as it stood then.
  failure({ cause, outcome }, vehicleX, vehicleY) {
    if (cause.obstacle !== null) this.stroke(this.obstacle(cause.obstacle, cause.time), outcome, 2);
    const [[x, y], arm] = [cause.contact ?? [vehicleX, vehicleY], 4.5 * this.pixel];
    const cross = polyline([x - arm, x + arm], [y - arm, y + arm]);
    cross.addPath(polyline([x - arm, x + arm], [y + arm, y - arm]));
    this.stroke(cross, "card", 5.5);
    this.stroke(cross, outcome, 2.8);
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

// The part of a path between two times.
function stretch([times, xs, ys], from, to) {
  const part = (values) => [interpolate(times, values, from), ...values.filter((_, k) => times[k] > from && times[k] < to), interpolate(times, values, to)];
  return polyline(part(xs), part(ys));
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
