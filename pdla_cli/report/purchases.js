// The tables of what was bought, and of how that compares with the advice.

const LATEST = 6; // rows, unless all are asked for
const { bought } = replay;
const piecesOf = byName(bought.name);

const sizeOf = (pieces) => (bought.metres ? length(sum(pieces.map((i) => bought.metres[i]))) : number(pieces.length));
const costOf = (pieces) => amount(sum(pieces.map((i) => bought.amount[i])));

function factsOfThing(name, come) {
  const held = (piecesOf.get(name) ?? []).filter((i) => bought.at[i] <= come);
  if (!held.length) return bought.metres ? "Nothing is built here so far." : "It is not bought so far.";
  if (bought.metres) return `${sizeOf(held)} built so far, for ${costOf(held)}.`;
  const request = bought.request?.[held[0]];
  return request == null ? `Bought, for ${costOf(held)}.` : `Bought for ${noun} ${number(request + 1)}.`;
}

// Return the latest purchases first. The pieces of one street that one request needed make one row.
function rowsOf(held, most) {
  const rows = [];
  for (const i of [...held].reverse()) {
    const last = rows.at(-1)?.[0];
    const goesWithLast = bought.metres && bought.name[last] === bought.name[i] && bought.request?.[last] === bought.request?.[i];
    if (goesWithLast) rows.at(-1).push(i);
    else if (rows.length < most) rows.push([i]);
    else break;
  }
  return rows;
}

function showAdvice(held) {
  const { followed, inAll } = replay.advice;
  const taken = held.filter((i) => followed[i]), others = held.filter((i) => !followed[i]);
  const left = bought.metres ? length(Math.max(inAll - sum(taken.map((i) => bought.metres[i])), 0)) : inAll - taken.length;
  fillTable(byId("advice-table"), ["Things", bought.metres ? "Length" : "Number", bought.amountIs], [
    ["Advised and bought", sizeOf(taken), costOf(taken)],
    ["Bought, not advised", sizeOf(others), costOf(others)],
    ["Advised, not bought", left, ""],
  ]);
}

function showPurchases(come, map) {
  const held = bought.name.map((_, i) => i).filter((i) => bought.at[i] <= come);
  const listsAll = byId("list-all").checked;
  const rows = rowsOf(held, listsAll ? Infinity : LATEST);
  const cause = ([i]) => (bought.request[i] == null ? "" : bought.request[i] + 1);
  const columns = [
    [`Bought (${sizeOf(held)} in all)`, ([i]) => bought.name[i]],
    bought.metres && ["Length", sizeOf],
    [bought.amountIs, costOf],
    bought.request && [capitalised(noun), cause],
  ].filter(Boolean);
  const cells = rows.map((pieces) => columns.map(([, cell]) => cell(pieces)));
  fillTable(byId("latest"), columns.map(([title]) => title), cells, map && ((i) => map.showPieces(cells[i][0], rows[i])));
  byId("latest-title").textContent = !bought.request ? "Bought by the end" : listsAll ? "All purchases, the latest first" : "Latest purchases";
  if (replay.advice) showAdvice(held);
}
