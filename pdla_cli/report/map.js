
// The map. Edges are lists of x1, y1, x2, y2, and places lists of x, y. Returns what shows a moment of the run.
function startMap(canvas, legend, map, replay) {
  const pen = canvas.getContext("2d"), declined = new Set(replay.declined), hidden = new Set();
  const view = { x: 0, y: 0, scale: 1 }, pointers = new Map();
  let served = replay.requests, waiting = false, fitted = 1;

  const all = () => true;
  const isPlaced = (list, at, size) => list[at] > map.nowhere && list[at + size - 1] > map.nowhere;
  const boughtBy = (i) => replay.bought.request?.[i] ?? replay.requests - 1;

  function segments(list, wanted) {
    const path = new Path2D();
    for (let at = 0; at < list.length; at += 4) {
      if (!wanted(at / 4) || !isPlaced(list, at, 4)) continue;
      path.moveTo(list[at], list[at + 1]);
      path.lineTo(list[at + 2], list[at + 3]);
    }
    return path;
  }

  function stroke(path, colour, width) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width / view.scale, lineCap: width > 1.5 ? "round" : "butt" });
    pen.stroke(path);
  }

  function marks(list, wanted, shape, colour, pixels) {
    const path = new Path2D(), r = pixels / view.scale;
    for (let at = 0; at < list.length; at += 2) {
      if (!wanted(at / 2) || !isPlaced(list, at, 2)) continue;
      const x = list[at], y = list[at + 1];
      if (shape === "■") path.rect(x - r, y - r, 2 * r, 2 * r);
      else if (shape === "▲") path.moveTo(x, y - 1.3 * r), path.lineTo(x + 1.2 * r, y + r), path.lineTo(x - 1.2 * r, y + r);
      else if (shape === "×") path.moveTo(x - r, y - r), path.lineTo(x + r, y + r), path.moveTo(x - r, y + r), path.lineTo(x + r, y - r);
      else path.moveTo(x + r, y), path.arc(x, y, r, 0, 2 * Math.PI);
    }
    if (shape === "×" || shape === "○") return stroke(path, colour, 1.5);
    pen.fillStyle = colour;
    pen.fill(path);
  }

  const things = (list, wanted, colour, width) =>
    map.areEdges ? stroke(segments(list, wanted), colour, width) : marks(list, wanted, "■", colour, 1.5 + width * Math.min(1, 12 / Math.sqrt(list.length / 2)));
  const streets = segments(map.streets, all), hasCome = (i) => map.dotRequests[i] < served;
  const dot = map.dotRequests.length > 1500 ? 1.4 : 2.4, thing = map.areEdges ? "━" : "■";
  const links = map.seats.flatMap((site, i) => (site < 0 ? Array(4).fill(map.nowhere) : [...map.dots.slice(2 * i, 2 * i + 2), ...map.sites.slice(2 * site, 2 * site + 2)]));
  const layers = [
    ["advice", thing, COLOURS.advice, map.advised.length, (colour) => {
      for (const [low, width] of [[0.1, 1.5], [0.3, 3.5], [0.5, 6.5]]) things(map.advised, (i) => map.advice[i] >= low, colour, width);
    }],
    ["sent to", "─", COLOURS.plain, links.length, (colour) => stroke(segments(links, hasCome), colour, 0.8)],
    ["sites", "■", "#8a8a8a", map.sites.length, (colour) => marks(map.sites, all, "■", colour, 2.5)],
    ["built", thing, COLOURS.built, map.built.length, (colour) => things(map.built, all, colour, 4)],
    ["bought", thing, COLOURS.bought, map.bought.length, (colour) => things(map.bought, (i) => boughtBy(i) < served, colour, map.areEdges ? 2.2 : 4)],
    ["requests", "●", COLOURS.request, map.dots.length, (colour) => marks(map.dots, (i) => hasCome(i) && !declined.has(map.dotRequests[i]), "●", colour, dot)],
    ["declined", "×", COLOURS.declined, map.dots.length && declined.size, (colour) => marks(map.dots, (i) => hasCome(i) && declined.has(map.dotRequests[i]), "×", colour, dot + 0.6)],
    ["latest request", "○", "#000000", map.dots.length, (colour) => marks(map.dots, (i) => map.dotRequests[i] === served - 1, "○", colour, 9)],
    ["root", "▲", "#000000", map.roots.length, (colour) => marks(map.roots, all, "▲", colour, 7)],
  ].filter((layer) => layer[3]);

  function scaleBar(ratio) {
    const metres = roundSteps(0, (60 * map.metres) / view.scale, 1)[1], length = (metres * view.scale) / map.metres;
    pen.setTransform(ratio, 0, 0, ratio, 10, canvas.height - 12 * ratio);
    Object.assign(pen, { fillStyle: "#1b1b1b", font: "12px system-ui, sans-serif" });
    pen.fillRect(0, 0, length, 2);
    pen.fillText(metres < 1000 ? `${number(metres)} m` : `${number(metres / 1000)} km`, 0, -5);
  }

  function paint() {
    const ratio = window.devicePixelRatio || 1, zoom = ratio * view.scale;
    waiting = false;
    canvas.width = Math.round(ratio * canvas.clientWidth);
    canvas.height = Math.round(ratio * canvas.clientHeight);
    pen.setTransform(zoom, 0, 0, zoom, canvas.width / 2 - zoom * view.x, canvas.height / 2 - zoom * view.y);
    stroke(streets, COLOURS.street, 1 / (map.streets.length > 20000 ? ratio : 1));
    for (const [name, , colour, , layer] of layers) if (!hidden.has(name)) layer(colour);
    if (map.metres) scaleBar(ratio);
  }

  function repaint() {
    if (!waiting) requestAnimationFrame(paint);
    waiting = true;
  }

  function showAll() {
    const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
    [...map.streets, ...map.sites].forEach((value, at) => {
      low[at % 2] = Math.min(low[at % 2], value);
      high[at % 2] = Math.max(high[at % 2], value);
    });
    fitted = 0.92 * Math.min(canvas.clientWidth / (high[0] - low[0] || 1), canvas.clientHeight / (high[1] - low[1] || 1));
    Object.assign(view, { x: (low[0] + high[0]) / 2, y: (low[1] + high[1]) / 2, scale: fitted });
    repaint();
  }

  function pan(dx, dy) {
    view.x += dx / view.scale;
    view.y += dy / view.scale;
    repaint();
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
    const label = add(legend, "label"), box = add(label, "input", null, { type: "checkbox", checked: "" });
    add(label, "span", sign, { "aria-hidden": true }).style.color = colour;
    add(label, "span", name);
    box.onchange = () => (box.checked ? hidden.delete(name) : hidden.add(name), repaint());
  }
  new ResizeObserver(repaint).observe(canvas);
  showAll();
  return (count) => ((served = count), repaint());
}
