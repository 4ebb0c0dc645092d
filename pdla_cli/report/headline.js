// The top of the page for a plan, a stream's status or a backtest.

const { replay } = data;
const noun = words.onTheGround ? "order" : "request";
const isInMoney = figures.profit != null;
const leastCost = Math.max(figures.lower_bound ?? 0, figures.optimum_lower_bound ?? 0);

function showMoney() {
  showFigure("profit", "Profit", figures.profit, amount);
  showFigure("revenue", figures.years ? "Revenue, at present value" : "Revenue", figures.revenue, amount);
  showFigure("spent", "Spent", figures.spent, amount);
}

// A solver's cost is what it spent and what it declined. So each plan's profit and cost have the same sum.
const profitAt = (cost) => difference(figures.profit + figures.cost, cost);

function showProfit() {
  const most = withoutDust(profitAt(leastCost));
  const atBest = most > 0 ? `makes more than ${amount(most)}` : most < 0 ? `loses less than ${amount(-most)}` : "makes a profit";
  showMoney();
  showFigure("hindsight", "Profit with hindsight", figures.optimum == null ? null : profitAt(figures.optimum), amount);
  return [
    `Deciding on the orders as they came made ${outcome(figures.profit)}.`,
    `Joining only those who pay for their own way makes ${outcome(profitAt(replay.greedy.at(-1)))}.`,
    `No plan, even with hindsight, ${atBest}.`,
  ];
}

function showCost() {
  const greedy = replay.greedy.at(-1), saving = greedy ? 1 - figures.cost / greedy : 0;
  const than = Math.abs(saving) < 5e-4 ? "the same as" : `${percent(Math.abs(saving))} ${saving > 0 ? "less" : "more"} than`;
  showFigure("cost", "Cost", figures.cost, amount);
  showFigure("greedy", "Buying the cheapest", greedy, amount);
  showFigure("optimum", figures.optimum_proved ? "Optimum" : "Best with hindsight", figures.optimum, amount);
  showFigure("lower_bound", "Lower bound", figures.lower_bound, amount);
  return [
    `Serving the ${noun}s as they came cost ${amount(figures.cost)}, which is ${than} buying the cheapest each time.`,
    `No plan, even with hindsight, costs less than ${amount(leastCost)}.`,
  ];
}

function showStanding() {
  const result = isInMoney ? `made ${outcome(figures.profit)}` : `cost ${amount(figures.cost)}`;
  const paying = figures.could_be_joined.length;
  if (isInMoney) showMoney();
  else showFigure("cost", "Cost", figures.cost, amount);
  return [
    `${figures.date ? `By ${when(figures.date)}` : "So far"}, ${counted(replay.requests, noun)} ${result}.`,
    paying ? `Of those that were declined, ${number(paying)} would now pay.` : "",
  ];
}

function adviceSaving() {
  const { costWithout, arePremises } = replay.advice ?? {};
  if (costWithout == null) return "";
  const subject = arePremises ? "the list of premises" : "the advice";
  const saved = difference(costWithout, replay.cost.at(-1));
  const without = isInMoney ? `makes ${outcome(profitAt(costWithout))}` : `costs ${amount(costWithout)}`;
  if (saved === 0) return `${capitalised(subject)} saved nothing: the result is the same without it.`;
  if (saved > 0) return `${capitalised(subject)} saved ${amount(saved)}: without it, the same run ${without}.`;
  return `${capitalised(subject)} saved nothing, and cost ${amount(-saved)}: without it, the same run ${without}.`;
}

function showPlan() {
  const sentences = figures.counts ? showStanding() : isInMoney ? showProfit() : showCost();
  const counts = figures.counts ?? { joined: replay.requests - replay.declined, declined: replay.declined };
  if (replay.hasGroups) sentences.push(`Each ${noun} is a group of places, and to join one member of it is enough.`);
  byId("summary").textContent = [...sentences, adviceSaving()].filter(Boolean).join(" ");
  showFigure("length", "Built", replay.bought.metres && sum(replay.bought.metres), length);
  showFigure("requests", `${capitalised(noun)}s`, figures.requests);
  if (words.onTheGround && replay.orders) showFigure("joined", "Customers joined", counts.joined);
  showFigure("declined", words.onTheGround ? "Customers declined" : "Declined", counts.declined || null);
  showFigure("waiting", "Waiting", counts.waiting || null);
  showFigure("cancelled", "Cancelled", counts.cancelled || null);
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
  const title = (period, i) => `${periodName(period)}${i ? "" : " (left out)"}`;
  fillTable(byId("periods"), header, figures.periods.map((period, i) => [title(period, i), ...keys.map((key) => period[key])]));
  byId("first-period").textContent = `The first ${figures.every} has nothing to learn from, so the savings at the top leave it out.`;
  byId("advice-saving").textContent = adviceSaving();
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
