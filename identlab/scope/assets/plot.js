// Draws on the canvases. The work goes by pixels, not by changes, so a long trace is as quick.

const pageStyle = getComputedStyle(document.documentElement);
const colours = {};
const colour = (name) => (colours[name] ??= pageStyle.getPropertyValue(`--${name}`).trim());

/** A cleared canvas that shows the time from `from` to `to`. */
class Plot {
  constructor(canvas, { from, to }) {
    const scale = devicePixelRatio;
    Object.assign(this, { from, to, width: canvas.clientWidth, height: canvas.clientHeight });
    canvas.width = Math.round(this.width * scale);
    canvas.height = Math.round(this.height * scale);
    this.pen = canvas.getContext("2d");
    this.pen.scale(scale, scale);
    this.pen.font = `11px ${colour("mono")}`;
    this.pen.textBaseline = "middle";
    this.letter = this.pen.measureText("0").width;
  }

  x(time) {
    const x = ((time - this.from) / (this.to - this.from)) * this.width;
    return Math.floor(clamp(x, -10, this.width + 10));
  }

  time(x) {
    return this.from + (x / this.width) * (this.to - this.from);
  }

  box(tone, x, y, width, height, alpha = 1) {
    this.pen.fillStyle = colour(tone);
    this.pen.globalAlpha = alpha;
    this.pen.fillRect(x, y, width, height);
    this.pen.globalAlpha = 1;
  }

  /** As much of a text as fits between two places. A number is whole or left out. */
  write(tone, text, left, right, y) {
    left = Math.max(left, 0) + 4;
    const room = Math.floor((Math.min(right, this.width) - left - 1) / this.letter);
    if (text.length > room && room < 4) return;
    this.pen.fillStyle = colour(tone);
    this.pen.fillText(text.length > room ? `${text.slice(0, room - 1)}…` : text, left, y + 1);
  }

  /** Calls back with the first and last of the `times` in each column, its x, and the next x. */
  columns(times, visit) {
    for (let first = Math.max(0, lastUpTo(times, this.time(-10))); first < times.length;) {
      const x = this.x(times[first]);
      if (x > this.width) return;
      const last = Math.max(first, firstWhere(times.length, (at) => this.x(times[at]) > x) - 1);
      visit(first, last, x, last + 1 < times.length ? this.x(times[last + 1]) : null);
      first = last + 1;
    }
  }

  /** Round times, about 110 pixels apart, and the decimals that they need. */
  ticks() {
    const least = ((this.to - this.from) * 110) / Math.max(this.width, 110);
    const power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((factor) => power * factor >= least);
    const first = Math.ceil(Math.max(this.from, 0) / step);
    const count = Math.floor(this.to / step) - first + 1;
    const times = Array.from({ length: count }, (_, at) => (first + at) * step);
    return { times, digits: clamp(9 - Math.floor(Math.log10(step) + 1e-9), 0, 9) };
  }

  lane(lane, y, height) {
    const draw = { bit: this.bit, marks: this.marks }[lane.shape] ?? this.bus;
    draw.call(this, lane, y + 3, height - 5);
  }

  bit({ times, levels, tone }, top, height) {
    this.columns(times, (first, last, x, next) => {
      const right = next ?? this.x(whole.to);
      const level = levels[last];
      if (last > 0) this.box(tone, x, top, 1, height);
      if (level) this.box(tone, x, top, right - x, height, 0.2);
      this.box(tone, x, level ? top : top + height - 1, right - x, 1, level ? 1 : 0.75);
      if (typeof level === "string") this.write(tone, level, x, right, top + height / 2);
    });
  }

  bus({ times, levels, tone }, top, height) {
    const { pen } = this;
    const [high, middle, low] = [top + 0.5, top + height / 2, top + height - 0.5];
    pen.beginPath();
    this.columns(times, (first, last, x, next) => {
      const right = next ?? this.x(whole.to);
      if (right - x < 5 || last > first) this.box(tone, x, top, 1, height, 0.8);
      if (right - x < 5) return;
      for (const y of [high, low]) {
        pen.moveTo(x + 0.5, middle);
        pen.lineTo(x + 2.5, y);
        pen.lineTo(right - 1.5, y);
        pen.lineTo(right + 0.5, middle);
      }
      this.write(tone, String(levels[last]), x + 1, right, middle);
    });
    pen.strokeStyle = colour(tone);
    pen.globalAlpha = 0.7;
    pen.stroke();
    pen.globalAlpha = 1;
  }

  marks(lane, top, height) {
    this.columns(lane.times, (first, last, x, next) => {
      const row = lane.rows[last];
      const end = this.x(rows.end(row));
      if (end < 0) return;
      const tone = rows.tone(row);
      const width = Math.max(2, end - x);
      this.box(tone, x, top, width, height, width > 4 ? 0.25 : 1);
      this.box(tone, x, top, 1, height);
      const right = next ?? this.width;
      if (right - x > 60) this.write(tone, caption(row), x + 1, right - 4, top + height / 2);
    });
    // Damage must show even where it shares a pixel with sound telegrams.
    lane.damage ??= lane.times.filter((_, at) => rows.tone(lane.rows[at]) === "bad");
    this.columns(lane.damage, (first, last, x) => this.box("bad", x, top, 2, height));
  }

  brokenRules(draw) {
    this.columns(brokenTimes, (first, last, x) => draw(x, rows.tone(brokenRules[first])));
  }

  cursors() {
    for (const [time, alpha] of [
      [view.cursor, 0.9],
      [view.measure, 0.5],
    ]) {
      if (time !== null) this.box("cursor", this.x(time), 0, 1, this.height, alpha);
    }
  }
}

function paintOverview() {
  const plot = new Plot(byId("overview"), whole);
  const { height } = plot;
  plot.box("panel", 0, 0, plot.width, height);
  plot.columns(rows.time, (first, last, x) => {
    const bar = Math.min(height - 4, 2 + 2 * Math.log2(last - first + 2));
    plot.box("dim", x, height - 2 - bar, 1, bar, 0.8);
  });
  const left = plot.x(view.from);
  const width = Math.max(3, plot.x(view.to) - left);
  plot.box("device", left, 0, width, height, 0.18);
  for (const x of [left, left + width - 1]) plot.box("device", x, 0, 1, height);
  plot.brokenRules((x, tone) => plot.box(tone, x - 1, 0, 2, height));
  plot.cursors();
}

function paintAxis() {
  const plot = new Plot(byId("axis"), view);
  const { pen, height } = plot;
  const { times, digits } = plot.ticks();
  for (const time of times) {
    const [x, text] = [plot.x(time), `${seconds(time, digits)} s`];
    plot.box("edge", x, 4, 1, height);
    if (x + (text.length + 1) * plot.letter < plot.width) plot.write("dim", text, x, Infinity, 10);
  }
  plot.brokenRules((x, tone) => {
    pen.fillStyle = colour(tone);
    pen.fill(new Path2D(`M${x + 0.5} ${height} l-6 -8 h12 z`));
  });
  plot.cursors();
}
