// The controls. All that the reader chooses is in the address, after the #, so Back, reload and links restore it.
const KEYS = ["pin", "from", "falls", "against", "against_from", "clock", "corner", "edge", "find"];
const NOTHING_CHOSEN = {pin: "", from: "", falls: "", against: "", against_from: "", find: ""};
const layout = new Layout($("layout")), schematic = new Schematic($("schematic"));
const clocks = new Set(trees.flatMap(tree => tree.clocks));
let state, shown, plainKey, plain;

function addressWith(changes) {
  const next = {...state, ...changes};
  return `#${new URLSearchParams(KEYS.filter(key => next[key]).map(key => [key, next[key]]))}`;
}

function choosing(pin, visit = -1) {
  const lane = isTimed(visit) ? {from: trees[treeOf[pin]].sources.length > 1 ? clockOf(visit) : "", falls: edgeOf(visit) ? "1" : ""} : {};
  return {...NOTHING_CHOSEN, pin: names[pin], ...lane};
}
const comparing = (pin, visit = -1) => ({against: names[pin], against_from: isTimed(visit) ? clockOf(visit) : ""});

// A pin's visit by the first of these clocks that reaches it, or else by any. -1 if there is none.
function visitBy(pin, wanted, falls = false) {
  if (pin < 0) return -1;
  const isEnd = kindOf(pin) === SINK || kindOf(pin) === STOP;
  const edge = {rise: 0, fall: 1}[state.edge] ?? (isEnd ? triggerOf(pin) : +(falls || state.edge === "fall-sinks"));
  return [...wanted, ...trees[treeOf[pin]].sources].map(clock => visitOf(pin, clock, edge)).find(isTimed) ?? -1;
}

function fillMenu(id, options, value) {
  $(id).replaceChildren(...options.map(([key, text]) => new Option(text, key)));
  $(id).disabled = options.length < 2;
  return $(id).value = options.some(([key]) => key === value) ? value : options[0][0];
}

// Takes the menus' choices from the state, and drops from it what this report does not have.
function applyMenus() {
  const name = fillMenu("corner", scene.corners.map(({name}) => [name, name]), state.corner);
  if (corner?.name !== name) useCorner(scene.corners.find(each => each.name === name));
  const edges = [["", "triggering"], ["rise", "rising"], ["fall", "falling"], ["rise-sinks", "rising-edge sinks"], ["fall-sinks", "falling-edge sinks"]];
  state.edge = fillMenu("edge", edges.slice(0, !corner.other_edge ? 1 : scene.on_fall.includes(1) ? 5 : 3), state.edge);
  if (!$("clock").length) fillMenu("clock", [["", "all"], ...[...clocks].map(clock => [clock, clock])], "");
  state.clock = $("clock").value = clocks.has(state.clock) ? state.clock : "";
  $("find").value = state.find;
  const key = JSON.stringify([state.clock, state.edge, name]);
  if (key !== plainKey) [plainKey, plain] = [key, select(state.clock, state.edge, [])];
}

function useShown(visits, refit) {
  const extras = visits.filter(visit => visit >= 0 && !plain.visits[visit]);
  const next = extras.length ? select(state.clock, state.edge, extras) : plain;
  if (next === shown) return;
  shown = next;
  [$("low").textContent, $("high").textContent] = [shown.low, shown.high].map(ps);
  for (const surface of [layout, schematic]) surface.use(shown);
  const kept = layout.view;
  for (const surface of [layout, schematic]) surface.fit();
  if (kept && !refit) layout.view = kept;
}

// The pins and visits to zoom to: a sink, a cell with all behind it, two sinks from where they part.
function subject(pin, visit, other, lit) {
  if (other >= 0) {
    const {shared, branches} = parting(visit, other), visits = branches.flat().map(step => step.at);
    return {pins: [...shared.slice(-1).map(step => pinOf[step.out]), ...visits.map(at => pinOf[at])], visits: [visit, other]};
  }
  if (lit) return {pins: flagged(lit), visits: schematic.visits.filter(at => lit[pinOf[at]])};
  return {pins: [pin], visits: visit < 0 ? [] : [visit]};
}

// With `zoom` the drawings frame what is chosen; without, they only pan if it is out of sight.
function render(zoom, note = "") {
  const before = state, given = new URLSearchParams(location.hash.slice(1));
  state = Object.fromEntries(KEYS.map(key => [key, given.get(key) ?? ""]));
  applyMenus();
  const found = state.find ? search(state.find) : [];
  const pin = state.pin ? names.indexOf(state.pin) : -1, rival = pin >= 0 && state.against ? names.indexOf(state.against) : -1;
  const visit = visitBy(pin, [state.from, state.clock], Boolean(state.falls));
  const other = visit < 0 || rival === pin ? -1 : visitBy(rival, [state.against_from, clockOf(visit)]);
  useShown([visit, other], before?.clock !== state.clock || before?.edge !== state.edge);
  let lit = null, content;
  if (pin >= 0) {
    if (other < 0 && kindOf(pin) !== SINK && kindOf(pin) !== STOP) lit = pinsBehind(pin);
    content = describePin(pin, visit, other, note || (state.against && other < 0 && `${state.against} is no other pin that this edge reaches.`));
  } else if (state.pin || state.find) {
    if (found.length) lit = new Uint8Array(names.length);
    for (const match of found) lit[match] = 1;
    content = describeMatches(state.pin || state.find, found.map(match => [match, visitBy(match, [state.clock])]));
  } else {
    content = describeAll(shown);
  }
  $("path").replaceChildren(...content.filter(part => part));
  const chosen = [{pin: rival, visit: other, colour: palette.other}, {pin, visit, colour: palette.chosen}].slice(other < 0 ? 1 : 0).filter(each => each.pin >= 0);
  if (zoom && (pin >= 0 || lit)) {
    const {pins, visits} = subject(pin, visit, other, lit);
    layout.frame(pins);
    if (visits.length) schematic.frame(visits);
  } else if (zoom) {
    for (const surface of [layout, schematic]) surface.fit();
  } else {
    for (const each of chosen) for (const surface of each.visit < 0 ? [layout] : [layout, schematic]) surface.reveal(each);
  }
  for (const surface of [layout, schematic]) surface.update(lit, chosen);
}

function go(changes, zoom = false) {
  const address = addressWith(changes);
  if (address !== (location.hash || "#")) history.pushState(null, "", address);
  render(zoom);
}

function find(text) {
  const found = search(text), isCell = found.length === 2 && trees[treeOf[found[1]]].feeds.includes(found[0]) && kindOf(found[1]) === ROOT;
  // What is found must be in sight, whichever clock was chosen.
  const wider = found.every(pin => plain.pins[pin]) ? {} : {clock: "", edge: state.edge.endsWith("sinks") ? "" : state.edge};
  go({...(found.length === 1 || isCell ? choosing(found.at(-1)) : NOTHING_CHOSEN), find: text.trim(), ...wider}, found.length > 0);
}

function compareByName(text) {
  const found = search(text).filter(pin => names[pin] !== state.pin);
  if (found.length === 1) return go(comparing(found[0]), true);
  const some = found.slice(0, 3).map(pin => names[pin]).join(", ");
  // The box is replaced, which the browser does not allow while it is losing the focus.
  if (text.trim()) setTimeout(() => {
    render(false, found.length ? `${counted(found.length, "name")} fit, such as ${some}.` : "No other pin has that in its name.");
    Object.assign($("against"), {value: text}).focus();
  });
}

function addKey(legend, colour, text, key) {
  const box = key !== undefined && element("input", {type: "checkbox", checked: true, autocomplete: "off", id: `show-${key}`});
  if (box) box.onchange = () => {
    layout.hidden[box.checked ? "delete" : "add"](key);
    layout.redraw();
  };
  $(legend).append(element("label", {}, box, colour && swatch(colour), text));
}

function fillLegends() {
  const levels = [...new Set(scene.styles.map(([level]) => level))].filter(level => level > IN_CELL);
  $("ramp").style.background = `linear-gradient(to right, ${palette.ramp})`;
  for (const legend of ["legend", "schematic-legend"]) {
    addKey(legend, palette.root, "source or gate");
    addKey(legend, palette.buffer, "buffer");
    if (kind.includes(STOP)) addKey(legend, palette.die, "excluded");
  }
  addKey("schematic-legend", palette.cell, "cell delay");
  addKey("schematic-legend", palette.wire, "wire delay");
  if (Object.keys(scene.macros).length) addKey("legend", palette.macro, "macro");
  if (scene.blockages.length) addKey("legend", palette.blockage, "blockage");
  for (const level of levels) addKey("legend", level < 0 ? palette.trunk : layerColour(level), scene.layers[level] ?? (levels.length > 1 ? "layer unknown" : "wire"), level);
  addKey("legend", levels.every(level => level < 0) && palette.leaf, "leaf wires", "leaves");
  if (scene.wire.includes(SPACED)) addKey("legend", palette.spaced, "extra spacing", "spacing");
  if (scene.routed ? scene.shields.length : scene.wire.includes(SHIELDED)) addKey("legend", palette.shielded, "shields", "shields");
}

layout.onpick = schematic.onpick = (hit, second) => {
  if (second && state.pin) return hit && go(comparing(hit.pin, hit.visit));
  go(hit ? choosing(hit.pin, hit.visit) : NOTHING_CHOSEN);
};
for (const [id, sign] of [["earliest", 1], ["latest", -1]]) {
  $(id).onclick = () => {
    const visit = least(plain.sinks, visit => sign * timeOut[visit]);
    if (visit < 0) return;
    go(choosing(pinOf[visit], visit));
    // In a narrow window the text is below both drawings.
    if ($("path").getBoundingClientRect().top >= $("schematic").getBoundingClientRect().bottom) $("path").scrollIntoView();
  };
}
$("corner").onchange = () => go({corner: $("corner").value});
$("clock").onchange = $("edge").onchange = () => {
  const choice = {clock: $("clock").value, edge: $("edge").value};
  const stays = state.pin && select(choice.clock, choice.edge, []).pins[names.indexOf(state.pin)];
  go({...(stays ? {from: "", against_from: "", falls: ""} : NOTHING_CHOSEN), ...choice});
};
$("find").onchange = () => find($("find").value);
$("controls").onsubmit = event => {
  event.preventDefault();
  find($("find").value);
};
// Any section may link to a pin. A link to an element's id is none of our business.
document.addEventListener("click", event => {
  const link = event.target.closest("a[href^='#pin=']");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const outside = !$("path").contains(link);
  if (link.hash !== location.hash) history.pushState(null, "", link.hash);
  render(true);
  if (outside) $("controls").scrollIntoView();
});
addEventListener("popstate", () => /^#?$|=/.test(location.hash) && render(true));

fillLegends();
render(true);
if (state.pin) $("controls").scrollIntoView();
