// A canvas that pans and zooms. While its view moves, the last full drawing is only shifted and scaled; it is drawn
// anew once the view rests. That keeps a gesture's cost the same for any number of sinks.
const REST_MS = 120, CLICK_PX = 10, FONT = "11px system-ui, sans-serif";

// A subclass has `fit`, `draw`, `overlay`, `stretch`, `placeOf`, and `nearest`, which gives what lies at a pixel.
class Surface {
  constructor(canvas) {
    this.canvas = canvas;
    this.screen = canvas.getContext("2d");
    this.pen = document.createElement("canvas").getContext("2d");
    this.measure();
    this.listen();
  }

  // A view is the point at the canvas's centre, and the pixels to a unit across and down.
  toX(x) { return this.width / 2 + (x - this.view.x) * this.view.across; }
  toY(y) { return this.height / 2 + (y - this.view.y) * this.view.down; }
  sees(x, y, margin = -9) {
    const [left, top] = [this.toX(x), this.toY(y)];
    return left > margin && left < this.width - margin && top > margin && top < this.height - margin;
  }

  // A line along an axis, as a rectangle, which a canvas fills far faster than it strokes lines.
  bar(context, x1, y1, x2, y2, thickness) {
    const reach = thickness + 50, [a, b] = [this.toY(y1), this.toY(y2)];
    const left = Math.max(this.toX(Math.min(x1, x2)), -reach), right = Math.min(this.toX(Math.max(x1, x2)), this.width + reach);
    const top = Math.max(Math.min(a, b), -reach), bottom = Math.min(Math.max(a, b), this.height + reach);
    const unseen = thickness < 1 && right - left + bottom - top < 1;
    if (left > right || top > bottom || unseen) return;
    const snap = thickness === 1 ? Math.round : at => at;  // or a hairline would be two pale ones
    context.fillRect(snap(left - thickness / 2), snap(top - thickness / 2), right - left + thickness, bottom - top + thickness);
  }

  dot(x, y, size) {
    if (this.sees(x, y)) this.pen.fillRect(this.toX(x) - size / 2, this.toY(y) - size / 2, size, size);
  }

  ring(x, y, colour) {
    Object.assign(this.screen, {strokeStyle: colour, lineWidth: 2}).strokeRect(this.toX(x) - 7, this.toY(y) - 7, 14, 14);
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth || 1, this.canvas.clientHeight || 1];
    for (const context of [this.screen, this.pen]) {
      Object.assign(context.canvas, {width: this.width * devicePixelRatio, height: this.height * devicePixelRatio});
      context.scale(devicePixelRatio, devicePixelRatio);
      context.font = FONT;
    }
  }

  // `lit` flags the pins that stand out, if any do. A new choice alone needs no new drawing.
  update(lit, chosen) {
    const same = !lit && !this.lit && this.shown === this.drawnShown && Object.keys(this.view).every(key => this.view[key] === this.drawnView[key]);
    Object.assign(this, {lit, chosen});
    if (same) this.show();
    else this.redraw();
  }

  redraw() {
    clearTimeout(this.restTimer);
    this.pen.clearRect(0, 0, this.width, this.height);
    this.draw();
    [this.drawnView, this.drawnShown] = [{...this.view}, this.shown];
    this.show();
  }

  show() {
    const {view, drawnView: drawn} = this;
    const width = this.width * view.across / drawn.across, height = this.height * view.down / drawn.down;
    this.framePending = false;
    this.screen.clearRect(0, 0, this.width, this.height);
    this.screen.drawImage(this.pen.canvas, this.toX(drawn.x) - width / 2, this.toY(drawn.y) - height / 2, width, height);
    this.overlay();
  }

  moved() {
    if (!this.framePending) requestAnimationFrame(() => this.show());
    this.framePending = true;
    clearTimeout(this.restTimer);
    this.restTimer = setTimeout(() => this.redraw(), REST_MS);
  }

  // The pixel of the chosen pin if that is in sight, and else the centre.
  focus() {
    const place = this.chosen.length && this.placeOf(this.chosen.at(-1));
    return place && this.sees(...place, 0) ? [this.toX(place[0]), this.toY(place[1])] : [this.width / 2, this.height / 2];
  }

  // About a pixel. `other` is Shift, which the schematic takes for its time axis.
  zoom(factor, other, [left, top] = this.focus()) {
    const {view, fitted} = this, factors = this.stretch(factor, other, left);
    for (const [k, axis, scale, from] of [[0, "x", "across", left - this.width / 2], [1, "y", "down", top - this.height / 2]]) {
      const next = fitted[scale] * Math.min(Math.max(view[scale] * factors[k] / fitted[scale], this.leastZoom), 1e5);
      view[axis] += from * (1 / view[scale] - 1 / next);
      view[scale] = next;
    }
    this.moved();
  }

  pan(right, down) {
    this.view.x -= right / this.view.across;
    this.view.y -= down / this.view.down;
    this.moved();
  }

  listen() {
    const {canvas} = this, [closer, further, fit] = canvas.parentElement.querySelectorAll("button");
    let drag = null;
    canvas.onpointerdown = event => {
      drag = {x: event.clientX, y: event.clientY, travel: 0};
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = event => {
      if (!drag) return void (canvas.title = names[this.nearest(event.offsetX, event.offsetY)?.pin] ?? "");
      const right = event.clientX - drag.x, down = event.clientY - drag.y;
      drag = {x: event.clientX, y: event.clientY, travel: drag.travel + Math.hypot(right, down)};
      this.pan(right, down);
    };
    canvas.onpointercancel = () => drag = null;
    canvas.onpointerup = event => {
      if (drag?.travel < 4) this.onpick(this.nearest(event.offsetX, event.offsetY), event.shiftKey);
      drag = null;
    };
    canvas.addEventListener("wheel", event => {
      event.preventDefault();
      const turn = event.deltaY || (event.shiftKey ? event.deltaX : 0);  // Shift may turn the wheel sideways
      this.zoom(Math.exp(-turn / (event.deltaMode ? 12 : 400)), event.shiftKey, [event.offsetX, event.offsetY]);
    }, {passive: false});
    canvas.onkeydown = event => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const step = {ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60]}[event.key];
      const factor = {"+": 1.5, "=": 1.5, "-": 1 / 1.5, PageUp: 1.5, PageDown: 1 / 1.5}[event.key];
      if (step) this.pan(...step);
      if (factor) this.zoom(factor, event.key.startsWith("Page"));
      if (step || factor) event.preventDefault();
    };
    closer.onclick = event => this.zoom(2, event.shiftKey);
    further.onclick = event => this.zoom(1 / 2, event.shiftKey);
    fit.onclick = () => { this.fit(); this.redraw(); };
    new ResizeObserver(() => {
      if (!canvas.clientWidth || (canvas.clientWidth === this.width && canvas.clientHeight === this.height)) return;
      const {view, fitted} = this;
      this.measure();
      this.fit();
      if (Object.keys(view).some(key => view[key] !== fitted[key])) this.view = view;
      this.redraw();
    }).observe(canvas);
  }
}

// The least and greatest of two coordinates over some entries.
function boundsOf(entries, xs, ys) {
  const box = {left: Infinity, right: -Infinity, low: Infinity, high: -Infinity};
  for (const entry of entries) {
    box.left = Math.min(box.left, xs[entry]); box.right = Math.max(box.right, xs[entry]);
    box.low = Math.min(box.low, ys[entry]); box.high = Math.max(box.high, ys[entry]);
  }
  return box.left > box.right ? {left: 0, right: 0, low: 0, high: 0} : box;
}

function flagged(flags) {
  const found = [];
  for (let k = 0; k < flags.length; k++) if (flags[k]) found.push(k);
  return found;
}

// The first of 1, 2, 5, 10, 20 and so on that is no less.
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return +(power * [1, 2, 5, 10].find(factor => factor * power >= value * 0.999)).toPrecision(1);
}
