// Only the columns in view are drawn, so the grid is as quick with 10,000 episodes as with ten.
const ROW = 22;
const TOP = 3;
const MARKS = { c: "×", t: "–", e: "!" };
const everyEpisode = seeds.map((_, index) => index);
const differs = (index) => outcomes.some((row) => row[index] !== outcomes[0][index]);
const anyFails = (index) => outcomes.some((row) => row[index] !== "s");
const scroller = byId("grid-scroller");
let columns = everyEpisode;
let filteredPolicy; // the policy whose failures the filter shows, if any

const cellWidth = () => Math.max(5, Math.min(34, Math.floor((scroller.clientWidth - 2) / columns.length)));

function drawGrid() {
  const [cell, width, bottom] = [cellWidth(), scroller.clientWidth, TOP + ROW * outcomes.length];
  byId("grid-extent").style.width = `${Math.max(width, cell * columns.length + 2)}px`;
  byId("more").hidden = cell * columns.length + 2 <= width;
  Object.assign(byId("grid").style, { width: `${width}px`, height: `${bottom + 20}px` });
  const context = freshContext(byId("grid"), width, bottom + 20);
  const left = (column) => 2 + column * cell - scroller.scrollLeft;
  const gap = cell > 9 ? 2 : 1;
  const labelEvery = [1, 2, 5, 10, 20].find((step) => step * cell >= 8 * String(seeds.at(-1)).length + 14) ?? 50;
  context.font = "11px system-ui, sans-serif";
  for (let column = Math.floor(scroller.scrollLeft / cell); column < columns.length && left(column) < width; column++) {
    outcomes.forEach((row, policy) => {
      const letter = row[columns[column]];
      context.fillStyle = colour(OUTCOMES[letter]);
      context.fillRect(left(column), TOP + policy * ROW + 1, cell - gap, ROW - 2);
      if (cell < 10 || !MARKS[letter]) return;
      Object.assign(context, { fillStyle: colour("card"), textAlign: "center" });
      context.fillText(MARKS[letter], left(column) + (cell - gap) / 2, TOP + policy * ROW + 15);
    });
    if (column % labelEvery) continue;
    Object.assign(context, { fillStyle: colour("quiet"), textAlign: cell > 20 && labelEvery === 1 ? "center" : "left" });
    context.fillText(seeds[columns[column]], left(column) + (context.textAlign === "center" ? cell / 2 - 1 : 0), bottom + 15);
  }
  if (!columns.includes(replay.index)) return;
  Object.assign(context, { strokeStyle: colour("ink"), lineWidth: 2 });
  context.strokeRect(left(columns.indexOf(replay.index)) - 1, TOP - 1, cell - gap + 2, ROW * outcomes.length + 2);
}

async function choose(index, opening = {}) {
  if (index === undefined) return;
  const shown = showEpisode(index, { policy: filteredPolicy, ...opening });
  drawGrid();
  const x = columns.indexOf(index) * cellWidth() - scroller.scrollLeft;
  if (x < 0 || x > scroller.clientWidth - cellWidth()) scroller.scrollLeft += x - scroller.clientWidth / 2;
  await shown;
}

const step = (by) => choose(columns[columns.indexOf(replay.index) + by]);
const episodeUnder = (event) => columns[Math.floor((event.offsetX - 2 + scroller.scrollLeft) / cellWidth())];
const policyUnder = (event) => Math.floor((event.offsetY - TOP) / ROW);

// A filter is "all", "differ", a policy's number, or that and a kind of cause, as in "2:wall".
function applyFilter(filter) {
  const [policy, kind] = filter.split(":");
  const fails = (index) => (kind ? kinds[causes[policy][index]]?.[0] === kind : outcomes[policy][index] !== "s");
  filteredPolicy = policy in summaries ? +policy : undefined;
  columns = filter === "all" ? everyEpisode : everyEpisode.filter(filter === "differ" ? differs : fails);
  byId("shown").textContent = filter === "all" ? "" : `${columns.length} of ${seeds.length}`;
  drawGrid();
}

summaries.forEach((summary, policy) => {
  byId("filter").add(new Option(`where ${summary.policy} fails`, policy));
  kinds.forEach(([kind, words], number) => {
    if (causes[policy].includes(number)) byId("filter").add(new Option(`\u2003${summary.policy}: ${words}`, `${policy}:${kind}`));
  });
});
byId("filter").onchange = () => {
  applyFilter(byId("filter").value);
  choose(columns.includes(replay.index) ? replay.index : columns[0]);
};
for (const button of document.querySelectorAll("#causes button")) {
  button.onclick = () => {
    applyFilter((byId("filter").value = button.value));
    choose(columns[0]).then(() => byId("outcomes").scrollIntoView());
  };
}
byId("grid").onclick = (event) => choose(episodeUnder(event), { policy: policyUnder(event) });
byId("grid").onmousemove = (event) => {
  const [index, policy] = [episodeUnder(event), policyUnder(event)];
  const outcome = OUTCOMES[outcomes[policy]?.[index]];
  byId("grid").title = outcome ? `seed ${seeds[index]}, ${summaries[policy].policy}: ${kinds[causes[policy][index]]?.[1] ?? outcome}` : "";
};
byId("grid").onkeydown = (event) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!by) return;
  event.preventDefault();
  step(by);
};
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
scroller.onscroll = drawGrid;
onAppearanceChange(drawGrid);
