// Names and messages are the user's text: they enter the page through textContent only.
const byId = (id) => document.getElementById(id);
const { summaries, seeds, outcomes, kinds, causes } = JSON.parse(byId("overview").textContent);
const OUTCOMES = { s: "success", c: "collision", t: "timeout", e: "error" };
const darkMode = matchMedia("(prefers-color-scheme: dark)");

const colours = new Map();
darkMode.addEventListener("change", () => colours.clear());
function colour(name) {
  if (!colours.has(name)) colours.set(name, getComputedStyle(document.body).getPropertyValue(`--${name}`));
  return colours.get(name);
}
const policyColourName = (policy) => `policy-${policy % 10}`;

function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function inPolicyColour(element, policy) {
  element.style.setProperty("--policy", `var(--${policyColourName(policy)})`);
  return element;
}

const copyText = (text) => navigator.clipboard?.writeText(text) ?? Promise.reject();

// A cleared context that is sharp on any screen and measures in CSS pixels.
function freshContext(canvas, width, height) {
  const [across, down] = [width, height].map((side) => Math.max(1, Math.round(side * devicePixelRatio)));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}

function onAppearanceChange(redraw) {
  addEventListener("resize", redraw);
  darkMode.addEventListener("change", redraw);
}
