// Find streets, sites, routers and requests on the map: by pointing, by a search, or from a table.
// A target has a `name`, `lines` and `dots`. `facts()` gives its figures, and a search also reads its `about`.

const NEAR = 9; // pixels within which the pointer is at a target
const MATCHES = 8; // that a search lists

function waysOf(map, run) {
  const { of, name, metres, cost, closed } = map.ways;
  const facts = (k) => [
    [metres && `${length(metres[k])} long`, cost?.[k] && `${amount(cost[k])} to build`].filter(Boolean).join(", "),
    closed?.[k] ? `${length(closed[k])} may not be dug.` : "",
    map.areEdges ? run.factsOfThing(name[k]) : "",
  ];
  const ways = name.map((own, k) => ({ name: own, lines: [], dots: [], facts: () => facts(k) }));
  of.forEach((k, i) => ways[k].lines.push(...map.streets.slice(4 * i, 4 * i + 4)));
  return ways;
}

function spotsOf(map, run) {
  const { xy, name, cost, links } = map.spots;
  const facts = (k) => [
    [cost[k] != null && `Costs ${amount(cost[k])}`, links && counted(links[k], "link")].filter(Boolean).join(", "),
    run.factsOfThing(name[k]),
  ];
  return name.map((own, k) => ({ name: own, lines: [], dots: xy.slice(2 * k, 2 * k + 2), facts: () => facts(k) }));
}

function requestsOf(map, run) {
  const targets = new Map();
  map.dotRequests.forEach((request, i) => {
    if (!targets.has(request)) targets.set(request, { ...run.describe(request), request, lines: [], dots: [] });
    targets.get(request).dots.push(map.dots[2 * i], map.dots[2 * i + 1]);
  });
  return targets;
}

function distanceTo({ lines, dots }, [x, y]) {
  let least = Infinity;
  for (let at = 0; at < dots.length; at += 2) least = Math.min(least, (x - dots[at]) ** 2 + (y - dots[at + 1]) ** 2);
  for (let at = 0; at < lines.length; at += 4) {
    const dx = lines[at + 2] - lines[at], dy = lines[at + 3] - lines[at + 1];
    const across = x - lines[at], down = y - lines[at + 1];
    const along = Math.min(Math.max((across * dx + down * dy) / (dx * dx + dy * dy || 1), 0), 1);
    least = Math.min(least, (across - along * dx) ** 2 + (down - along * dy) ** 2);
  }
  return Math.sqrt(least);
}

// The tip stands beside a place on the canvas, on the side that has more room.
function showTip(target, x, y) {
  const tip = byId("tip"), { clientWidth: width, clientHeight: height } = byId("map");
  tip.hidden = !target;
  if (!target) return;
  tip.replaceChildren();
  for (const text of [target.name, target.about, ...target.facts()].filter(Boolean)) add(tip, "div", text);
  Object.assign(tip.style, { left: 0, top: 0 });
  const left = x < width / 2 ? x + 14 : x - 14 - tip.offsetWidth;
  const top = y < height / 2 ? y + 14 : y - 14 - tip.offsetHeight;
  Object.assign(tip.style, { left: `${Math.max(Math.min(left, width - tip.offsetWidth), 0)}px`, top: `${Math.max(top, 0)}px` });
}

// Case and accents do not count. A whole name comes first, then one that starts with the text.
function matchesOf(targets, text) {
  const plain = (own) => own.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ß", "ss");
  const wanted = plain(text.trim());
  const ranks = [[], [], [], []];
  for (const target of wanted ? targets : []) {
    const [name, about] = (target.plain ??= [plain(target.name), plain(`${target.about ?? ""} · `)]);
    const tests = [name === wanted, about.includes(`: ${wanted} · `), name.startsWith(wanted), name.includes(wanted) || about.includes(wanted)];
    ranks[tests.indexOf(true)]?.push(target);
  }
  return ranks.flat();
}

function startSearch(targets, show) {
  const search = byId("search"), list = byId("found");
  search.oninput = () => {
    const matches = matchesOf(targets, search.value);
    list.replaceChildren();
    for (const target of matches.slice(0, MATCHES)) {
      const text = target.about ? `${target.name} (${target.about.slice(0, 60)})` : target.name;
      add(list, "button", text, { type: "button" }).onclick = () => show(target);
    }
    if (matches.length > MATCHES) add(list, "span", `and ${number(matches.length - MATCHES)} more`);
    if (!matches.length && search.value.trim()) add(list, "span", "Nothing on the map has that name.");
  };
  search.onkeydown = (event) => event.key === "Enter" && list.querySelector("button")?.click();
}

// Besides what `startMap` needs, `run` has `factsOfThing(name)` and `describe(request)`. Returns null if there is no map.
function showMap(map, run) {
  byId("map-panel").hidden = !map;
  document.querySelector(".panels").classList.toggle("mapped", Boolean(map));
  if (!map) return null;
  const canvas = byId("map"), painter = startMap(canvas, byId("layers"), map, run);
  const requests = requestsOf(map, run);
  const spots = map.spots ? spotsOf(map, run) : [], ways = map.ways ? waysOf(map, run) : [];
  const things = new Map((map.areEdges ? ways : spots).map((target) => [target.name, target]));
  const targets = [...spots, ...ways, ...requests.values()];

  const tellOfThePicked = () => showTip(painter.picked(), 0, 0);

  // Customers stand beside their streets, so a dot wins over a line that is only a little nearer.
  function point(event) {
    const place = painter.placeOf(event);
    let best = null, least = NEAR;
    for (const target of targets) {
      if (target.request != null && !run.stateOf(target.request)) continue;
      const pixels = painter.pixels(distanceTo(target, place)) - (target.dots.length ? NEAR / 2 : 0);
      if (pixels < least) [best, least] = [target, pixels];
    }
    if (best) showTip(best, event.offsetX, event.offsetY);
    else tellOfThePicked();
  }

  function show(target) {
    if (!target) return;
    painter.pick(target);
    canvas.scrollIntoView({ block: "nearest" });
  }

  canvas.addEventListener("pointerdown", point);
  canvas.addEventListener("pointermove", (event) => event.buttons || point(event));
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && tellOfThePicked());
  canvas.addEventListener("moved", tellOfThePicked);
  startSearch(targets, show);
  return {
    refresh() {
      tellOfThePicked();
      painter.refresh();
    },
    showRequest: (request) => show(requests.get(request)),
    // Show just these purchases of the thing with this name.
    showPieces(name, pieces) {
      const size = map.areEdges ? 4 : 2, places = pieces.flatMap((i) => map.bought.slice(size * i, size * (i + 1)));
      show({ facts: () => [], ...things.get(name), name, [map.areEdges ? "lines" : "dots"]: places, [map.areEdges ? "dots" : "lines"]: [] });
    },
  };
}

// Return, for each of these names, the numbers of its entries.
function byName(names) {
  const groups = new Map();
  names.forEach((name, i) => (groups.get(name) ?? groups.set(name, []).get(name)).push(i));
  return groups;
}
