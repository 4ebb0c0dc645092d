// What became of each order, and why, in plain words. People count from 1.

const { orders } = replay;
const rowOf = new Map(orders?.number.map((request, row) => [request, row]));
const orderName = (request) => `${capitalised(noun)} ${number(request + 1)}`;
const joined = words.onTheGround ? "joined" : "served";

// Return how an order stands once so many have come. It is null if the order is not among them.
function stateOf(request, come) {
  const row = rowOf.get(request);
  const isPast = (step) => 0 <= step && step <= come;
  if (request >= come) return null;
  if (row == null) return "served";
  if (isPast(orders.cancelledAt[row])) return "cancelled";
  if (!isPast(orders.decidedAt[row])) return "waiting";
  return orders.served[row] ? "served" : "declined";
}

// Return the states in which some order is at some step.
function statesOfTheRun() {
  return new Set(orders?.number.flatMap((request, row) =>
    [request + 1, orders.decidedAt[row], replay.requests].map((come) => stateOf(request, come))));
}

function whyJoined(cost, later, reason) {
  if (reason === "batch") return "It was planned with the others of its batch.";
  if (reason === "together") return `It paid together with other waiting ${noun}s, and added ${amount(cost)} to their way.`;
  if (!cost) return "What was built already reached it.";
  const help = withoutDust(later) > 0 ? `, and later demand is expected to bring back ${amount(later)} of that` : "";
  return `Reaching it cost ${amount(cost)}${help}.`;
}

function whyDeclined(cost, later, worth, reason) {
  if (reason === "batch") return "The plan for its batch did better without it.";
  if (cost == null) return "Nothing that can be built reaches it.";
  const help = withoutDust(later) > 0 ? `later demand was expected to bring back ${amount(later)} of that` : "no later demand was expected to help";
  const verdicts = {
    "at risk": "It would have paid, but the guarantee did not allow that sum yet.",
    "max loss": "It would have paid, but the loss so far would have passed its limit.",
    rule: "The advice or the guarantee decided it, and not these sums.",
  };
  const verdict = verdicts[reason] ?? `That leaves ${amount(cost - later - worth)} more than it is worth.`;
  return `Reaching it would cost ${amount(cost)}, and ${help}. ${verdict}`;
}

// Tell an order's whole story, with what was decided after the step that is shown.
function storyOf(request) {
  const row = rowOf.get(request);
  if (row == null) return "";
  const wasCancelled = orders.cancelledAt[row] >= 0, wasServed = orders.served[row];
  const ending = wasCancelled ? " It was cancelled later." : "";
  if (!orders.why[row]) return `It was ${wasServed ? joined : "declined"}.${ending}`;

  const [, cost, later, worth, reason, date] = orders.why[row];
  const revenue = orders.revenue[row], connection = orders.connection?.[row];
  const day = when(date), waited = orders.decidedAt[row] > request + 1 && reason !== "batch" ? "waited, and " : "";
  const value = worth == null ? "" : `It ${isInMoney ? "brings" : "is worth"} ${amount(revenue)}${connection ? `, and costs ${amount(connection)} to connect` : ""}. `;
  if (reason === "cancelled") return `${value}It was cancelled while it waited.`;
  if (reason === "waiting") return `${value}It is waiting, until ${day} at the latest.`;
  const decision = `${value}It ${waited}was ${wasServed ? joined : "declined"}${day && replay.soFar.date ? ` on ${day}` : ""}.`;
  if (connection > revenue) return `${decision} No network could make that pay.${ending}`;
  return `${decision} ${wasServed ? whyJoined(cost, later, reason) : whyDeclined(cost, later, worth, reason)}${ending}`;
}

function describe(request) {
  return { name: orderName(request), about: orders?.about[rowOf.get(request)], facts: () => [storyOf(request)] };
}

function showReason(come) {
  const { name, about, facts } = describe(come - 1);
  byId("reason").hidden = !orders || !(replay.declined || orders.why.some(Boolean));
  byId("reason").textContent = come ? `${name}${about ? ` (${about})` : ""}. ${facts()[0]}` : `No ${noun} has come yet.`;
}

// Return the step at which the next declined order comes. After the last of them it is the first again.
function nextDeclined(come) {
  const isDeclined = (count) => {
    const row = rowOf.get(count - 1);
    return row != null && !orders.served[row] && orders.decidedAt[row] >= 0 && orders.why[row]?.[4] !== "cancelled";
  };
  const later = replay.steps.findIndex((count) => count > come && isDeclined(count));
  return later >= 0 ? later : replay.steps.findIndex(isDeclined);
}

// List a stream's orders that wait, or that would now pay.
function showOrders(id, last, map) {
  const listed = figures[id] ?? [];
  byId(id).hidden = !listed.length;
  if (!listed.length) return;
  const titles = { revenue: isInMoney ? "Revenue" : "Worth", connection_cost: "Connection", join_cost: "Cost to reach", [last]: capitalised(last) };
  const keys = Object.keys(titles).filter((key) => key in listed[0]);
  const cell = (value) => (typeof value === "number" ? amount(value) : when(value) ?? "–");
  const name = (order) => `${orderName(order.request)}${order.id == null ? "" : ` (${order.id})`}`;
  const rows = listed.map((order) => [name(order), ...keys.map((key) => cell(order[key]))]);
  const header = [capitalised(noun), ...keys.map((key) => titles[key])];
  fillTable(byId(id).querySelector("table"), header, rows, map && ((i) => map.showRequest(listed[i].request)));
}
