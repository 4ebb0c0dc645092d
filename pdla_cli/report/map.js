// The map: how it is painted and moved.

const CHANCES = [ // of being built: a name, its bounds, a colour and a width
  ["under 50%", 0, 0.5, COLOURS.advice, 1.6], ["50 to 90%", 0.5, 0.9, "#2f93d0", 2.2], ["90% or more", 0.9, Infinity, COLOURS.bought, 2.8],
];

const ON_THE_GROUND = { built: "already there", bought: "built", requests: "customers", "latest request": "latest order", root: "start" };

// Edges are lists of x1, y1, x2, y2, and places lists of x, y. `run` says how things stand at the moment:
// `isBought(i)` for a purchase, and `stateOf(number)` and `isLatest(number)` for a request.
function startMap(canvas, legend, map, run) {
  const boxes = new Map(), pointers = new Map();
  const isHidden = (name) => !boxes.get(name).checked;
  const view = { x: 0, y: 0, scale: 1 }, isLarge = map.streets.length + map.dots.length > 20000;
  // What the slider does not change is painted once for each view, and the rest over a copy of that.
  const [ground, whole] = [0, 1].map(() => document.createElement("canvas"));
  let pen, painted = null, picked = null, moment = 0, waiting = false, settling = null, fitted = 1;

  const all = () => true;
  const isPlaced = (list, at, size) => list[at] > map.nowhere && list[at + size - 1] > map.nowhere;

  // One long path is far slower to paint than many short ones.
  function inParts(count, wanted, trace, finish) {
    let traced = 0;
    pen.beginPath();
    for (let i = 0; i < count; i++) {
      if (!wanted(i)) continue;
      trace(i);
      if (++traced % 4 === 0) finish(), pen.beginPath();
    }
    finish();
  }

  function lines(list, wanted, colour, pixels) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: pixels / view.scale, lineCap: pixels <= 1.5 ? "butt" : isLarge ? "square" : "round" });
    inParts(list.length / 4, (i) => wanted(i) && isPlaced(list, 4 * i, 4), (i) => {
      pen.moveTo(list[4 * i], list[4 * i + 1]);
      pen.lineTo(list[4 * i + 2], list[4 * i + 3]);
    }, () => pen.stroke());
  }

  function marks(list, wanted, shape, colour, pixels) {
    const r = pixels / view.scale, isOutline = "×○◇".includes(shape);
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.5 / view.scale, lineCap: "butt" });
    inParts(list.length / 2, (i) => wanted(i) && isPlaced(list, 2 * i, 2), (i) => {
      const x = list[2 * i], y = list[2 * i + 1];
      if (shape === "■" || pixels < 1.5) pen.fillRect(x - r, y - r, 2 * r, 2 * r);
      else if (shape === "▲") pen.moveTo(x, y - 1.3 * r), pen.lineTo(x + 1.2 * r, y + r), pen.lineTo(x - 1.2 * r, y + r);
      else if (shape === "◇") pen.moveTo(x - r, y), pen.lineTo(x, y - r), pen.lineTo(x + r, y), pen.lineTo(x, y + r), pen.closePath();
      else if (shape === "×") pen.moveTo(x - r, y - r), pen.lineTo(x + r, y + r), pen.moveTo(x - r, y + r), pen.lineTo(x + r, y - r);
      else pen.moveTo(x + r, y), pen.arc(x, y, r, 0, 2 * Math.PI);
    }, () => (isOutline ? pen.stroke() : pen.fill()));
  }

  const things = (list, wanted, colour, width) =>
    map.areEdges ? lines(list, wanted, colour, width) : marks(list, wanted, "■", colour, 1.5 + width * Math.min(1, 12 / Math.sqrt(list.length / 2)));
  const isIn = (state) => (i) => run.stateOf(map.dotRequests[i]) === state;
  const mayBe = (state) => map.dots.length && run.states.has(state);
  const dot = map.dotRequests.length > 1500 ? 1.4 : 2.4, thing = map.areEdges ? "━" : "■";
  const links = map.seats.flatMap((site, i) => (site < 0 ? Array(4).fill(map.nowhere) : [...map.dots.slice(2 * i, 2 * i + 2), ...map.sites.slice(2 * site, 2 * site + 2)]));
  const layers = [
    ["premises", "●", COLOURS.premises, map.premises.length, (colour) => marks(map.premises, all, "●", colour, Math.min(dot, map.premises.length > 1500 ? 1 : 1.6))],
    ["advice", thing, COLOURS.advice, map.advised.length, (colour) => {
      for (const [low, high, width] of [[0.1, 0.3, 1.5], [0.3, 0.5, 3.5], [0.5, Infinity, isLarge ? 4.5 : 6.5]]) {
        things(map.advised, (i) => low <= map.advice[i] && map.advice[i] < high, colour, width);
      }
    }],
    ["sent to", "─", COLOURS.plain, links.length, (colour) => lines(links, isIn("served"), colour, 0.8)],
    ["sites", "■", "#8a8a8a", map.sites.length, (colour) => marks(map.sites, all, "■", colour, 2.5)],
    ["built", thing, COLOURS.built, map.built.length, (colour) => things(map.built, all, colour, 4)],
    ...CHANCES.map(([name, low, high, colour, width]) => [name, thing, colour, map.chance, () => {
      things(map.bought, (i) => low <= map.chance[i] && map.chance[i] < high, colour, map.areEdges ? width : 2 * width);
    }]),
    ["bought", thing, COLOURS.bought, !map.chance && map.bought.length, (colour) => things(map.bought, run.isBought, colour, map.areEdges ? 2.2 : 4)],
    ["requests", "●", COLOURS.request, map.dots.length, (colour) => marks(map.dots, isIn("served"), "●", colour, dot)],
    ["declined", "×", COLOURS.declined, mayBe("declined"), (colour) => marks(map.dots, isIn("declined"), "×", colour, dot + 0.6)],
    ["waiting", "◇", COLOURS.waiting, mayBe("waiting"), (colour) => marks(map.dots, isIn("waiting"), "◇", colour, dot + 1.6)],
    ["cancelled", "○", COLOURS.bound, mayBe("cancelled"), (colour) => marks(map.dots, isIn("cancelled"), "○", colour, dot + 0.6)],
    ["latest request", "○", "#000000", map.dots.length, (colour) => marks(map.dots, (i) => run.isLatest(map.dotRequests[i]), "○", colour, 9)],
    ["root", "▲", "#000000", map.roots.length, (colour) => marks(map.roots, all, "▲", colour, 7)],
  ].filter((layer) => layer[3]);

  function scaleBar(ratio) {
    const metres = roundSteps(0, (60 * map.metres) / view.scale, 1)[1], length = (metres * view.scale) / map.metres;
    pen.setTransform(ratio, 0, 0, ratio, 10, canvas.height - 12 * ratio);
    Object.assign(pen, { fillStyle: "#1b1b1b", font: "12px system-ui, sans-serif" });
    pen.fillRect(0, 0, length, 2);
    pen.fillText(metres < 1000 ? `${number(metres)} m` : `${number(metres / 1000)} km`, 0, -5);
  }

  function paintOn(target, under, moving) {
    const ratio = window.devicePixelRatio || 1, zoom = ratio * view.scale;
    Object.assign(target, { width: canvas.width, height: canvas.height });
    pen = target.getContext("2d");
    if (under) pen.drawImage(under, 0, 0);
    pen.setTransform(zoom, 0, 0, zoom, canvas.width / 2 - zoom * view.x, canvas.height / 2 - zoom * view.y);
    if (!moving) lines(map.streets, all, COLOURS.street, isLarge ? 1 / ratio : 1);
    for (const [name, , colour, , layer] of layers) {
      if (!isHidden(name) && moving !== ["premises", "advice", "sites", "built"].includes(name)) layer(colour);
    }
  }

  // While a large map is being moved, its last picture is only shifted and stretched.
  function paint(mayWait) {
    const ratio = window.devicePixelRatio || 1;
    waiting = false;
    if (matchMedia("print").matches && painted) return; // Paper takes the picture that the screen had.
    if (!canvas.clientWidth || !canvas.clientHeight) return;
    Object.assign(canvas, { width: Math.round(ratio * canvas.clientWidth), height: Math.round(ratio * canvas.clientHeight) });
    const now = { ...view, moment, setting: [canvas.width, canvas.height, ...[...boxes.keys()].filter(isHidden)].join() };
    const isSame = (...names) => painted && names.every((name) => painted[name] === now[name]);
    clearTimeout(settling);
    if (mayWait && isLarge && isSame("setting", "moment") && !isSame("x", "y", "scale")) {
      settling = setTimeout(() => paint(false), 150);
    } else {
      if (!isSame("setting", "x", "y", "scale")) paintOn(ground, null, false);
      paintOn(whole, ground, true);
      painted = now;
    }
    const stretch = view.scale / painted.scale, zoom = ratio * view.scale;
    pen = canvas.getContext("2d");
    pen.setTransform(stretch, 0, 0, stretch, canvas.width / 2 + zoom * (painted.x - view.x), canvas.height / 2 + zoom * (painted.y - view.y));
    pen.drawImage(whole, -whole.width / 2, -whole.height / 2);
    if (picked) {
      pen.setTransform(zoom, 0, 0, zoom, canvas.width / 2 - zoom * view.x, canvas.height / 2 - zoom * view.y);
      lines(picked.lines, all, COLOURS.picked, 4);
      for (const pixels of [10, 11]) marks(picked.dots, all, "○", COLOURS.picked, pixels);
    }
    if (map.metres) scaleBar(ratio);
  }

  function repaint() {
    if (!waiting) requestAnimationFrame(() => paint(true));
    waiting = true;
  }

  // Return the view that has these places in its middle, on this part of its width or its height.
  function viewOf(places, part) {
    const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
    places.forEach((value, at) => {
      if (value <= map.nowhere) return;
      low[at % 2] = Math.min(low[at % 2], value);
      high[at % 2] = Math.max(high[at % 2], value);
    });
    const scale = part * Math.min(canvas.clientWidth / (high[0] - low[0] || 1), canvas.clientHeight / (high[1] - low[1] || 1));
    return { x: (low[0] + high[0]) / 2, y: (low[1] + high[1]) / 2, scale };
  }

  const wholeView = () => viewOf([...map.streets, ...map.sites], 0.92);

  function showAll() {
    Object.assign(view, wholeView());
    fitted = view.scale;
    picked = null;
    moved();
  }

  // Mark something that has `lines` and `dots`, and bring it to the middle with its surroundings.
  function pick(target) {
    const around = viewOf([...target.lines, ...target.dots], 0.6);
    const nearest = Math.max(view.scale, fitted * Math.max(2, Math.sqrt(map.streets.length / 4) / 25));
    picked = target;
    if (around.scale < fitted) Object.assign(view, wholeView());
    else if (Number.isFinite(around.x)) Object.assign(view, around, { scale: Math.min(around.scale, nearest) });
    moved();
  }

  function moved() {
    canvas.dispatchEvent(new Event("moved"));
    repaint();
  }

  function pan(dx, dy) {
    view.x += dx / view.scale;
    view.y += dy / view.scale;
    moved();
  }

  // The place this many pixels from the middle stays where it is.
  function zoom(factor, dx = 0, dy = 0) {
    pan(dx, dy);
    view.scale = Math.min(Math.max(view.scale * factor, fitted / 4), 500 * fitted);
    pan(-dx, -dy);
  }

  const fromMiddle = (event) => [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), ...fromMiddle(event));
  }, { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, fromMiddle(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId), now = fromMiddle(event);
    if (!before) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    if (other) zoom(apart(now) / apart(before), ...other);
    else pan(before[0] - now[0], before[1] - now[1]);
    pointers.set(event.pointerId, now);
  });
  // One finger scrolls the page up and down. Two move and zoom the map.
  canvas.addEventListener("touchmove", (event) => event.touches.length > 1 && event.cancelable && event.preventDefault(), { passive: false });
  for (const kind of ["pointerup", "pointercancel"]) canvas.addEventListener(kind, (event) => pointers.delete(event.pointerId));

  const keys = {
    ArrowLeft: () => pan(-60, 0), ArrowRight: () => pan(60, 0), ArrowUp: () => pan(0, -60), ArrowDown: () => pan(0, 60),
    "+": () => zoom(1.5), "=": () => zoom(1.5), "-": () => zoom(1 / 1.5), 0: showAll,
  };
  canvas.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["zoom-all", "0"]]) document.getElementById(id).onclick = keys[key];

  for (const [name, sign, colour] of layers) {
    const label = add(legend, "label"), box = add(label, "input", null, { type: "checkbox", checked: "", autocomplete: "off" });
    add(label, "span", sign, { "aria-hidden": true }).style.color = colour;
    add(label, "span", (words.onTheGround && ON_THE_GROUND[name]) || name);
    boxes.set(name, box);
    box.onchange = repaint;
  }
  new ResizeObserver(repaint).observe(canvas);
  showAll();
  return {
    pick,
    picked: () => picked,
    pixels: (units) => units * view.scale,
    placeOf: (event) => fromMiddle(event).map((pixels, axis) => [view.x, view.y][axis] + pixels / view.scale),
    refresh() {
      moment += 1;
      repaint();
    },
  };
}
