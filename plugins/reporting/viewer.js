// Drawing, and the controls. While the view moves, the last full drawing is only shifted and scaled;
// it is drawn anew once the view rests. That keeps a gesture's cost the same for any number of sinks.
const $ = id => document.getElementById(id);
const canvas = $("layout"), screen = canvas.getContext("2d");
const still = document.createElement("canvas"), pen = still.getContext("2d");
const REST_MS = 120, CLICK_PX = 10, MOST_LEAF_WIRES = 250000;
let view, stillView, width, height, fitScale, restTimer, framePending = false;
let corner, arrival, shade, chosenPin = -1;

const bounds = [Infinity, Infinity, -Infinity, -Infinity];
function include(x, y) {
  bounds[0] = Math.min(bounds[0], x); bounds[1] = Math.min(bounds[1], y);
  bounds[2] = Math.max(bounds[2], x); bounds[3] = Math.max(bounds[3], y);
}
X.forEach((x, node) => include(x, Y[node]));
[...scene.die, ...scene.blockages.flat(2)].forEach(point => include(...point));
// Sinks are drawn to suit their density where there are any, since they often crowd into part of the die.
const tile = Math.max(bounds[2] - bounds[0], bounds[3] - bounds[1], 1) / Math.sqrt(sinks.length / 4 + 1);
const usedTiles = new Set(sinks.map(pin => Math.floor(X[nodeOf[pin]] / tile) * 4096 + Math.floor(Y[nodeOf[pin]] / tile)));
const sinkSpacing = tile * Math.sqrt((usedTiles.size + 1) / (sinks.length + 1));

// A view is the point at the canvas's centre, in µm, and the pixels to a µm.
const toX = x => width / 2 + (x - view.x) * view.scale;
const toY = y => height / 2 - (y - view.y) * view.scale;

// Wires are rectangles, which a canvas fills far faster than it strokes lines.
function runPainter(context, thickness) {
  return (x1, y1, x2, y2) => {
    const left = Math.max(toX(Math.min(x1, x2)), -50), right = Math.min(toX(Math.max(x1, x2)), width + 50);
    const top = Math.max(toY(Math.max(y1, y2)), -50), bottom = Math.min(toY(Math.min(y1, y2)), height + 50);
    const unseen = thickness < 1 && right - left + bottom - top < 1;
    if (left > right || top > bottom || unseen) return;
    context.fillRect(left - thickness / 2, top - thickness / 2, right - left + thickness, bottom - top + thickness);
  };
}

const inView = node => Math.abs(toX(X[node]) - width / 2) < width / 2 + 9 && Math.abs(toY(Y[node]) - height / 2) < height / 2 + 9;

function dot(node, size) {
  if (inView(node)) pen.fillRect(toX(X[node]) - size / 2, toY(Y[node]) - size / 2, size, size);
}

function trace(outlines) {
  pen.beginPath();
  for (const outline of outlines) outline.forEach(([x, y], k) => pen[k ? "lineTo" : "moveTo"](toX(x), toY(y)));
}

function drawFloor() {
  pen.strokeStyle = palette.die;
  pen.fillStyle = palette.blockage;
  trace(scene.blockages.flat());
  pen.fill("evenodd");
  trace([scene.die]);
  pen.stroke();
  Object.assign(pen, {font: "12px system-ui, sans-serif", textAlign: "center"});
  for (const [name, outline] of Object.entries(scene.macros)) {
    pen.fillStyle = palette.macro;
    trace([outline]);
    pen.fill();
    pen.stroke();
    const [[x1, y1], , [x2, y2]] = outline;
    pen.fillStyle = palette.trunk;
    if (pen.measureText(name).width < Math.abs(x2 - x1) * view.scale) pen.fillText(name, toX((x1 + x2) / 2), toY((y1 + y2) / 2));
  }
}

function drawWires(wanted, colour, thickness) {
  const paint = runPainter(pen, thickness);
  pen.fillStyle = colour;
  for (let node = 0; node < X.length; node++) if (wanted(scene.wire[node])) eachRun(node, paint);
}

function drawStill() {
  const size = Math.min(Math.max(0.4 * sinkSpacing * view.scale, 1.5), 8);
  const guard = Math.max(3 * scene.pitch * view.scale, Math.min(2 + size, 5));
  pen.clearRect(0, 0, width, height);
  drawFloor();
  const crowded = sinks.length * (fitScale / view.scale) ** 2 > MOST_LEAF_WIRES;
  if ($("leaves").checked && !crowded) drawWires(wire => wire === 0, palette.leaf, Math.min(size / 3, 1));
  drawWires(wire => wire === 2, palette.spaced, guard);
  drawWires(wire => wire === 3, palette.shielded, guard);
  shade.forEach((pins, k) => {
    pen.fillStyle = palette.ramp[k] ?? palette.die;
    for (const pin of pins) dot(nodeOf[pin], size);
  });
  drawWires(wire => wire > 0, palette.trunk, Math.min(size / 2, 1.4));
  const mark = node => kind[node] === ROOT && scene.trees[treeOf[pinOf[node]]].kept ? BUFFER : kind[node];
  for (const [wanted, colour, more] of [[BUFFER, palette.buffer, 1.5], [ROOT, palette.root, 4]]) {
    pen.fillStyle = colour;
    for (const node of nodeOf) if (mark(node) === wanted) dot(node, size + more);
  }
  stillView = {...view};
  show();
}

function show() {
  framePending = false;
  const grown = view.scale / stillView.scale;
  screen.clearRect(0, 0, width, height);
  screen.drawImage(still, toX(stillView.x) - grown * width / 2, toY(stillView.y) - grown * height / 2, grown * width, grown * height);
  if (chosenPin < 0) return;
  const paint = runPainter(screen, 3), node = nodeOf[chosenPin];
  screen.fillStyle = screen.strokeStyle = palette.chosen;
  nodesTo(corner, chosenPin, clockAt(corner, chosenPin, $("clock").value)).forEach(on => eachRun(on, paint));
  screen.lineWidth = 2;
  screen.strokeRect(toX(X[node]) - 7, toY(Y[node]) - 7, 14, 14);
}

function moved() {
  if (!framePending) requestAnimationFrame(show);
  framePending = true;
  clearTimeout(restTimer);
  restTimer = setTimeout(drawStill, REST_MS);
}

function fit() {
  const scale = Math.min(width / (bounds[2] - bounds[0] || 1), height / (bounds[3] - bounds[1] || 1));
  view = {x: (bounds[0] + bounds[2]) / 2, y: (bounds[1] + bounds[3]) / 2, scale: fitScale = 0.96 * scale};
}

function zoom(factor, left = width / 2, top = height / 2) {
  const scale = Math.min(Math.max(view.scale * factor, fitScale / 4), fitScale * 1e4);
  view.x += (left - width / 2) * (1 / view.scale - 1 / scale);
  view.y -= (top - height / 2) * (1 / view.scale - 1 / scale);
  view.scale = scale;
  moved();
}

function pan(right, down) {
  view.x -= right / view.scale;
  view.y += down / view.scale;
  moved();
}

function add(owner, tag, text = "") {
  return owner.appendChild(Object.assign(document.createElement(tag), {textContent: text}));
}

function choose(pin) {
  const clock = clockAt(corner, chosenPin = pin, $("clock").value), panel = $("path");
  panel.replaceChildren();
  add(panel, "h3", scene.names[pin]);
  if (isNaN(arrivalAt(corner, pin, clock))) {
    add(panel, "p", "This pin is not timed from the chosen clock.");
  } else {
    add(panel, "p", `From clock ${clock}. Times are in ps and loads in fF. A delay includes the wire to the next cell.`);
    const table = add(panel, "table"), head = add(table, "tr");
    for (const title of ["Cell", "Arrival", "Slew", "Delay", "Load"]) add(head, "th", title);
    for (const row of stagesTo(corner, pin, clock)) {
      const line = add(table, "tr"), first = add(line, "td", row.name);
      add(first, "small", row.cell);
      for (const value of [row.arrival, row.slew, row.delay, row.load]) add(line, "td", isNaN(value) ? "" : value.toFixed(2));
    }
  }
  show();
}

// The sink with the lowest score; those that score NaN are passed over.
function best(score) {
  let found = -1, least = Infinity;
  for (const pin of sinks) {
    const value = score(pin);
    if (value < least) [found, least] = [pin, value];
  }
  return found;
}

function goTo(pin) {
  if (pin < 0) return;
  if (!inView(nodeOf[pin])) pan(width / 2 - toX(X[nodeOf[pin]]), height / 2 - toY(Y[nodeOf[pin]]));
  choose(pin);
}

function recolour() {
  const clock = $("clock").value;
  corner = scene.corners[$("corner").selectedIndex];
  arrival = new Float32Array(nodeOf.length).fill(NaN);
  for (const pin of sinks) {
    if (kind[nodeOf[pin]] === SINK) arrival[pin] = arrivalAt(corner, pin, clockAt(corner, pin, clock)) + scene.inner[pin];
  }
  const [low, high] = [1, -1].map(sign => arrival[best(pin => sign * arrival[pin])] ?? 0);
  const steps = palette.ramp.length, span = Math.max(high - low, 0.01);
  shade = Array.from({length: steps + 1}, () => []);  // the last holds the pins that have no arrival
  for (const pin of sinks) {
    shade[isNaN(arrival[pin]) ? steps : Math.min(Math.floor(steps * (arrival[pin] - low) / span), steps - 1)].push(pin);
  }
  [$("low").textContent, $("high").textContent] = [low, high].map(value => `${value.toFixed(2)} ps`);
}

function resize() {
  [width, height] = [canvas.clientWidth, canvas.clientHeight];
  if (!width || !height) return;
  for (const context of [screen, pen]) {
    Object.assign(context.canvas, {width: width * devicePixelRatio, height: height * devicePixelRatio});
    context.scale(devicePixelRatio, devicePixelRatio);
  }
  if (!view) fit();
  drawStill();
}

let drag = null;
canvas.onpointerdown = event => {
  drag = {x: event.clientX, y: event.clientY, travel: 0};
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = event => {
  if (!drag) return;
  const right = event.clientX - drag.x, down = event.clientY - drag.y;
  drag = {x: event.clientX, y: event.clientY, travel: drag.travel + Math.hypot(right, down)};
  pan(right, down);
};
canvas.onpointercancel = () => drag = null;
canvas.onpointerup = ({offsetX, offsetY}) => {
  const distance = pin => Math.hypot(toX(X[nodeOf[pin]]) - offsetX, toY(Y[nodeOf[pin]]) - offsetY);
  const nearest = drag?.travel < 4 ? best(distance) : -1;
  if (nearest >= 0 && distance(nearest) < CLICK_PX) choose(nearest);
  drag = null;
};
canvas.addEventListener("wheel", event => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / (event.deltaMode ? 12 : 400)), event.offsetX, event.offsetY);
}, {passive: false});
canvas.onkeydown = event => {
  const step = {ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60]}[event.key];
  const factor = event.ctrlKey || event.metaKey ? 0 : {"+": 1.5, "=": 1.5, "-": 1 / 1.5}[event.key];
  if (step) pan(...step);
  if (factor) zoom(factor);
  if (step || factor) event.preventDefault();
};
$("fit").onclick = () => { fit(); drawStill(); };
$("earliest").onclick = () => goTo(best(pin => arrival[pin]));
$("latest").onclick = () => goTo(best(pin => -arrival[pin]));
$("find").onchange = ({target}) => {
  const pin = best(pin => scene.names[pin].includes(target.value) ? scene.names[pin].length : NaN);
  if (pin < 0) $("path").textContent = `No sink's name contains ${target.value}.`;
  goTo(pin);
};
$("leaves").onchange = drawStill;
$("clock").onchange = $("corner").onchange = () => {
  recolour();
  drawStill();
  if (chosenPin >= 0) choose(chosenPin);
};

$("clock").add(new Option("all", ""));
for (const clock of new Set(scene.trees.flatMap(tree => tree.sources))) $("clock").add(new Option(clock, clock));
for (const {name} of scene.corners) $("corner").add(new Option(name));
$("ramp").style.background = `linear-gradient(to right, ${palette.ramp})`;
recolour();
resize();
new ResizeObserver(() => canvas.clientWidth === width && canvas.clientHeight === height || resize()).observe(canvas);
