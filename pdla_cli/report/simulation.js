// The outlook of a simulation.

const { things, tables } = data, { scenarios } = figures;
const planned = scenarios.find((scenario) => scenario.take_up === figures.take_up);
const SHORT = 100, FEW = 20; // metres; rows
const share = (part) => `${Math.round(100 * part)}%`;
const piecesOf = byName(things.name);
const plannedCell = (heading) => tables.ours[1 + scenarios.indexOf(planned)][tables.ours[0].indexOf(heading)];

function drawProfits() {
  const line = (name, key, colour, dash) => ({ name, colour, dash, points: scenarios.map((s) => [s.take_up, s[key]]) });
  const most = scenarios.at(-1).take_up;
  const mark = lineChart(byId("profit-chart"), {
    title: `The mean profit at each ${figures.measure}. The table below has the figures.`,
    width: most,
    nameX: `true ${figures.measure}; the upright line is the planned one`,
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

// A street's chance is that of its likeliest piece. Its length and its turn are means over the futures.
const sizeOf = (i) => things.chance[i] * (things.metres?.[i] ?? 1);
const meanSize = (pieces) => sum(pieces.map(sizeOf));
const chanceOf = (pieces) => pieces.reduce((most, i) => Math.max(most, things.chance[i]), 0);
const turnOf = (pieces) => sum(pieces.map((i) => sizeOf(i) * things.turn[i])) / (meanSize(pieces) || 1);

function factsOfThing(name) {
  const pieces = piecesOf.get(name);
  if (!pieces) return "It was built in none of the futures.";
  return `The chance that it is built is ${share(chanceOf(pieces))}${things.metres ? `, for ${length(meanSize(pieces))} on average` : ""}.`;
}

// A town has hundreds of drives and footpaths with no name. The short ones share the last row.
function likelyInTurn() {
  const all = [...piecesOf].map(([name, pieces]) => ({ name, pieces, turn: turnOf(pieces) })).sort((a, b) => a.turn - b.turn);
  const isMinor = ({ name, pieces }) => things.metres && /^Unnamed street \d+$/.test(name) && meanSize(pieces) < SHORT;
  const minor = all.filter(isMinor);
  if (minor.length <= FEW) return all;
  const rest = { name: `${number(minor.length)} short streets with no name`, pieces: minor.flatMap(({ pieces }) => pieces) };
  return [...all.filter((street) => !isMinor(street)), rest];
}

function showLikely(map) {
  const listed = likelyInTurn();
  const header = things.metres ? ["Street", "Chance", "Mean length"] : ["Thing", "Chance"];
  const rows = listed.map(({ name, pieces }) => [name, share(chanceOf(pieces)), length(meanSize(pieces))].slice(0, header.length));
  fillTable(byId("likely"), header, rows, map && ((i) => map.showPieces(listed[i].name, listed[i].pieces)));

  const all = things.chance.map((_, i) => i);
  const size = (total) => (things.metres ? length(total) : number(total));
  const within = (low, high) => sum(all.filter((i) => low <= things.chance[i] && things.chance[i] < high).map((i) => things.metres?.[i] ?? 1));
  const bands = CHANCES.map(([title, low, high]) => `${size(within(low, high))} at ${title}`).reverse();
  byId("likely-in-all").textContent = `In all, ${size(meanSize(all))} on average. By their chance: ${bands.join(", ")}.` +
    (things.metres ? " A street's chance is that of its likeliest part." : "");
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
for (const word of document.querySelectorAll(".measure")) word.textContent = figures.measure;
const map = showMap(data.map, { factsOfThing });
showLikely(map);
finishPage(() => {
  drawProfits();
  map?.refresh();
});
