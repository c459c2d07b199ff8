const packedEpisodes = byId("episodes").textContent.trim().split("\n");
const replay = { index: 0, episode: null, time: 0, end: 0, panels: [], frame: null };

function accumulate(changes, unit) {
  let total = 0;
  return changes.map((change) => (total += change) * unit);
}

async function unpackEpisode(index) {
  const bytes = Uint8Array.from(atob(packedEpisodes[index]), (character) => character.charCodeAt(0));
  const episode = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
  const { scene, runs } = episode;
  if (!scene) return episode;
  const metres = (changes) => accumulate(changes, scene.unit);
  scene.clairvoyant &&= scene.clairvoyant.map(metres);
  for (const { trajectory } of runs.filter((run) => run.trajectory)) {
    const units = { time: 0.01, x: scene.unit, y: scene.unit, yaw: 0.01, impulse: 0.1 };
    for (const [name, unit] of Object.entries(units)) trajectory[name] = accumulate(trajectory[name], unit);
    trajectory.plans = trajectory.plans.map(([made, xs, ys]) => [made, metres(xs), metres(ys)]);
  }
  return episode;
}

async function showEpisode(index) {
  replay.index = index;
  const episode = await unpackEpisode(index);
  if (replay.index !== index) return; // another episode was chosen meanwhile
  pause();
  Object.assign(replay, { episode, end: Math.max(...episode.runs.map((run) => run.end_time)) });
  byId("episode-title").textContent = `Seed ${seeds[index]} · ${episode.name}`;
  byId("no-replay").hidden = episode.scene !== null;
  byId("scrubber").max = replay.end;
  replay.time = episode.scene ? Math.round(4 * replay.end) / 10 : replay.end;
  listCommands(episode.runs);
  buildPanels();
}

function inPolicyColour(element, policy) {
  element.style.setProperty("--policy", `var(--${policyColourName(policy)})`);
  return element;
}

function listCommands(runs) {
  byId("commands").replaceChildren();
  runs.forEach((run, policy) => {
    const row = inPolicyColour(add(byId("commands"), "div", "command"), policy);
    const [code, button] = [add(row, "code", "", run.command), add(row, "button", "", "Copy")];
    button.onclick = async () => {
      getSelection().selectAllChildren(code);
      button.textContent = await (navigator.clipboard?.writeText(run.command) ?? Promise.reject()).then(() => "Copied", () => "Selected");
    };
    for (const text of [run.error, run.warning]) if (text) add(byId("commands"), "pre", "", text);
  });
}

function buildPanels() {
  const { runs, scene } = replay.episode;
  const policies = runs.map((_, policy) => policy);
  const overlaid = byId("overlay").checked;
  byId("panels").replaceChildren();
  byId("panels").classList.toggle("overlaid", overlaid);
  byId("panels").style.setProperty("--narrowest", [5, 9, 10].includes(runs.length) ? "200px" : runs.length === 6 ? "300px" : "250px");
  replay.panels = (overlaid ? [policies] : policies.map((policy) => [policy])).map((members) => {
    const panel = add(byId("panels"), "div", "panel");
    const canvas = scene && add(panel, "canvas");
    const captions = add(panel, "div");
    return { canvas, members, readouts: members.map((policy) => addCaption(captions, runs[policy], policy)) };
  });
  seek(replay.time);
}

function addCaption(parent, run, policy) {
  const caption = inPolicyColour(add(parent, "div", "caption"), policy);
  add(caption, "span", "policy", summaries[policy].policy);
  add(caption, "span", `outcome ${run.outcome}`, run.outcome);
  const readout = add(caption, "span", "quiet");
  add(caption, "span", "quiet", `ends at ${run.end_time.toFixed(1)} s${run.lateness ? ` (${run.lateness.toFixed(1)} s late)` : ""}, closest ${(100 * Math.max(run.min_clearance, 0)).toFixed(1)} cm`);
  return readout;
}

function fuelText(run, time) {
  if (run.trajectory && time < run.end_time) return `${interpolate(run.trajectory.time, run.trajectory.impulse, time).toFixed(1)} N·s so far`;
  return `${run.impulse.toFixed(1)} N·s${run.fuel_ratio ? `, ${run.fuel_ratio.toFixed(2)}× clairvoyant` : ""}`;
}

function seek(time) {
  const { runs, scene } = replay.episode;
  replay.time = byId("scrubber").value = time;
  byId("clock").textContent = `${time.toFixed(1)} s`;
  for (const { canvas, members, readouts } of replay.panels) {
    members.forEach((policy, k) => (readouts[k].textContent = fuelText(runs[policy], time)));
    if (!canvas) continue;
    const view = new ArenaView(canvas, scene);
    view.floor();
    // A panel stops with its last run, so that a collision stays as it happened.
    view.obstacles(Math.min(time, Math.max(...members.map((policy) => runs[policy].end_time))));
    for (const policy of [...members].reverse()) {
      if (runs[policy].trajectory) view.vehicle(runs[policy], policyColourName(policy), time);
    }
  }
}

function pause() {
  cancelAnimationFrame(replay.frame);
  replay.frame = null;
  byId("play").textContent = "Play";
}

function play() {
  if (replay.time >= replay.end) seek(0);
  byId("play").textContent = "Pause";
  let before = null;
  const advance = (now) => {
    seek(Math.min(replay.end, replay.time + (byId("speed").value * (now - (before ?? now))) / 1000));
    before = now;
    if (replay.time < replay.end) replay.frame = requestAnimationFrame(advance);
    else pause();
  };
  replay.frame = requestAnimationFrame(advance);
}

byId("play").onclick = () => (replay.frame === null ? play() : pause());
byId("scrubber").oninput = (event) => {
  pause();
  seek(event.target.valueAsNumber);
};
byId("overlay").onchange = buildPanels;
onAppearanceChange(() => replay.episode && seek(replay.time));
