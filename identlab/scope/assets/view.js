// What is looked at: the stretch of time, the cursor, the filter and the selected row.

const view = {
  from: 0,
  to: 1,
  cursor: null,
  measure: null, // a second cursor
  selected: -1,
  source: "",
  shown: [], // the rows that pass the filter
  painters: [],
};

const whole = (() => {
  const margin = Math.max(trace.end - trace.start, 1e6) / 60;
  return { from: trace.start - margin, to: trace.end + margin };
})();
const SHORTEST_SPAN = Math.max(2e4, whole.to * 1e-12);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const span = () => view.to - view.from;

let isRepaintDue = false;

function repaint() {
  if (isRepaintDue) return;
  isRepaintDue = true;
  requestAnimationFrame(() => {
    isRepaintDue = false;
    for (const paint of view.painters) paint();
  });
}

const allowedSpan = (length) => clamp(length, SHORTEST_SPAN, whole.to - whole.from);

function show(from, length) {
  length = allowedSpan(length);
  view.from = clamp(from, whole.from, whole.to - length);
  view.to = view.from + length;
  repaint();
}

const showAll = () => show(whole.from, Infinity);
const pan = (share) => show(view.from + share * span(), span());
const centre = (time, length = span()) => show(time - allowedSpan(length) / 2, length);
const isInView = (time) => time !== null && time >= view.from && time <= view.to;

/** About the cursor, if that is in view. */
function zoom(factor) {
  centre(isInView(view.cursor) ? view.cursor : view.from + span() / 2, span() / factor);
}

/** `pivot` stays where it is on the screen. */
function zoomAt(pivot, factor) {
  const length = allowedSpan(span() / factor);
  show(pivot - ((pivot - view.from) * length) / span(), length);
}

/** Select a row, and bring the cursor to it. */
function goTo(row) {
  view.selected = row;
  view.cursor = rows.time[row];
  if (!isInView(view.cursor)) centre(view.cursor);
  repaint();
}

/** Of the shown rows that pass `test`, the first at or after a time, or the last at or before. */
function shownFrom(time, direction, test) {
  const { shown } = view;
  const isPast = (row) => (direction > 0 ? rows.time[row] >= time : rows.time[row] > time);
  let at = firstWhere(shown.length, (each) => isPast(shown[each])) - (direction > 0 ? 0 : 1);
  while (at >= 0 && at < shown.length && !test(shown[at])) at += direction;
  return shown[at];
}

function shownNear(time, test) {
  const [before, after] = [-1, 1].map((direction) => shownFrom(time, direction, test));
  if (before === undefined || after === undefined) return before ?? after;
  return time - rows.end(before) <= rows.time[after] - time ? before : after;
}

/** The row that a click on a lane means. At an edge, that is what carried or made the change. */
function rowFor(lane, time, isEdge) {
  const { name, part } = lane.group;
  const isTelegram = (row) => rows.kind(row) === "telegram";
  const isOwn = (row) => rows.source(row) === name || rows.station(row) === name;
  let row;
  if (lane.shape === "marks") {
    const members = new Set(lane.rows);
    const hit = lane.rows[lastUpTo(lane.times, time)];
    const isHit = hit !== undefined && time <= rows.end(hit);
    row = shownNear(isHit ? rows.time[hit] : time, (each) => members.has(each));
  } else if (isEdge && part === "station" && ["host", "device"].includes(lane.tone)) {
    // Outputs go on the bus after their scan, and inputs came before theirs.
    const carries = (each) => isOwn(each) && rows.sender(each) === lane.tone;
    const image = shownFrom(time, 1, (each) => carries(each) && rows.kind(each) === "image");
    const direction = lane.tone === "host" ? 1 : -1;
    const frame = shownFrom(time, direction, (each) => carries(each) && isTelegram(each));
    const isCarrier = image === undefined || rows.hex(frame)?.includes(rows.hex(image));
    row = isCarrier ? frame : image;
  } else if (isEdge) {
    const kind =
      { block: "pins", line: "fault" }[part] ?? (lane.tone === "tag" ? "stimulus" : "image");
    row = shownFrom(time, -1, (each) => isOwn(each) && rows.kind(each) === kind);
  }
  const reader = part === "block" ? name.replace(/\.[^.]*$/, "") : name;
  return (
    row ??
    shownNear(time, (each) => isTelegram(each) && isOf(each, reader)) ??
    shownNear(time, isTelegram) ??
    shownNear(time, () => true)
  );
}
