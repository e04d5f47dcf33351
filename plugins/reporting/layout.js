// The tree on the die.
const [LEAF, TRUNK, SPACED, SHIELDED] = [0, 1, 2, 3], IN_CELL = -2;
const LEAST_GAP_PX = 3, FEW_SINKS = 20, DIMMED = 0.15;
const layerColour = level => palette.layers[level % palette.layers.length];

function extentOf(nodes) {
  const box = boundsOf(nodes, X, Y);
  for (const node of nodes) {
    for (const [x, y] of scene.paths[node] ?? []) {
      Object.assign(box, {left: Math.min(box.left, x), right: Math.max(box.right, x), low: Math.min(box.low, y), high: Math.max(box.high, y)});
    }
  }
  return box;
}

class Layout extends Surface {
  leastZoom = 1 / 64;
  hidden = new Set();  // levels, "leaves", "spacing" and "shields"

  use(shown) {
    this.shown = shown;
    this.pins = flagged(shown.pins);
    this.wires = scene.styles.map(() => [[], [], [], []]);  // the nodes, by style and class
    this.nodes = flagged(shown.nodes);
    for (const node of this.nodes) this.wires[scene.style[node]][scene.wire[node]].push(node);
    // A sink that several clocks reach has the colour of the first. The last list is of the pins with no colour.
    const coloured = new Uint8Array(names.length);
    this.shades = [...palette.ramp.map(() => []), []];
    for (const visit of shown.sinks) if (!coloured[pinOf[visit]]++) this.shades[shadeOf(shown, visit)].push(pinOf[visit]);
    const ends = this.pins.filter(pin => kindOf(pin) === SINK || kindOf(pin) === STOP);
    this.shades[palette.ramp.length] = ends.filter(pin => !coloured[pin]);
    this.boxes = [this.nodes, ends.length > FEW_SINKS ? this.withoutFeeders() : this.nodes].map(extentOf);
    // Sinks are drawn to suit their density where there are any, since they often crowd into part of the die.
    const box = this.boxes[1];
    const tile = Math.max(box.right - box.left, box.high - box.low, 1) / Math.sqrt(ends.length / 4 + 1);
    const tiles = new Set(ends.map(pin => Math.floor(X[nodeOf[pin]] / tile) * 4096 + Math.floor(Y[nodeOf[pin]] / tile)));
    this.spacing = tile * Math.sqrt((tiles.size + 1) / (ends.length + 1));
  }

  viewOf({left, right, low, high}, share, leastSize) {
    const scale = share * Math.min(this.width / Math.max(right - left, leastSize), this.height / Math.max(high - low, leastSize));
    return {x: (left + right) / 2, y: (low + high) / 2, across: scale, down: -scale};
  }

  // The nodes less each source, and the wire from it up to its first cell or fork.
  withoutFeeders() {
    const only = new Int32Array(X.length), feeder = new Set();
    for (const node of this.nodes) if (parent[node] >= 0) only[parent[node]] = only[parent[node]] ? -1 : node;
    for (const tree of trees.filter(tree => !tree.feeds.length)) {
      for (let node = nodeOf[tree.first]; only[node] > 0 && kind[node] !== BUFFER; node = only[node]) feeder.add(node);
    }
    return this.nodes.filter(node => !feeder.has(node));
  }

  // A far port would bring the die back into the frame.
  fit() {
    const [whole, near] = this.boxes.map(box => this.viewOf(box, 0.94, 1));
    this.fitted = whole.across > 0.8 * near.across ? whole : near;
    this.view = {...this.fitted};
  }

  placeOf({pin}) { return [X[nodeOf[pin]], Y[nodeOf[pin]]]; }
  stretch(factor) { return [factor, factor]; }

  // Zoom to these pins. One alone is shown with its net, or as much of that as still makes it a close view.
  frame(pins) {
    const [pin] = pins, driver = scene.driver[pin], closest = 3 * this.fitted.across;
    const around = pins.length > 1 ? pins : [pin, driver, ...this.pins.filter(each => scene.driver[each] === driver)];
    this.view = this.viewOf(boundsOf(around.map(each => nodeOf[each]), X, Y), 0.8, 3 * this.spacing);
    if (pins.length > 1 || this.view.across >= closest) return;
    const [x, y] = this.placeOf({pin});
    this.view = {x, y, across: closest, down: -closest};
  }

  reveal(chosen) {
    const [x, y] = this.placeOf(chosen);
    if (!this.sees(x, y, 5)) Object.assign(this.view, {x, y});
  }

  nearest(left, top) {
    const distance = pin => kindOf(pin) === GATE ? NaN : Math.hypot(this.toX(X[nodeOf[pin]]) - left, this.toY(Y[nodeOf[pin]]) - top);
    const pin = least(this.pins, distance);
    return pin >= 0 && distance(pin) < CLICK_PX ? {pin, visit: -1} : null;
  }

  trace(outlines) {
    this.pen.beginPath();
    for (const outline of outlines) outline.forEach(([x, y], k) => this.pen[k ? "lineTo" : "moveTo"](this.toX(x), this.toY(y)));
  }

  drawFloor() {
    const pen = Object.assign(this.pen, {strokeStyle: palette.die, fillStyle: palette.blockage, textAlign: "center"});
    this.trace(scene.blockages.flat());
    pen.fill("evenodd");
    this.trace([scene.die]);
    pen.stroke();
    for (const [name, outline] of Object.entries(scene.macros)) {
      pen.fillStyle = palette.macro;
      this.trace([outline]);
      pen.fill();
      pen.stroke();
      const [[x1, y1], , [x2, y2]] = outline;
      pen.fillStyle = palette.trunk;
      if (pen.measureText(name).width < Math.abs(x2 - x1) * this.view.across) pen.fillText(name, this.toX((x1 + x2) / 2), this.toY((y1 + y2) / 2));
    }
  }

  // Calls back with the nodes of each style, from the lowest layer up.
  eachStyle(classes, visit) {
    scene.styles.forEach(([level, width, gap, shield], k) => {
      if (level === IN_CELL || this.hidden.has(level)) return;
      for (const wire of classes) visit(this.wires[k][wire], {level, width, gap, shield});
    });
  }

  drawWires(classes, plain, hairline) {
    this.eachStyle(classes, (nodes, {level, width}) => {
      const thickness = Math.max(width * this.view.across, hairline);
      const paint = (x1, y1, x2, y2) => this.bar(this.pen, x1, y1, x2, y2, thickness);
      this.pen.fillStyle = level < 0 ? plain : layerColour(level);
      for (const node of nodes) eachRun(node, paint);
    });
  }

  // At their true widths and distances, but never under a pixel.
  drawGuards() {
    const {pen} = this, scale = this.view.across;
    pen.fillStyle = palette.spaced;
    this.eachStyle(this.hidden.has("spacing") ? [] : [SPACED], (nodes, {width, gap}) => {
      for (const node of nodes) eachRun(node, (...ends) => this.bar(pen, ...ends, Math.max((width + 2 * gap) * scale, 3)));
    });
    if (this.hidden.has("shields")) return;
    pen.fillStyle = palette.shielded;
    this.eachStyle(scene.routed ? [] : [SHIELDED], (nodes, {width, gap, shield}) => {
      const away = Math.max(width / 2 + gap + shield / 2, 1.2 / scale), thickness = Math.max(shield * scale, 1);
      for (const node of nodes) eachRun(node, (x1, y1, x2, y2) => {
        for (const side of [-away, away]) {
          const [dx, dy] = x1 === x2 ? [side, 0] : [0, side];
          this.bar(pen, x1 + dx, y1 + dy, x2 + dx, y2 + dy, thickness);
        }
      });
    });
    for (let k = 0; k < scene.shields.length; k += 5) {
      this.bar(pen, ...scene.shields.subarray(k, k + 4), Math.max(scene.shields[k + 4] * scale, 1));
    }
  }

  drawPins(pins, colour, size) {
    const {pen, lit} = this;
    pen.fillStyle = colour;
    pen.globalAlpha = lit ? DIMMED : 1;
    for (const pin of pins) if (!lit?.[pin]) this.dot(X[nodeOf[pin]], Y[nodeOf[pin]], size);
    pen.globalAlpha = 1;
    if (lit) for (const pin of pins) if (lit[pin]) this.dot(X[nodeOf[pin]], Y[nodeOf[pin]], size + 2);
  }

  draw() {
    const size = Math.min(Math.max(0.4 * this.spacing * this.view.across, 1.5), 7);
    this.drawFloor();
    this.drawGuards();
    const crowded = this.spacing * this.view.across < LEAST_GAP_PX;  // the sinks would cover their wires
    this.pen.globalAlpha = scene.styles.some(([level]) => level >= 0) ? 0.5 : 1;
    if (!this.hidden.has("leaves") && !crowded) this.drawWires([LEAF], palette.leaf, Math.min(size / 3, 1));
    this.shades.forEach((pins, k) => this.drawPins(pins, palette.ramp[k] ?? palette.die, size));
    this.drawWires([TRUNK, SPACED, SHIELDED], palette.trunk, Math.min(size / 2, 1.2));
    for (const [mark, colour, more] of [[BUFFER, palette.buffer, 1.5], [ROOT, palette.root, 3]]) {
      this.drawPins(this.pins.filter(pin => markOf(pin) === mark), colour, size + more);
    }
  }

  overlay() {
    for (const {pin, visit, colour} of this.chosen) {
      this.screen.fillStyle = colour;
      for (const node of nodesInto(pathTo(visit))) eachRun(node, (...ends) => this.bar(this.screen, ...ends, 2.5));
      for (const step of stepsTo(visit).filter(step => step.at !== step.out)) {  // through a gate
        const [[x1, y1], [x2, y2]] = [step.at, step.out].map(at => this.placeOf({pin: pinOf[at]}));
        this.bar(this.screen, x1, y1, x2, y1, 1);
        this.bar(this.screen, x2, y1, x2, y2, 1);
      }
      this.ring(...this.placeOf({pin}), colour);
    }
    // A scale bar.
    const length = roundStep(60 / this.view.across), pixels = length * this.view.across;
    Object.assign(this.screen, {fillStyle: "#fffc", textAlign: "left"}).fillRect(2, this.height - 22, pixels + 12, 20);
    this.screen.fillStyle = palette.trunk;
    this.screen.fillRect(8, this.height - 7, pixels, 1.5);
    this.screen.fillText(`${length} µm`, 8, this.height - 10);
  }
}
