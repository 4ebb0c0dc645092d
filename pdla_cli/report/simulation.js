
const { things, map, tables } = data, { scenarios } = figures;
const planned = scenarios.find((scenario) => scenario.take_up === figures.take_up);
const share = (part) => `${Math.round(100 * part)}%`;
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const plannedCell = (heading) => tables.ours[1 + scenarios.indexOf(planned)][tables.ours[0].indexOf(heading)];

function drawProfits() {
  const line = (name, key, colour, dash) => ({ name, colour, dash, points: scenarios.map((s) => [s.take_up, s[key]]) });
  const most = scenarios.at(-1).take_up;
  const mark = lineChart(byId("profit-chart"), {
    title: "The mean profit at each take-up. The table below has the figures.",
    width: most,
    nameX: "true take-up; the upright line is the planned one",
    nameY: amount,
    ticksX: roundSteps(0, most, 5).filter((tick) => tick <= most + 1e-9).map((tick) => [tick, share(tick)]),
    band: !tables.ours[0].includes("1 in 10 below") ? null : { name: "four futures in five", points: scenarios.map((s) => [s.take_up, s.profit_low, s.profit_high]) },
    lines: [
      line("this plan", "profit", COLOURS.bought),
      line("fixed plan", "profit_fixed_plan", COLOURS.built, "9 3 2 3"),
      line("sign-up", "profit_sign_up", "#cc79a7", "12 4"),
      line("cheapest", "profit_cheapest", COLOURS.greedy, "7 4"),
      line("everyone", "profit_everyone", COLOURS.bound, "2 3"),
    ],
  });
  mark(figures.take_up);
}

// Streets by name if they have any, and else by their chance. Sites one by one.
function showLikely() {
  const { name, chance, metres } = things, all = chance.map((_, i) => i);
  const total = (own, weight = () => 1) => own.reduce((sum, i) => sum + metres[i] * weight(i), 0);
  if (!metres) {
    const first = all.sort((a, b) => chance[b] - chance[a]).slice(0, 10);
    return fillTable(byId("likely"), [`The likeliest of ${number(all.length)}`, "Chance"], first.map((i) => [name[i], share(chance[i])]));
  }
  const streets = new Map();
  for (const i of all) if (name[i]) streets.set(name[i], (streets.get(name[i]) ?? 0) + metres[i] * chance[i]);
  const longest = [...streets].sort((a, b) => b[1] - a[1]).slice(0, 6);
  const bands = CHANCES.map(([title, low, high]) => [`All, at a chance of ${title}`, total(all.filter((i) => low <= chance[i] && chance[i] < high))]);
  const rows = [...longest.map(([street, sum]) => [`${street}, on average`, sum]), ...bands.reverse(), ["All, on average", total(all, (i) => chance[i])]];
  fillTable(byId("likely"), ["Streets", "Length"], rows.map(([title, sum]) => [title, length(sum)]));
}

byId("summary").textContent = figures.summary;
showFigure("profit", "Expected profit", planned.profit, () => `${plannedCell("profit")} ${words.unit}`.trim());
showFigure("margin", "Give or take", planned.margin, () => `${plannedCell("give or take")} ${words.unit}`.trim());
showFigure("chance_of_loss", "Chance of a loss", planned.chance_of_loss, share);
showFigure("break_even", scenarios[0].profit > 0 ? "Pays even at" : "Breaks even at", figures.break_even, share);
showFigure("runs", "Futures drawn", figures.runs);
for (const [id, [header, ...rows]] of [["scenarios", tables.ours], ["rivals", tables.rivals]]) {
  fillTable(byId(id), header.map(capitalised), rows);
}
for (const heading of document.querySelectorAll(".in-money")) heading.append(words.unit && `, in ${words.unit}`);
showLikely();
showMap(map, { requests: 0, declined: [], bought: {} });
window.addEventListener("resize", drawProfits);
drawProfits();
