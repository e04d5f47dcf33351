// The tree with arrival time down the page. A cell is a bar as long as its delay, and a wire the drop below it.
const AXIS_PX = 46, HEAD_PX = 26, FOOT_PX = 16, MOST_NAMES = 400;

class Schematic extends Surface {
  leastZoom = 1 / 2;
  // By visit: its column, and the first and last column below it.
  column = new Float32Array(visitCount);
  first = new Float32Array(visitCount);
  last = new Float32Array(visitCount);

  use(shown) {
    const {column, first, last} = this, children = this.children = new Map(), latest = Float32Array.from(timeOut);
    this.shown = shown;
    this.visits = flagged(shown.visits);
    for (const visit of this.visits) {
      if (!children.has(above[visit])) children.set(above[visit], []);
      children.get(above[visit]).push(visit);
      for (let at = above[visit]; at >= 0 && latest[at] < latest[visit]; at = above[at]) latest[at] = latest[visit];
    }
    // Each end gets a column. Under a driver, the branch with the latest sink is on the right.
    let next = 0;
    const place = visit => {
      const below = children.get(visit)?.sort((a, b) => latest[a] - latest[b]);
      first[visit] = next;
      below?.forEach(place);
      column[visit] = below ? (column[below[0]] + column[below.at(-1)]) / 2 : next++;
      last[visit] = below ? last[below.at(-1)] : column[visit];
      if (below && kindOf(pinOf[visit]) !== GATE) next += 1 + (above[visit] < 0) * this.visits.length / 50;
    };
    this.sources = children.get(-1) ?? [];
    this.sources.forEach(place);
    this.box = boundsOf(this.visits, column, timeOut);
  }

  frameColumns(left, right) {
    const across = (this.width - AXIS_PX - 24) / Math.max(right - left, 8);
    Object.assign(this.view, {across, x: (left + right) / 2 - AXIS_PX / 2 / across});
  }

  fit() {
    const end = Math.max(this.box.high, 0.01), down = (this.height - HEAD_PX - FOOT_PX) / end;
    this.view = {y: end / 2 + (FOOT_PX - HEAD_PX) / 2 / down, down};
    this.frameColumns(this.box.left, this.box.right);
    this.fitted = {...this.view};
  }

  stretch(factor, other, left) { return other || left < AXIS_PX ? [1, factor] : [factor, 1]; }

  frame(visits) {
    const left = boundsOf(visits, this.first, timeIn).left, right = boundsOf(visits, this.last, timeIn).right;
    this.fit();
    const spare = Math.max(0.05 * (right - left), 15 - (right - left) / 2);
    if (right - left + 2 * spare < this.box.right - this.box.left) this.frameColumns(left - spare, right + spare);
  }

  placeOf({visit}) { return [this.column[visit], kindOf(pinOf[visit]) === SINK ? timeOut[visit] : timeIn[visit]]; }

  reveal({visit}) {
    const left = this.toX(this.column[visit]), top = this.toY(timeOut[visit]);
    if (left < AXIS_PX + 5 || left > this.width - 5) this.view.x = this.column[visit];
    if (top < 5 || top > this.height - 5) this.view.y = timeOut[visit];
  }

  nearest(left, top) {
    const distance = visit => kindOf(pinOf[visit]) === GATE && this.children.has(visit) ? NaN : Math.hypot(
      this.toX(this.column[visit]) - left, Math.max(this.toY(timeIn[visit]) - top, top - this.toY(timeOut[visit]), 0));
    const visit = least(this.visits, distance);
    return visit >= 0 && distance(visit) < CLICK_PX ? {pin: pinOf[visit], visit} : null;
  }

  // From the driver's output across, and down to this visit's input.
  drawWire(context, visit, thickness, across) {
    const from = above[visit], x = this.column[visit];
    if (from < 0 || kindOf(pinOf[visit]) === ROOT && x === this.column[from]) return;
    const start = Math.min(timeOut[from], timeIn[visit]);
    if (across) this.bar(context, this.column[from], start, x, start, thickness);
    this.bar(context, x, start, x, timeIn[visit], thickness);
  }

  drawCell(visit, size) {
    const {pen} = this, pin = pinOf[visit], x = this.column[visit], mark = markOf(pin);
    pen.fillStyle = palette.cell;
    if (cellDelay(visit)) this.bar(pen, x, timeIn[visit], x, timeOut[visit], Math.min(size / 3, 2.5));
    if (mark === GATE && this.children.has(visit)) return;
    pen.fillStyle = mark === SINK ? palette.ramp[shadeOf(this.shown, visit)] : mark === BUFFER ? palette.buffer : mark === ROOT ? palette.root : palette.die;
    const y = mark === SINK ? timeOut[visit] : timeIn[visit];
    if (mark !== BUFFER || size < 4) return this.dot(x, y, size);
    if (!this.sees(x, y)) return;
    pen.beginPath();
    for (const [dx, dy] of [[-0.6, -0.2], [0.6, -0.2], [0, 0.9]]) pen.lineTo(this.toX(x) + dx * size, this.toY(y) + dy * size);
    pen.fill();
  }

  // Cells get their names where there is room, those with the most behind them first.
  drawNames() {
    const {pen, column, first, last} = this, taken = [], span = visit => (last[visit] - first[visit] + 2) * this.view.across;
    const drivers = [...this.children.keys()].filter(visit => visit >= 0 && kindOf(pinOf[visit]) !== GATE
      && (span(visit) > 50 || above[visit] < 0) && this.sees(column[visit], timeIn[visit], 0));
    Object.assign(pen, {fillStyle: palette.trunk, strokeStyle: "#fff", lineWidth: 3, textAlign: "left", textBaseline: "middle"});
    for (const visit of drivers.sort((a, b) => span(b) - span(a)).slice(0, MOST_NAMES)) {
      const isSource = above[visit] < 0, name = names[pinOf[visit]];
      const text = isSource ? `${name === clockOf(visit) ? name : `${clockOf(visit)}: ${name}`}${edgeOf(visit) ? ", falling" : ""}` : name;
      const width = pen.measureText(text).width, top = this.toY(timeIn[visit]) + (isSource ? -12 : 8);
      const left = isSource ? Math.min(Math.max(this.toX(column[visit]) - width / 2, AXIS_PX + 2), this.width - width - 2) : this.toX(column[visit]) + 7;
      const clash = taken.some(([l, t, w]) => left < l + w + 4 && l < left + width + 4 && Math.abs(t - top) < 12);
      if (clash || left < AXIS_PX || left + width > this.width || (!isSource && width > span(visit))) continue;
      taken.push([left, top, width]);
      pen.strokeText(text, left, top);
      pen.fillText(text, left, top);
    }
  }

  draw() {
    const {pen, lit, first, last} = this, across = this.view.across;
    const inView = [], taken = new Uint32Array(this.width * this.height);
    for (const [driver, loads] of this.children) {
      if (driver >= 0 && (this.toX(last[driver]) < 0 || this.toX(first[driver]) > this.width)) continue;
      for (const visit of loads) {
        // Of the ends that fall on one pixel, only one is drawn.
        const pixel = Math.floor(this.toY(timeOut[visit])) * this.width + Math.floor(this.toX(this.column[visit]));
        const matters = across >= 1 || visit === loads[0] || visit === loads.at(-1) || this.children.has(visit) || lit?.[pinOf[visit]];
        if (matters || !this.sees(this.column[visit], timeOut[visit], 0) || !taken[pixel]++) inView.push(visit);
      }
    }
    pen.fillStyle = palette.blockage;
    for (const time of this.ticks()) pen.fillRect(0, this.toY(time), this.width, 1);
    pen.fillStyle = palette.wire;
    for (const visit of inView) {
      const siblings = this.children.get(above[visit]), isEnd = visit === siblings[0] || visit === siblings.at(-1);
      this.drawWire(pen, visit, isEnd || across > 3 || this.children.has(visit) ? 1 : 0.5, isEnd);
    }
    for (const drivers of [false, true]) {
      for (const visit of inView) {
        if (this.children.has(visit) !== drivers) continue;
        const room = (last[visit] - first[visit] + 1) * across;
        pen.globalAlpha = lit && !lit[pinOf[visit]] ? DIMMED : 1;
        this.drawCell(visit, Math.min(Math.max(0.7 * room, 2), drivers ? 8 : 6));
      }
    }
    pen.globalAlpha = 1;
    this.drawNames();
  }

  ticks() {
    const step = roundStep(28 / this.view.down), top = this.view.y - this.height / 2 / this.view.down, found = [];
    for (let k = Math.ceil(top / step); this.toY(k * step) < this.height; k++) found.push(+(k * step).toPrecision(9));
    return found.filter(time => time >= 0);
  }

  overlay() {
    const {screen, column} = this;
    for (const {visit, colour} of this.chosen.filter(({visit}) => this.shown.visits[visit])) {
      screen.fillStyle = colour;
      for (const at of pathTo(visit)) {
        this.drawWire(screen, at, 2, true);
        this.bar(screen, column[at], timeIn[at], column[at], timeOut[at], 3.5);
      }
      this.ring(...this.placeOf({visit}), colour);
    }
    Object.assign(screen, {fillStyle: "#f3f5f8", textAlign: "right", textBaseline: "middle"}).fillRect(0, 0, AXIS_PX, this.height);
    screen.fillStyle = palette.trunk;
    screen.fillText("ps", AXIS_PX - 5, 9);
    for (const time of this.ticks()) {
      if (this.toY(time) > 20 && this.toY(time) < this.height - 6) screen.fillText(time, AXIS_PX - 5, this.toY(time));
    }
  }
}
