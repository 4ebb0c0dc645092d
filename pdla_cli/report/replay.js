
const { replay } = data, slider = byId("slider"), greedy = replay.greedy.at(-1);
const requests = words.onTheGround ? "orders" : "requests";
const sum = (values) => values.reduce((a, b) => a + b, 0);

function showProfit() {
  const offered = figures.profit + figures.cost, most = offered - Math.max(figures.lower_bound, figures.optimum_lower_bound ?? 0);
  const outcome = (profit) => `a ${profit < 0 ? "loss" : "profit"} of ${amount(Math.abs(Math.round(100 * profit) / 100))}`;
  byId("summary").textContent =
    `Deciding on each order as it came made ${outcome(figures.profit)}. Joining only those who pay for their own way ` +
    `makes ${outcome(offered - greedy)}. No plan, even with hindsight, makes more than ${amount(most)}.`;
  showFigure("profit", "Profit", figures.profit, amount);
  showFigure("revenue", "Revenue", figures.revenue, amount);
  showFigure("spent", "Spent", figures.spent, amount);
  showFigure("hindsight", "Profit with hindsight", figures.optimum == null ? null : offered - figures.optimum, amount);
}

function showCost() {
  const saving = greedy ? 1 - figures.cost / greedy : 0;
  const than = Math.abs(saving) < 5e-4 ? "the same as" : `${percent(Math.abs(saving))} ${saving > 0 ? "less" : "more"} than`;
  byId("summary").textContent =
    `Serving the ${requests} as they came cost ${amount(figures.cost)}, which is ${than} buying the cheapest each time. ` +
    `No plan, even with hindsight, costs less than ${amount(Math.max(figures.lower_bound, figures.optimum_lower_bound ?? 0))}.`;
  showFigure("cost", "Cost", figures.cost, amount);
  showFigure("greedy", "Buying the cheapest", greedy, amount);
  showFigure("optimum", figures.optimum_proved ? "Optimum" : "Best with hindsight", figures.optimum, amount);
  showFigure("lower_bound", "Lower bound", figures.lower_bound, amount);
}

function showPlan() {
  (figures.profit == null ? showCost : showProfit)();
  showFigure("length", "Built", replay.bought.metres && sum(replay.bought.metres), length);
  showFigure("requests", words.onTheGround ? "Orders" : "Requests", figures.requests);
  if (words.onTheGround && replay.bought.request) showFigure("joined", "Customers joined", replay.requests - replay.declined.length);
  showFigure("declined", words.onTheGround ? "Customers declined" : "Declined", replay.declined.length || null);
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
    nameX: requests,
    nameY: amount,
    ticksX: ticks.map((tick) => [tick, number(tick)]),
    lines: lines.filter((line) => line.points.length),
  });
}

function showPurchases(served) {
  const { name, amount: paid, metres, amountIs, request, advised } = replay.bought;
  const held = name.map((_, i) => i).filter((i) => (request?.[i] ?? replay.requests - 1) < served);
  const size = (own) => (metres ? length(sum(own.map((i) => metres[i]))) : number(own.length));
  const cost = (own) => amount(sum(own.map((i) => paid[i])));
  const latest = []; // The pieces of one street that one request needed make one row.
  for (const i of [...held].reverse()) {
    const last = latest.at(-1);
    if (metres && last && name[last[0]] === name[i] && request?.[last[0]] === request?.[i]) last.push(i);
    else if (latest.length < 6) latest.push([i]);
    else break;
  }
  fillTable(
    byId("latest"),
    [`Bought (${size(held)} in all)`, ...(metres ? ["Length"] : []), amountIs, ...(request ? [`${words.onTheGround ? "Order" : "Request"}, from 0`] : [])],
    latest.map((own) => [name[own[0]], ...(metres ? [size(own)] : []), cost(own), ...(request ? [request[own[0]] ?? ""] : [])]),
  );
  if (!advised) return;
  const row = (title, own) => [title, size(own), cost(own)];
  const taken = held.filter((i) => advised[i] >= 0.1);
  fillTable(byId("advice-table"), ["Things", metres ? "Length" : "Number", amountIs], [
    row("Advised and bought", taken),
    row("Bought, not advised", held.filter((i) => advised[i] < 0.1)),
    ["Advised, not bought", metres ? length(Math.max(replay.advisedInAll - sum(taken.map((i) => metres[i])), 0)) : replay.advisedInAll - taken.length, ""],
  ]);
}

function showReason(served) {
  byId("reason").hidden = !replay.reasons[served];
  if (!replay.reasons[served]) return;
  const [joined, cost, later, worth, reason] = replay.reasons[served];
  const besides = {
    "at risk": " It would have paid, but the guarantee held the sum back.", rule: " It was decided without the forecast, by what earlier requests had cost.", batch: " It was planned with others.",
  };
  const sums = cost == null ? "Nothing can serve it." : cost === 0 ? "Joining it costs nothing." : `Joining costs ${amount(cost)}, and later demand is expected to bring ${amount(later)} of that.`;
  byId("reason").textContent =
    `Order ${served - 1}${worth == null ? "" : `, worth ${amount(worth)},`} was ${joined ? "joined" : "declined"}. ${sums}${besides[reason] ?? ""}`;
}

const showMoment = showMap(replay.map, replay);
let markCost, player = null;

function update() {
  const step = Number(slider.value), served = replay.steps[step];
  const text = `${number(served)} of ${number(replay.requests)} ${requests}: cost ${amount(replay.cost[step])}, cheapest ${amount(replay.greedy[step])}`;
  filled(byId("status"), text, { "data-cost": replay.cost[step], "data-served": served });
  slider.setAttribute("aria-valuetext", text);
  markCost(served);
  showMoment(served);
  showPurchases(served);
  showReason(served);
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
byId("advice").hidden = !replay.bought.advised;
if (words.onTheGround && !figures.periods) byId("replay-title").textContent = "Order by order";
if (figures.profit != null) byId("cost-title").textContent = "Spent so far, with the revenue that was declined";
if (!replay.bought.request) byId("latest-title").textContent = "Bought by the end";
slider.max = replay.steps.length - 1;
slider.value = slider.max;
slider.oninput = update;
byId("play").onclick = togglePlay;
window.addEventListener("resize", layOut);
layOut();
