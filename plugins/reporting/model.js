// The scene that scene.py wrote, and the questions that the viewer asks of it.
const [ROOT, SINK, GATE, STOP, STEINER, BUFFER] = [0, 1, 2, 3, 4, 5];
const ARRAYS = {float32: Float32Array, int32: Int32Array, int16: Int16Array, int8: Int8Array};
const $ = id => document.getElementById(id);

// Only where arrays can be: a reviver for JSON.parse would be called for every name, which is slow.
function unpack(value) {
  if (typeof value?.base64 === "string") {
    const text = atob(value.base64), bytes = new Uint8Array(text.length);
    for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
    return new ARRAYS[value.array](bytes.buffer);
  }
  if (!value || typeof value !== "object") return value;
  for (const key of Object.keys(value)) if (!["names", "paths", "macros", "trees"].includes(key)) value[key] = unpack(value[key]);
  if (!ArrayBuffer.isView(value.values)) return value;
  const array = new value.values.constructor(value.size).fill(value.fill ?? NaN);
  value.at.forEach((at, k) => array[at] = value.values[k]);
  return array;
}

const scene = unpack(JSON.parse($("scene").textContent));
const {x: X, y: Y, parent, kind, names, trees} = scene;
const nodeOf = new Int32Array(names.length), treeOf = new Int32Array(names.length), fanout = new Int32Array(names.length);
for (let node = 0, pin = 0, tree = -1; node < X.length; node++) {
  if (kind[node] === STEINER) continue;
  if (kind[node] === ROOT) tree++;
  else fanout[scene.driver[pin]]++;
  nodeOf[pin] = node;
  treeOf[pin++] = tree;
}
const kindOf = pin => kind[nodeOf[pin]];
const markOf = pin => kindOf(pin) === ROOT && trees[treeOf[pin]].kept ? BUFFER : kindOf(pin);

// A visit is one edge of one source clock at one pin. Visits form a forest, in which a pin behind a mux comes once
// for each clock. The edge is that at the source: 0 rises and 1 falls.
let visitCount = 0;
trees.forEach((tree, k) => {
  tree.size = (trees[k + 1]?.first ?? names.length) - tree.first;
  tree.base = visitCount;
  visitCount += 2 * tree.sources.length * tree.size;
});
const pinOf = new Int32Array(visitCount), above = new Int32Array(visitCount);
// When the edge reaches the pin's cell, and when it leaves; for a sink, when it reaches the registers inside.
const timeIn = new Float32Array(visitCount), timeOut = new Float32Array(visitCount);
let corner, splitsDelay;

function visitOf(pin, clock, edge) {
  const tree = trees[treeOf[pin]], slot = tree.sources.indexOf(clock);
  return slot < 0 ? -1 : tree.base + (2 * slot + edge) * tree.size + pin - tree.first;
}

function laneOf(visit) {
  const tree = trees[treeOf[pinOf[visit]]];
  return Math.floor((visit - tree.base) / tree.size);
}
const clockOf = visit => trees[treeOf[pinOf[visit]]].sources[laneOf(visit) >> 1];
const edgeOf = visit => laneOf(visit) & 1;
const isTimed = visit => visit >= 0 && !isNaN(timeIn[visit]);
const triggerOf = pin => corner.other_edge ? scene.on_fall[pin] : 0;
const wireDelay = visit => above[visit] < 0 ? 0 : timeIn[visit] - timeOut[above[visit]];
const cellDelay = visit => timeOut[visit] - timeIn[visit];
const lateness = visit => timeOut[visit] - scene.offset[pinOf[visit]];

// The entry with the least score, or -1. Those that score NaN are passed over.
function least(entries, score) {
  let found = -1, lowest = Infinity;
  for (const entry of entries) {
    const value = score(entry);
    if (value < lowest) [found, lowest] = [entry, value];
  }
  return found;
}

function timeLane(tree, slot, edge) {
  const clock = tree.sources[slot], shift = visitOf(tree.first, clock, edge) - tree.first;
  const feeds = tree.feeds.map(pin => visitOf(pin, clock, edge)).filter(feed => feed >= 0);
  for (let pin = tree.first; pin < tree.first + tree.size; pin++) {
    const visit = pin + shift, times = edge === triggerOf(pin) ? corner : corner.other_edge;
    pinOf[visit] = pin;
    if (pin === tree.first) {  // of a gate's inputs, the one that the clock reaches last counts
      above[visit] = least(feeds, feed => -timeIn[feed]);
      timeIn[visit] = feeds.length ? timeIn[above[visit]] : times ? 0 : NaN;
    } else {
      above[visit] = scene.driver[pin] + shift;
      timeIn[visit] = times?.arrivals[slot][pin];
    }
    const drives = pin === tree.first || kindOf(pin) === BUFFER;
    timeOut[visit] = drives && splitsDelay ? times?.departures[slot][pin] : timeIn[visit] + scene.inner[pin];
    if (isNaN(timeOut[visit])) timeIn[visit] = NaN;
  }
}

function useCorner(chosen) {
  corner = chosen;
  splitsDelay = corner.departures.some(times => times.some(time => !isNaN(time)));
  for (const tree of trees) tree.sources.forEach((_, slot) => [0, 1].forEach(edge => timeLane(tree, slot, edge)));
}

// The edge on which a pin is shown under a choice of the Edge menu, or -1 if it is not shown.
function edgeShown(pin, choice) {
  const own = triggerOf(pin);
  return {rise: 0, fall: 1, "rise-sinks": own ? -1 : 0, "fall-sinks": own ? 1 : -1}[choice] ?? own;
}

// What a choice of clock and edge shows: the sinks' visits, and flags for all visits, pins and nodes on the way.
function select(clock, choice, extras) {
  const shown = {sinks: [], visits: new Uint8Array(visitCount), pins: new Uint8Array(names.length), nodes: new Uint8Array(X.length)};
  const include = visit => {
    for (; visit >= 0 && !shown.visits[visit]; visit = above[visit]) shown.visits[visit] = shown.pins[pinOf[visit]] = 1;
  };
  for (const tree of trees.filter(tree => !clock || tree.clocks.includes(clock))) {
    const sources = tree.sources.includes(clock) ? [clock] : tree.sources;
    for (let pin = tree.first + 1; pin < tree.first + tree.size; pin++) {
      const edge = edgeShown(pin, choice);
      if (kindOf(pin) === BUFFER || edge < 0) continue;
      shown.pins[pin] = 1;
      for (const source of sources) {
        const visit = visitOf(pin, source, edge);
        if (!isTimed(visit)) continue;
        include(visit);
        if (kindOf(pin) === SINK) shown.sinks.push(visit);
      }
    }
  }
  if (!clock && !choice.endsWith("sinks")) shown.pins.fill(1);
  extras.forEach(include);
  shown.pins.forEach((on, pin) => {
    for (let node = on ? nodeOf[pin] : -1; node >= 0 && !shown.nodes[node]; node = parent[node]) shown.nodes[node] = 1;
  });
  shown.low = timeOut[least(shown.sinks, visit => timeOut[visit])] ?? 0;
  shown.high = timeOut[least(shown.sinks, visit => -timeOut[visit])] ?? 0;
  return shown;
}

// A sink's place on the colour ramp.
function shadeOf(shown, visit) {
  const steps = palette.ramp.length, share = (timeOut[visit] - shown.low) / Math.max(shown.high - shown.low, 0.01);
  return Math.max(Math.min(Math.floor(steps * share), steps - 1), 0);
}

// The sinks that this one is balanced against, earliest first. A named skew group holds across clocks.
function peersOf(visit) {
  const group = scene.group[pinOf[visit]], clock = clockOf(visit), peers = [];
  const swapped = edgeOf(visit) ^ triggerOf(pinOf[visit]);
  for (let pin = 0; pin < names.length; pin++) {
    if (kindOf(pin) !== SINK || scene.group[pin] !== group) continue;
    for (const source of group ? trees[treeOf[pin]].sources : [clock]) {
      const peer = visitOf(pin, source, triggerOf(pin) ^ swapped);
      if (isTimed(peer)) peers.push(peer);
    }
  }
  return peers.sort((a, b) => lateness(a) - lateness(b));
}

// From the clock's source to this visit.
function pathTo(visit) {
  const path = [];
  for (; visit >= 0; visit = above[visit]) path.push(visit);
  return path.reverse();
}

// One step for each cell: the wire to its input, then the cell. A gate's input and output are one step.
function stepsTo(visit) {
  const steps = [];
  for (const at of pathTo(visit)) {
    if (kindOf(pinOf[at]) === ROOT && steps.length) steps.at(-1).out = at;
    else steps.push({at, out: at});
  }
  return steps.map(({at, out}) => ({
    at, out, pin: pinOf[at], wire: wireDelay(at), cell: timeOut[out] - timeIn[at], length: corner.length[pinOf[at]],
    slew: corner.slew[pinOf[at]], load: corner.load[pinOf[out]], fanout: fanout[pinOf[out]],
  }));
}

// The steps that two paths share, and the rest of each.
function parting(one, other) {
  const [a, b] = [stepsTo(one), stepsTo(other)];
  let shared = 0;
  while (a[shared] && a[shared].out === b[shared]?.out) shared++;
  return {shared: a.slice(0, shared), branches: [a.slice(shared), b.slice(shared)]};
}

// Flags for the pins that this one clocks, itself included.
function pinsBehind(pin) {
  const state = new Int8Array(visitCount), found = new Uint8Array(names.length);
  const isBehind = visit => visit >= 0 && (state[visit] ||= pinOf[visit] === pin || isBehind(above[visit]) ? 1 : -1) > 0;
  for (let visit = 0; visit < visitCount; visit++) if (isBehind(visit)) found[pinOf[visit]] = 1;
  return found;
}

// Calls back with each straight piece of the wire into a node.
function eachRun(node, visit) {
  const from = parent[node], path = scene.paths[node];
  if (path) {
    for (let k = 1; k < path.length; k++) visit(...path[k - 1], ...path[k]);
  } else if (from >= 0) {
    if (X[from] !== X[node]) visit(X[from], Y[from], X[node], Y[from]);
    if (Y[from] !== Y[node]) visit(X[node], Y[from], X[node], Y[node]);
  }
}

// The nodes of the wires that lead to these visits, each from its driver.
function nodesInto(visits) {
  const nodes = [];
  for (const pin of visits.map(visit => pinOf[visit]).filter(pin => kindOf(pin) !== ROOT)) {
    for (let node = nodeOf[pin]; node >= 0 && node !== nodeOf[scene.driver[pin]]; node = parent[node]) nodes.push(node);
  }
  return nodes;
}

// Case, spaces and DEF's backslashes do not count. A whole pin or instance name beats the names that contain it.
const folded = text => text.toLowerCase().replace(/[\s\\]+/g, "");
let foldedNames;
function search(text) {
  foldedNames ??= names.map(folded);
  const wanted = folded(text), found = [];
  if (wanted) foldedNames.forEach((name, pin) => name.includes(wanted) && found.push(pin));
  const whole = found.filter(pin => foldedNames[pin] === wanted);
  const ofCell = found.filter(pin => foldedNames[pin].replace(/\/[^/]*$/, "") === wanted);
  const exact = whole.filter(pin => names[pin] === text.trim());
  return [exact, whole, ofCell].find(pins => pins.length) ?? found;
}
