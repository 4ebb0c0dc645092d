"use strict";

// Colours are told apart by lightness too, and lines by their dashes. Most are Okabe and Ito's.
const COLOURS = {
  bought: "#0b3c6e", advice: "#f2b84b", request: "#d55e00", declined: "#111111", built: "#009e73",
  street: "#c2c2c2", greedy: "#d55e00", bound: "#666666", plain: "#56b4e9", premises: "#b9a9a0",
};

const number = (value) =>
  value.toLocaleString("en-GB", Math.abs(value) >= 1e4 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
const percent = (part) => `${(Math.round(1000 * part) / 10 + 0).toFixed(1)}%`;

const data = JSON.parse(document.getElementById("data").textContent), { figures, notes, words } = data;
const byId = (id) => document.getElementById(id);
const amount = (value) => `${number(words.unit && Math.abs(value) >= 100 ? Math.round(value) : value)}\u00a0${words.unit}`.trim();
const length = (metres) => (metres < 1e4 ? `${number(Math.round(metres))} m` : `${(metres / 1000).toFixed(1)} km`);

// All text enters the page through these two, and so stays text.
function add(parent, tag, text, attributes = {}) {
  return filled(parent.appendChild(document.createElement(tag)), text, attributes);
}

function draw(parent, tag, attributes, text) {
  return filled(parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag)), text, attributes);
}

function filled(element, text, attributes) {
  if (text != null) element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function fillTable(table, header, rows) {
  table.replaceChildren();
  const top = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  for (const name of header) add(top, "th", name, { scope: "col" });
  for (const cells of rows) {
    const row = add(body, "tr");
    for (const cell of cells) add(row, "td", typeof cell === "number" ? number(cell) : cell);
  }
}

function showFigure(key, name, value, text = number) {
  if (value == null) return;
  const tile = add(byId("figures"), "div");
  add(tile, "dt", name);
  add(tile, "dd", text(value).replace("\u00a0", " "), { "data-figure": key, "data-value": value });
}

for (const note of notes) add(byId("notes"), "li", note);
byId("notes-section").hidden = !notes.length;

function roundSteps(low, high, count) {
  const rough = (high - low || 1) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * (1 - 1e-9));
  const first = Math.floor(low / step + 1e-9), last = Math.max(Math.ceil(high / step - 1e-9), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

// Each line has a name, a colour, a dash, and points as [x, y]. A band has points as [x, low, high].
// Returns what marks a place along x.
function lineChart(holder, { lines, band, width: span, title, nameX, nameY, ticksX }) {
  holder.replaceChildren();
  const width = holder.clientWidth, height = 230, right = 14, top = 10, bottom = 38;
  const heights = lines.flatMap((line) => line.points.map((point) => point[1])).concat(band?.points.flatMap((point) => point.slice(1)) ?? []);
  const ticks = roundSteps(heights.reduce((a, b) => Math.min(a, b), 0), heights.reduce((a, b) => Math.max(a, b), 0), 5);
  const left = 12 + 7.5 * Math.max(...ticks.map((tick) => nameY(tick).length));
  const x = (value) => left + ((width - left - right) * value) / (span || 1);
  const y = (value) => top + ((height - top - bottom) * (ticks.at(-1) - value)) / (ticks.at(-1) - ticks[0]);
  const svg = draw(holder, "svg", { width, height, role: "img", "aria-label": title });
  for (const tick of ticks) {
    draw(svg, "line", { x1: left, x2: width - right, y1: y(tick), y2: y(tick), stroke: tick ? "#e6e6e6" : "#888" });
    draw(svg, "text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, nameY(tick));
  }
  for (const [at, name] of ticksX) {
    const anchor = x(at) > width - 45 ? "end" : at === 0 ? "start" : "middle";
    draw(svg, "line", { x1: x(at), x2: x(at), y1: height - bottom, y2: height - bottom + 4, stroke: "#888" });
    draw(svg, "text", { x: x(at), y: height - bottom + 17, "text-anchor": anchor }, name);
  }
  draw(svg, "text", { x: (left + width - right) / 2, y: height - 4, "text-anchor": "middle" }, nameX);
  const legend = add(holder, "div", null, { class: "legend" });
  const pen = (line) => ({ fill: "none", stroke: line.colour, "stroke-width": 2.2, "stroke-dasharray": line.dash ?? "none" });
  const shade = { fill: COLOURS.bought, "fill-opacity": 0.18 };
  if (band) {
    const outline = [...band.points.map(([a, low]) => [a, low]), ...band.points.map(([a, , high]) => [a, high]).reverse()];
    draw(svg, "polygon", { ...shade, points: outline.map(([a, b]) => `${x(a).toFixed(1)},${y(b).toFixed(1)}`).join(" ") });
  }
  for (const line of [...lines].reverse()) {
    draw(svg, "polyline", { ...pen(line), points: line.points.map(([a, b]) => `${x(a).toFixed(1)},${y(b).toFixed(1)}`).join(" ") });
    const [a, b] = line.points.at(-1);
    draw(svg, "circle", { cx: x(a), cy: y(b), r: 3, fill: line.colour });
  }
  for (const line of lines) {
    const entry = add(legend, "span");
    draw(draw(entry, "svg", { width: 28, height: 8, "aria-hidden": true }), "line", { ...pen(line), x2: 28, y1: 4, y2: 4 });
    add(entry, "span", line.name);
  }
  if (band) {
    const entry = add(legend, "span");
    draw(draw(entry, "svg", { width: 28, height: 10, "aria-hidden": true }), "rect", { ...shade, width: 28, height: 10 });
    add(entry, "span", band.name);
  }
  const cursor = draw(svg, "line", { y1: top, y2: height - bottom, stroke: "#1b1b1b", visibility: "hidden" });
  return (at) => filled(cursor, null, { x1: x(at), x2: x(at), visibility: "visible" });
}
