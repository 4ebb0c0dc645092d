// Line charts, as SVG.

function roundSteps(low, high, count) {
  const rough = (high - low || 1) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * (1 - 1e-9));
  const first = Math.floor(low / step + 1e-9), last = Math.max(Math.ceil(high / step - 1e-9), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

function wholeTicks(last) {
  const ticks = roundSteps(0, last, 4).filter((tick) => tick <= last && Number.isInteger(tick));
  return ticks.map((tick) => [tick, number(tick)]);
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
  const svg = draw(holder, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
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
