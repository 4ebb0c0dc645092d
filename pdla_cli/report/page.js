"use strict";
// What every page needs: its data, its words for numbers, and ways to add text and tables.

// Colours are told apart by lightness too, and lines by their dashes. Most are Okabe and Ito's.
const COLOURS = {
  bought: "#0b3c6e", advice: "#f2b84b", request: "#d55e00", declined: "#111111", built: "#009e73",
  street: "#c2c2c2", greedy: "#d55e00", bound: "#666666", plain: "#56b4e9", premises: "#b9a9a0",
  waiting: "#7b3294", picked: "#e6007e",
};

const number = (value) =>
  value.toLocaleString("en-GB", Math.abs(value) >= 1e4 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
const percent = (part) => `${(Math.round(1000 * part) / 10 + 0).toFixed(1)}%`;

const data = JSON.parse(document.getElementById("data").textContent), { figures, notes, words } = data;
const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const when = (moment) => moment?.replace("T", " ").replace(/(:\d\d):00$/, "$1");
const withoutDust = (value) => (words.onTheGround ? Math.round(1e4 * value) / 1e4 + 0 : value);
// The replay's sums have ten digits, so a difference beyond those is rounding, however large the currency's numbers.
const difference = (a, b) => (Math.abs(a - b) <= 1e-9 * Math.abs(a) ? 0 : a - b);
const amount = (value) =>
  `${number(words.onTheGround && Math.abs(value) >= 100 ? Math.round(value) : withoutDust(value))}\u00a0${words.unit}`.trim();
const outcome = (profit) => `a ${withoutDust(profit) < 0 ? "loss" : "profit"} of ${amount(Math.abs(profit))}`;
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

// If there is a `pick`, a click on a row calls it with the row's number.
function fillTable(table, header, rows, pick) {
  table.replaceChildren();
  const top = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  for (const name of header) add(top, "th", name, { scope: "col" });
  rows.forEach((cells, i) => {
    const row = add(body, "tr");
    const [first, ...others] = cells.map((cell) => (typeof cell === "number" ? number(cell) : cell));
    if (pick) {
      add(add(row, "td"), "button", first, { type: "button", title: "Show it on the map" });
      row.onclick = () => pick(i);
    } else {
      add(row, "td", first);
    }
    for (const cell of others) add(row, "td", cell);
  });
}

function showFigure(key, name, value, text = number) {
  if (value == null) return;
  const tile = add(byId("figures"), "div");
  add(tile, "dt", name);
  add(tile, "dd", text(value).replace("\u00a0", " "), { "data-figure": key, "data-value": value });
}

function showList(id, items) {
  for (const item of items) add(byId(id), "li", item);
  byId(`${id}-section`).hidden = !items.length;
}

function drawBalance() {
  const { years } = figures, last = years.length - 1;
  const hasRange = data.cash.table[0].includes("1 in 10 below");
  lineChart(byId("cash-chart"), {
    title: "The balance at the end of each year. The table has the figures.",
    width: last,
    nameX: "year",
    nameY: amount,
    ticksX: wholeTicks(last),
    band: hasRange ? { name: "four futures in five", points: years.map((y) => [y.year, y.balance_low, y.balance_high]) } : null,
    lines: [{ name: "balance", colour: COLOURS.bought, points: years.map((y) => [y.year, y.balance]) }],
  });
}

function showCash() {
  const [header, ...rows] = data.cash.table;
  byId("cash").hidden = false;
  byId("cash-summary").textContent = data.cash.rows.map(([name, text]) => `${capitalised(name)}: ${text}.`).join(" ");
  showFigure("peak_cash", "Peak cash", figures.peak_cash, (peak) => amount(figures.runs ? Number(peak.toPrecision(3)) : peak));
  showFigure("payback", "Pays back", figures.payback ?? "", (year) => (year === "" ? "never" : `in year ${year}`));
  fillTable(byId("years"), header.map(capitalised), rows);
}

// Paper cannot be clicked, so what is folded away is opened for it.
function unfoldForPrinting() {
  let folded = [];
  window.addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    for (const details of folded) details.open = true;
  });
  window.addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
}

// End a page's script. `layOut` draws its own charts, and makes all agree with its controls.
function finishPage(layOut) {
  if (data.cash) showCash();
  showList("prices", Object.entries(figures.assumptions).map(([name, text]) => `${capitalised(name)}: ${text}`));
  showList("notes", notes);
  for (const heading of document.querySelectorAll(".in-money")) heading.append(words.unit && `, in ${words.unit}`);
  unfoldForPrinting();

  function layOutAll() {
    if (data.cash) drawBalance();
    layOut();
  }
  // After Back a browser may put old values into the controls, and tells of that by no event but this.
  window.addEventListener("pageshow", () => setTimeout(layOutAll));
  window.addEventListener("resize", layOutAll);
  layOutAll();
}
