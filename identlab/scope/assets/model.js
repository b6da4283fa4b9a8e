// The trace, as page.py packs it. A row is a number, and times are nanoseconds.

const byId = (id) => document.getElementById(id);

/** Text only ever enters the page through here or a canvas, so it is never read as HTML. */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  for (const child of children) made.append(child);
  return made;
}

/** The first of 0..count for which `isPast` holds, as it does for all that follow. */
function firstWhere(count, isPast) {
  let low = 0;
  for (let high = count; low < high;) {
    const middle = (low + high) >> 1;
    if (isPast(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

const lastUpTo = (times, time) => firstWhere(times.length, (at) => times[at] > time) - 1;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const seconds = (time, digits = 6) => (time / 1e9).toFixed(digits);

function duration(time) {
  const size = Math.abs(time);
  const [unit, name] = size >= 1e9 ? [1e9, "s"] : size >= 1e6 ? [1e6, "ms"] : [1e3, "µs"];
  return `${Number((time / unit).toFixed(3))} ${name}`;
}

const trace = JSON.parse(byId("data").textContent);

function timesOf(steps) {
  let time = trace.start;
  return Float64Array.from(steps, (step) => (time += step));
}

const rows = (() => {
  const { texts, lists, fields, rows: columns } = trace;
  const text = (name) => (row) => texts[columns[name][row]];
  const time = timesOf(columns.time);
  const parts = (row) => lists[columns.parts[row]].map((back) => row - back);
  return {
    time,
    parts,
    all: Array.from(time.keys()),
    begin: (row) => time[parts(row)[0] ?? row],
    end: (row) => time[row] + columns.duration[row],
    kind: text("kind"),
    source: text("source"),
    station: text("station"),
    sender: text("sender"),
    tone: text("tone"),
    text: text("text"),
    remark: text("remark"),
    hex: text("data"),
    changed: (row) => lists[columns.changed[row]],
    log: (row) => lists[columns.log[row]].map((line) => texts[line]),
    fields: (row) =>
      lists[columns.fields[row]].map((field) => {
        const [name, offset, size, meaning] = fields[field];
        return { name: texts[name], offset, size, meaning: texts[meaning] };
      }),
  };
})();

const groups = trace.groups.map((packed) => {
  const { texts } = trace;
  const group = { part: packed.part, name: texts[packed.name], remark: texts[packed.remark] };
  group.lanes = packed.lanes.map((lane) => ({
    ...lane,
    group,
    times: timesOf(lane.times),
    levels: lane.levels.map((level) => (level < 0 ? texts[-1 - level] : level)),
    rows: [],
  }));
  return group;
});

{
  const lanes = groups.flatMap((group) => group.lanes);
  trace.rows.lane.forEach((lane, row) => lanes[lane]?.rows.push(row));
  for (const lane of lanes.filter((each) => each.shape === "marks")) {
    lane.rows.sort((a, b) => rows.begin(a) - rows.begin(b) || a - b);
    lane.times = Float64Array.from(lane.rows, rows.begin);
  }
}

const brokenRules = rows.all.filter((row) => rows.kind(row) === "rule");
const brokenTimes = Float64Array.from(brokenRules, (row) => rows.time[row]);

/** A reader's name stands for its blocks too. */
const belongsTo = (name, source) => name === source || name.startsWith(`${source}.`);
const isOf = (row, source) => belongsTo(rows.source(row), source) || rows.station(row) === source;

/** What a mark says. Its lane has told where it is from. */
function caption(row) {
  const [text, station] = [rows.text(row), rows.station(row)];
  if (rows.kind(row) === "rule") return text.split(":")[0];
  if (!station) return text;
  return text.replace(/^station \d+: /, "").replace(/^\d+ > \d+ Data_Exchange/, () => station);
}

function valueAt(lane, time) {
  const at = lastUpTo(lane.times, time);
  if (at < 0) return "";
  if (lane.shape !== "marks") return String(lane.levels[at]);
  return time <= rows.end(lane.rows[at]) ? caption(lane.rows[at]) : "";
}
