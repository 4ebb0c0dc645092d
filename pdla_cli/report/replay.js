
const { figures, notes, replay } = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const slider = byId("slider"), greedy = replay.greedy.at(-1);

function showFigure(key, name, value, text = number) {
  if (value == null) return;
  const tile = add(byId("figures"), "div");
  add(tile, "dt", name);
  add(tile, "dd", text(value), { "data-figure": key, "data-value": value });
}

function showPlan() {
  const saving = greedy ? 1 - figures.cost / greedy : 0;
  const than = Math.abs(saving) < 5e-4 ? "the same as" : `${percent(Math.abs(saving))} ${saving > 0 ? "less" : "more"} than`;
  byId("summary").textContent =
    `Serving the requests as they came cost ${number(figures.cost)}, which is ${than} buying the cheapest each time. ` +
    `No plan, even with hindsight, costs less than ${number(Math.max(figures.lower_bound, figures.optimum_lower_bound ?? 0))}.`;
  showFigure("cost", "Cost", figures.cost);
  showFigure("greedy", "Buying the cheapest", greedy);
  showFigure("optimum", figures.optimum_proved ? "Optimum" : "Best with hindsight", figures.optimum);
  showFigure("lower_bound", "Lower bound", figures.lower_bound);
  showFigure("requests", "Requests", figures.requests);
  showFigure("declined", "Declined", replay.declined.length || null);
}

const periodName = (period) => period.start.slice(0, { hour: 16, month: 7 }[figures.every] ?? 10).replace("T", " ");

function showBacktest() {
  const keys = ["requests", "greedy", "no_advice", "learnt", "optimum", "lower_bound"];
  byId("summary").textContent = figures.summary;
  byId("backtest").hidden = false;
  byId("replay-title").textContent = `The last ${figures.every}, ${periodName(figures.periods.at(-1))}, request by request`;
  showFigure("saving", "Saving, learnt advice", figures.saving, percent);
  showFigure("interval", "95% interval", figures.interval, (ends) => ends.map(percent).join(" to "));
  showFigure("saving_without_advice", "Saving, no advice", figures.saving_without_advice, percent);
  showFigure("saving_with_hindsight", "Saving, hindsight", figures.saving_with_hindsight, percent);
  showFigure("periods", "Periods", figures.periods.length);
  const header = ["Start", "Requests", "Cheapest", "No advice", "Learnt", "Hindsight", "Lower bound"];
  fillTable(byId("periods"), header, figures.periods.map((period) => [periodName(period), ...keys.map((key) => period[key])]));
}

function drawPeriods() {
  const { periods } = figures, holder = byId("period-chart");
  const saved = (key) => periods.map((period, i) => [i, period.greedy ? 1 - period[key] / period.greedy : 0]);
  const every = Math.ceil(periods.length / Math.max(holder.clientWidth / 150, 1));
  lineChart(holder, {
    title: "The saving in each period. The table below has the figures.",
    width: periods.length - 1,
    nameX: `start of the ${figures.every}`,
    nameY: percent,
    ticksX: periods.map((period, i) => [i, periodName(period)]).filter(([i]) => i % every === 0),
    lines: [
      { name: "learnt advice", colour: COLOURS.bought, points: saved("learnt") },
      { name: "no advice", colour: COLOURS.greedy, dash: "7 4", points: saved("no_advice") },
      { name: "hindsight", colour: COLOURS.bound, dash: "2 3", points: saved("optimum") },
    ],
  });
}

function drawCosts() {
  const series = (costs) => costs.map((cost, i) => [replay.steps[i], cost]);
  const isCurve = replay.bounds.length > 1; // A bound holds from its moment on, so it is drawn as stairs.
  const bounds = replay.bounds.flatMap(([at, bound], i) => [isCurve ? [at, replay.bounds[i - 1]?.[1] ?? 0] : [0, bound], [at, bound]]);
  const lines = [
    { name: "this plan", colour: COLOURS.bought, points: series(replay.cost) },
    { name: "buying the cheapest", colour: COLOURS.greedy, dash: "7 4", points: series(replay.greedy) },
    { name: isCurve ? "lower bound" : "lower bound at the end", colour: COLOURS.bound, dash: "2 3", points: bounds },
  ];
  const ticks = roundSteps(0, replay.requests, 4).filter((tick) => tick <= replay.requests && Number.isInteger(tick));
  return lineChart(byId("cost-chart"), {
    title: "The cost after each request. The slider's text has the figures.",
    width: replay.requests,
    nameX: "requests",
    nameY: number,
    ticksX: ticks.map((tick) => [tick, number(tick)]),
    lines: lines.filter((line) => line.points.length),
  });
}

function showPurchases(served) {
  const { name, amount, amountIs, request, advised } = replay.bought;
  const held = name.map((_, i) => i).filter((i) => (request?.[i] ?? replay.requests - 1) < served);
  const latest = held.slice(-6).reverse().map((i) => [name[i], amount[i], ...(request ? [request[i] ?? ""] : [])]);
  fillTable(byId("latest"), [`Bought (${number(held.length)} in all)`, amountIs, ...(request ? ["Request, from 0"] : [])], latest);
  if (!advised) return;
  const row = (title, own) => [title, own.length, own.reduce((sum, i) => sum + amount[i], 0)];
  const taken = held.filter((i) => advised[i] >= 0.1);
  fillTable(byId("advice-table"), ["Things", "Number", amountIs], [
    row("Advised and bought", taken),
    row("Bought, not advised", held.filter((i) => advised[i] < 0.1)),
    ["Advised, not bought", replay.advisedInAll - taken.length, ""],
  ]);
}

let markCost, showMoment = () => {}, player = null;

function update() {
  const step = Number(slider.value), served = replay.steps[step];
  const text = `${number(served)} of ${number(replay.requests)} requests: cost ${number(replay.cost[step])}, cheapest ${number(replay.greedy[step])}`;
  filled(byId("status"), text, { "data-cost": replay.cost[step], "data-served": served });
  slider.setAttribute("aria-valuetext", text);
  markCost(served);
  showMoment(served);
  showPurchases(served);
}

function togglePlay() {
  clearInterval(player);
  byId("play").textContent = player ? "Play" : "Pause";
  if (player) return (player = null);
  if (slider.value === slider.max) slider.value = 0;
  player = setInterval(() => {
    slider.value = Number(slider.value) + Math.ceil(slider.max / 250);
    update();
    if (slider.value === slider.max) togglePlay();
  }, Math.min(Math.max(10000 / slider.max, 40), 600));
}

function layOut() {
  if (figures.periods) drawPeriods();
  markCost = drawCosts();
  update();
}

(figures.periods ? showBacktest : showPlan)();
showFigure("moved", "Points moved, at most", figures.moved?.max, (most) => `${number(most)} ${figures.moved.unit}`);
for (const note of notes) add(byId("notes"), "li", note);
byId("notes-section").hidden = !notes.length;
byId("advice").hidden = !replay.bought.advised;
byId("map-panel").hidden = !replay.map;
if (!replay.bought.request) byId("latest-title").textContent = "Bought by the end";
if (replay.map) {
  document.querySelector(".panels").classList.add("mapped");
  showMoment = startMap(byId("map"), byId("layers"), replay.map, replay);
}
slider.max = replay.steps.length - 1;
slider.value = slider.max;
slider.oninput = update;
byId("play").onclick = togglePlay;
window.addEventListener("resize", layOut);
layOut();
