// The scene that scene.py wrote, and the questions that the viewer asks of it.
const [ROOT, SINK, GATE, STOP, STEINER, BUFFER] = [0, 1, 2, 3, 4, 5];
const ARRAYS = {float32: Float32Array, int32: Int32Array, int8: Int8Array};

function unpack(value) {
  const text = atob(value.base64), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new ARRAYS[value.array](bytes.buffer);
}

const scene = JSON.parse(document.getElementById("scene").textContent,
  (_, value) => typeof value?.base64 === "string" ? unpack(value) : value);
const {x: X, y: Y, parent, kind} = scene;
const nodeOf = new Int32Array(scene.names.length), pinOf = new Int32Array(X.length).fill(-1);
const treeOf = new Int32Array(scene.names.length);
for (let node = 0, pin = 0, tree = -1; node < X.length; node++) {
  if (kind[node] === ROOT) tree++;
  if (kind[node] === STEINER) continue;
  [nodeOf[pin], treeOf[pin], pinOf[node]] = [node, tree, pin];
  pin++;
}
const sinks = pinOf.filter((pin, node) => kind[node] === SINK || kind[node] === STOP);

function arrivalAt(corner, pin, clock) {
  return corner.arrivals[scene.trees[treeOf[pin]].sources.indexOf(clock)]?.[pin] ?? NaN;
}

// With no clock chosen, a pin that several clocks reach is shown for the first of them.
function clockAt(corner, pin, chosen) {
  return chosen || scene.trees[treeOf[pin]].sources.find(clock => !isNaN(arrivalAt(corner, pin, clock)));
}

// Calls back with each straight piece of the wire into a node.
function eachRun(node, visit) {
  const above = parent[node], path = scene.paths[node];
  if (path) {
    for (let k = 1; k < path.length; k++) visit(...path[k - 1], ...path[k]);
  } else if (above >= 0) {
    if (X[above] !== X[node]) visit(X[above], Y[above], X[node], Y[above]);
    if (Y[above] !== Y[node]) visit(X[node], Y[above], X[node], Y[node]);
  }
}

// The nodes from the clock's source to a pin. Of a gate's inputs, the one that the clock reaches last counts.
function nodesTo(corner, pin, clock) {
  const nodes = [], reach = feed => isNaN(arrivalAt(corner, feed, clock)) ? -Infinity : arrivalAt(corner, feed, clock);
  for (let node = nodeOf[pin]; node >= 0;) {
    nodes.push(node);
    const feeds = parent[node] < 0 ? scene.trees[treeOf[pinOf[node]]].feeds.filter(feed => reach(feed) > -Infinity) : [];
    node = feeds.length ? nodeOf[feeds.reduce((a, b) => reach(b) > reach(a) ? b : a)] : parent[node];
  }
  return nodes.reverse();
}

// One row for each cell on the way. A delay runs from the cell's input to the next one's, so it includes the wire.
function stagesTo(corner, pin, clock) {
  const rows = [];
  for (const at of nodesTo(corner, pin, clock).map(node => pinOf[node]).filter(at => at >= 0)) {
    if (kind[nodeOf[at]] === ROOT && rows.length) {
      rows.at(-1).load = corner.load[at];
      continue;
    }
    const arrival = kind[nodeOf[at]] === ROOT ? 0 : arrivalAt(corner, at, clock);
    if (rows.length) rows.at(-1).delay = arrival - rows.at(-1).arrival;
    rows.push({name: scene.names[at], cell: scene.cells[scene.cell[at]], arrival,
      delay: scene.inner[at] || NaN, slew: corner.slew[at], load: corner.load[at]});
  }
  return rows;
}
