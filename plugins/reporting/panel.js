// The text beside the drawings: a pin's path, why it is late, and how two paths differ.
const FIRST_LISTED = 8, MOST_LISTED = 30;
const fixed = value => isNaN(value) ? "" : value.toFixed(2).replace(/^-(?=0\.00$)/, "");
const ps = value => `${fixed(value)} ps`;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const sumOf = (steps, key) => steps.reduce((sum, step) => sum + step[key], 0);
const cellName = pin => scene.cells[scene.cell[pin]];

// Text goes in as text nodes only, so a name cannot become markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat(2).filter(child => child));
  return made;
}
const paragraph = (...children) => element("p", {}, ...children);
const row = (tag, cells, className = "") => element("tr", {className}, cells.map(cell => element(tag, {}, cell)));
const grid = (className, headings, rows) => element("table", {className: `fitted ${className}`}, row("th", headings), rows);
const swatch = colour => element("i", {style: `background: ${colour}`});
const linkTo = (text, changes) => element("a", {href: addressWith(changes)}, text);
const pinLink = (pin, visit) => linkTo(names[pin], choosing(pin, visit));
const stepLink = step => pinLink(step.pin, step.at);

function stepRows(steps, longest) {
  return steps.flatMap(step => {
    const notes = [cellName(step.pin), step.length >= 0.05 && `${step.length.toFixed(1)} µm from its driver`, step.fanout && `fan-out ${step.fanout}`];
    const parts = [[step.wire, palette.wire], [step.cell, palette.cell]].map(([delay, colour]) =>
      element("span", {style: `background: ${colour}; width: ${100 * Math.max(delay, 0) / longest}%`}));
    const more = element("td", {colSpan: 6}, element("small", {}, notes.filter(note => note).join(", ")), element("span", {className: "bar"}, parts));
    const figures = [above[step.at] < 0 ? NaN : step.wire, timeIn[step.at], step.fanout && splitsDelay || step.cell ? step.cell : NaN, step.slew, step.load];
    return [row("td", [stepLink(step), ...figures.map(fixed)], "step"), element("tr", {className: "notes"}, more)];
  });
}

function stepTable(steps, longest, className) {
  const heading = (text, unit, colour) => [text, element("small", {}, colour && swatch(colour), unit)];
  const headings = ["Pin", heading(splitsDelay ? "Wire" : "Delay", "ps", palette.wire), heading("Arrival", "ps"),
    heading(splitsDelay ? "Cell" : "Inside", "ps", palette.cell), heading("Slew", "ps"), heading("Load", "fF")];
  const total = row("td", ["Sum", fixed(sumOf(steps, "wire")), "", fixed(sumOf(steps, "cell")), "", ""], "total");
  return grid(className, headings, [...stepRows(steps, longest), total]);
}
const longestOf = steps => Math.max(...steps.map(step => step.wire + step.cell), 1e-6);

// The one cell or wire that adds most to the later branch, beside its like on the other.
function chiefCause(late, early) {
  const sameDepth = late.length === early.length, kinds = splitsDelay ? ["cell", "wire"] : ["wire"];
  const detail = (step, key) => key === "wire" ? `${ps(step.wire)} over ${step.length.toFixed(1)} µm`
    : step.fanout ? `${ps(step.cell)} with a load of ${step.load.toFixed(1)} fF${isNaN(step.slew) ? "" : ` and an input slew of ${step.slew.toFixed(1)} ps`}`
    : `${ps(step.cell)} inside`;
  const key = least(kinds, key => sumOf(early, key) - sumOf(late, key));
  const k = least(late.keys(), k => (sameDepth ? early[k][key] : 0) - late[k][key]);
  if (k < 0 || late[k][key] < 0.005) return [];
  const what = step => key === "wire" ? [splitsDelay ? "the wire to " : "the step to ", stepLink(step)] : [stepLink(step), cellName(step.pin) && ` (${cellName(step.pin)})`];
  if (!sameDepth) return [` Its slowest ${splitsDelay ? key : "part"} there is `, ...what(late[k]), `, which takes ${detail(late[k], key)}.`];
  return [" The largest difference is ", ...what(late[k]), `, which takes ${detail(late[k], key)}, against `, ...what(early[k]), `, which takes ${detail(early[k], key)}.`];
}

function explanation(one, other) {
  const {shared, branches: [own, theirs]} = parting(one, other), gap = timeOut[one] - timeOut[other];
  const change = key => sumOf(own, key) - sumOf(theirs, key), more = value => `${ps(Math.abs(value))} ${value < 0 ? "less" : "more"}`;
  const cells = steps => steps.filter(step => step.fanout && above[step.at] >= 0).length;
  const asked = scene.offset[pinOf[one]] - scene.offset[pinOf[other]], fork = shared.at(-1);
  return element("p", {className: "why"},
    `It is ${ps(Math.abs(gap))} ${gap < 0 ? "earlier" : "later"} than `, pinLink(pinOf[other], other),
    Math.abs(asked) >= 0.005 ? `, and their offsets ask for ${ps(Math.abs(asked))} ${asked < 0 ? "earlier" : "later"}. ` : ". ",
    fork ? ["Their paths part at ", pinLink(pinOf[fork.out], fork.out), `, at ${ps(timeOut[fork.out])}. From there it`]
      : `They share no delay, as they hear different ${edgeOf(one) !== edgeOf(other) ? "edges" : clockOf(one) !== clockOf(other) ? "clocks" : "sources"}. It`,
    !splitsDelay ? ` takes ${more(gap)}.` : change("cell") ? ` spends ${more(change("cell"))} in cells and ${more(change("wire"))} in wires.` : ` spends ${more(change("wire"))} in wires.`,
    cells(own) !== cells(theirs) && ` It passes ${counted(cells(own), "cell")}, against ${cells(theirs)}.`,
    gap >= 0.005 && chiefCause(own, theirs));
}

function comparison(one, other) {
  const {shared, branches} = parting(one, other), longest = longestOf([...shared, ...branches.flat()]);
  const parts = [[one, palette.chosen], [other, palette.other]].flatMap(([visit, colour], k) => branches[k].length ? [
    element("h4", {}, swatch(colour), `To ${names[pinOf[visit]]}`), stepTable(branches[k], longest, "branch")] : []);
  const common = element("details", {}, element("summary", {}, `The shared path: ${counted(shared.length, "step")}`), stepTable(shared, longest, "shared"));
  return [explanation(one, other), ...parts, shared.length > 0 && common];
}

function standing(visit, peers) {
  const pin = pinOf[visit], group = scene.group[pin] ? `skew group ${scene.groups[scene.group[pin]]}` : `clock ${clockOf(visit)}`;
  const later = peers.filter(peer => lateness(peer) > lateness(visit)).length, all = `${counted(peers.length, "sink")} timed with ${group}`;
  const offset = scene.offset[pin] ? ` Its offset of ${ps(scene.offset[pin])} is allowed for.` : "";
  if (peers.length < 2) return ` It is the only sink of ${group}.`;
  if (lateness(peers.at(-1)) - lateness(peers[0]) < 0.005) return ` There is no skew among the ${all}.${offset}`;
  return (later ? ` Of the ${all}, ${later.toLocaleString("en")} ${later > 1 ? "are" : "is"} later.` : ` It is the latest of the ${all}.`) + offset;
}

function compareBar(visit, other, peers, note) {
  const box = element("input", {id: "against", type: "search", placeholder: "another sink's name", ariaLabel: "Compare with", autocomplete: "off", size: 18});
  box.onchange = () => compareByName(box.value);
  const picks = Object.entries({earliest: peers[0], median: peers[peers.length >> 1], latest: peers.at(-1)})
    .filter(([, peer]) => peer !== undefined && peer !== visit).map(([text, peer]) => [linkTo(text, comparing(pinOf[peer], peer)), ", "]);
  return paragraph("Compare with ", picks, box, other >= 0 && [" or ", linkTo("nothing", {against: "", against_from: ""})], note && element("small", {}, note));
}

function describePin(pin, visit, other, note) {
  const title = element("h3", {}, names[pin]);
  if (!isTimed(visit)) return [title, paragraph("This edge of the clock does not reach this pin.")];
  const isSink = kindOf(pin) === SINK, peers = isSink ? peersOf(visit) : [], steps = stepsTo(visit);
  const edge = corner.other_edge ? `The ${edgeOf(visit) ? "falling" : "rising"} edge of clock` : "Clock";
  const when = kindOf(pin) === ROOT ? `leaves at ${ps(timeOut[visit])}` : `arrives at ${ps(isSink ? timeOut[visit] : timeIn[visit])}`;
  const others = trees[treeOf[pin]].sources.map(clock => visitOf(pin, clock, edgeOf(visit))).filter(at => at !== visit && isTimed(at));
  const tree = trees[treeOf[pin]], generated = tree.clocks.includes(clockOf(visit)) ? [] : tree.clocks.filter(clock => !tree.sources.includes(clock));
  const lead = paragraph(`${edge} ${clockOf(visit)} ${when}`, generated.length > 0 && `, as the generated clock ${generated.join(" or ")}`, scene.inner[pin] && `, with ${ps(scene.inner[pin])} inside the cell`, ".",
    isSink && standing(visit, peers), kindOf(pin) === STOP && " It is excluded from balancing.",
    others.map(at => [" It also hears ", linkTo(clockOf(at), {...choosing(pin, at), clock: ""}), "."]));
  const body = other >= 0 ? comparison(visit, other)
    : [peers.length > 1 && lateness(visit) - lateness(peers[0]) >= 0.005 && explanation(visit, peers[0]), stepTable(steps, longestOf(steps), "whole")];
  const caveats = [!corner.as_drawn && "The router may wire a net in several ways. These figures are for the worst, and the layout shows another. ",
    !splitsDelay && "This delay model does not tell a cell's delay from that of the wire behind it."];
  return [title, lead, compareBar(visit, other, peers, note), ...body, paragraph(element("small", {}, caveats))];
}

// `entries` are pins with their visits. The latest come first.
function listOf(entries, most = MOST_LISTED) {
  const time = ([pin, visit]) => !isTimed(visit) ? -Infinity : kindOf(pin) === BUFFER ? timeIn[visit] : timeOut[visit];
  const rows = entries.sort((a, b) => time(b) - time(a) || 0).slice(0, most).map(([pin, visit]) =>
    row("td", [[pinLink(pin, visit), element("small", {}, cellName(pin))], isTimed(visit) ? fixed(time([pin, visit])) : ""]));
  return rows.length > 0 && grid("list", ["Pin", "Arrival (ps)"], rows);
}

function describeMatches(text, entries) {
  if (!entries.length) return [paragraph(`No pin on the clock has “${text.trim()}” in its name.`)];
  const more = entries.length > MOST_LISTED ? ` These are the latest ${MOST_LISTED}.` : "";
  return [paragraph(`${counted(entries.length, "name")} ${entries.length > 1 ? "contain" : "contains"} “${text.trim()}”.${more}`), listOf(entries)];
}

function describeAll(shown) {
  const bar = Float32Array.from(shown.sinks, visit => timeOut[visit]).sort().at(-FIRST_LISTED) ?? -Infinity;
  const latest = shown.sinks.filter(visit => timeOut[visit] >= bar);
  return [element("h4", {style: "margin: 0"}, "Why is a sink late?"),
    paragraph("Click a sink or a cell in either drawing, search for it, or take one of the latest below. Shift-click a second sink to compare the two."),
    listOf(latest.map(visit => [pinOf[visit], visit]), FIRST_LISTED) || paragraph("This clock and edge reach no sink."),
    paragraph(element("small", {}, "Drag to pan and scroll to zoom. In the schematic, scroll over the axis or with Shift to zoom time."))];
}
