// The slider, and all that follows it.

const slider = byId("slider"), { soFar } = replay;
const showsMoney = isInMoney && soFar;
const states = statesOfTheRun();
let come = replay.requests; // how many requests have come, at the slider's step
let markStep, player = null;

const series = (values) => values.map((value, step) => [replay.steps[step], value]);

function costLines() {
  const isCurve = replay.bounds.length > 1; // A bound holds from its moment on, so it is drawn as stairs.
  const bounds = replay.bounds.flatMap(([at, bound], i) => [isCurve ? [at, replay.bounds[i - 1]?.[1] ?? 0] : [0, bound], [at, bound]]);
  return [
    { name: "this plan", colour: COLOURS.bought, points: series(replay.cost) },
    { name: "buying the cheapest", colour: COLOURS.greedy, dash: "7 4", points: series(replay.greedy ?? []) },
    { name: isCurve ? "lower bound" : "lower bound at the end", colour: COLOURS.bound, dash: "2 3", points: bounds },
  ];
}

function moneyLines() {
  return [
    { name: "profit", colour: COLOURS.bought, points: series(soFar.earned.map((earned, step) => difference(earned, soFar.spent[step]))) },
    { name: "earned", colour: COLOURS.built, dash: "2 3", points: series(soFar.earned) },
    { name: "spent", colour: COLOURS.greedy, dash: "7 4", points: series(soFar.spent) },
  ];
}

function drawRun() {
  return lineChart(byId("cost-chart"), {
    title: `The sums after each ${noun}. The slider's text has the figures.`,
    width: replay.requests,
    nameX: `${noun}s`,
    nameY: amount,
    ticksX: wholeTicks(replay.requests),
    lines: (showsMoney ? moneyLines() : costLines()).filter((line) => line.points.length),
  });
}

function sumsAt(step) {
  if (showsMoney) return [`spent ${amount(soFar.spent[step])}`, `earned ${amount(soFar.earned[step])}`];
  const penalties = replay.declined ? Math.max(difference(replay.cost[step], soFar.spent[step]), 0) : 0;
  const parts = penalties > 1e-8 * replay.cost[step] ? ` (${amount(soFar.spent[step])} spent, ${amount(penalties)} for declining)` : "";
  return [`cost ${amount(replay.cost[step])}${parts}`, replay.greedy && `cheapest ${amount(replay.greedy[step])}`];
}

function showStatus(step) {
  const date = when(soFar?.date?.[step]);
  const waiting = states.has("waiting") && `${number(soFar.waiting[step])} waiting`;
  const sums = [...sumsAt(step), waiting].filter(Boolean).join(", ");
  const text = `${number(replay.steps[step])} of ${counted(replay.requests, noun)}${date ? `, ${date}` : ""}: ${sums}`;
  filled(byId("status"), text, { "data-cost": replay.cost[step], "data-served": replay.steps[step] });
  slider.setAttribute("aria-valuetext", text);
}

function update() {
  come = replay.steps[Number(slider.value)];
  showStatus(Number(slider.value));
  markStep(come);
  map?.refresh();
  showPurchases(come, map);
  showReason(come);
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

function goToNextDeclined() {
  if (player) togglePlay();
  slider.value = nextDeclined(come);
  update();
}

(figures.periods ? showBacktest : showPlan)();
showFigure("moved", "Points moved, at most", figures.moved?.max, (most) => `${number(most)} ${figures.moved.unit}`);
byId("advice").hidden = !replay.advice;
byId("next-declined").hidden = !replay.declined;
byId("list-all-label").hidden = rowsOf(bought.name.map((_, i) => i), LATEST + 1).length <= LATEST;
if (words.onTheGround && !figures.periods) byId("replay-title").textContent = "Order by order";
if (showsMoney) byId("cost-title").textContent = "Money so far";

slider.max = replay.steps.length - 1;
slider.value = slider.max;
const map = showMap(replay.map, {
  states,
  describe,
  isBought: (i) => bought.at[i] <= come,
  isLatest: (request) => request === come - 1,
  stateOf: (request) => stateOf(request, come),
  factsOfThing: (name) => factsOfThing(name, come),
});
showOrders("could_be_joined", "profit", map);
showOrders("waiting", "deadline", map);

slider.oninput = update;
byId("list-all").onchange = update;
byId("play").onclick = togglePlay;
byId("next-declined").onclick = goToNextDeclined;
finishPage(() => {
  if (figures.periods) drawPeriods();
  markStep = drawRun();
  update();
});
