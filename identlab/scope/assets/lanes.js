// The upper half: which lanes are where, their names and values, and the mouse on them.

const LANE_HEIGHT = 19;
const SNAP = 6; // pixels within which a click means an edge

let tracks = []; // from the top: a group for its heading, then its lanes

function arrangeLanes() {
  const { source } = view;
  const isWanted = (group) =>
    !source ||
    belongsTo(group.name, source) ||
    group.lanes.some((lane) => lane.rows.some((row) => isOf(row, source)));
  tracks = groups
    .filter(isWanted)
    .flatMap((group) => [group, ...(group.folded ? [] : group.lanes)]);
  byId("lanes-height").style.height = `${tracks.length * LANE_HEIGHT}px`;
  repaint();
}

function trackAt(event) {
  const y = event.clientY - byId("lanes").getBoundingClientRect().top + byId("lanes").scrollTop;
  return tracks[Math.floor(y / LANE_HEIGHT)];
}

function fold(group) {
  group.folded = !group.folded;
  arrangeLanes();
}

/** Scroll to the lanes of a row's station or source, by as little as it takes. */
function revealLanes(row) {
  const name = rows.station(row) || rows.source(row);
  const first = tracks.findIndex((track) => track.lanes && track.name === name);
  if (first < 0) return;
  const [box, group] = [byId("lanes"), tracks[first]];
  const top = first * LANE_HEIGHT;
  const bottom = top + (1 + (group.folded ? 0 : group.lanes.length)) * LANE_HEIGHT;
  box.scrollTop = Math.min(Math.max(box.scrollTop, bottom - box.clientHeight), top);
}

function label(track, y) {
  const { cursor } = view;
  const value = track.lanes || cursor === null ? "" : valueAt(track, cursor);
  const made = track.lanes
    ? element(
        "div",
        "label heading",
        element("span", "name", `${track.folded ? "▸" : "▾"} ${track.name}`),
      )
    : element(
        "div",
        "label",
        element("span", `name ${track.tone}`, track.name),
        element("span", "value", value),
      );
  made.title = value || track.name;
  made.style.top = `${y}px`;
  made.style.height = `${LANE_HEIGHT}px`;
  return made;
}

function paintLanes() {
  const { scrollTop, clientHeight } = byId("lanes");
  byId("lanes-window").style.height = `${clientHeight}px`;
  const plot = new Plot(byId("plot"), view);
  for (const time of plot.ticks().times) plot.box("grid", plot.x(time), 0, 1, plot.height);
  const first = Math.floor(scrollTop / LANE_HEIGHT);
  const inSight = tracks.slice(first, first + Math.ceil(clientHeight / LANE_HEIGHT) + 1);
  const labels = inSight.map((track, at) => {
    const y = Math.round((first + at) * LANE_HEIGHT - scrollTop);
    if (track.lanes) {
      plot.box("panel", 0, y, plot.width, LANE_HEIGHT);
      const text = [track.part, track.remark].filter(Boolean).join(": ");
      plot.write("dim", text, 2, plot.width, y + LANE_HEIGHT / 2);
    } else {
      plot.lane(track, y, LANE_HEIGHT);
    }
    return label(track, y);
  });
  byId("labels").replaceChildren(...labels);
  if (view.selected >= 0) {
    const left = plot.x(rows.begin(view.selected));
    plot.box("cursor", left, 0, plot.x(rows.end(view.selected)) - left, plot.height, 0.07);
  }
  plot.brokenRules((x, tone) => plot.box(tone, x - 1, 0, 3, plot.height, 0.45));
  plot.cursors();
}

function paintReadout() {
  const { cursor, measure } = view;
  const apart = measure === null || cursor === null ? "" : `  Δ ${duration(measure - cursor)}`;
  byId("range").textContent = `${duration(span())} in view`;
  byId("cursor").textContent = cursor === null ? "" : `${seconds(cursor)} s${apart}`;
}

function timeAt(event, canvas, { from, to }) {
  const { left, width } = canvas.getBoundingClientRect();
  return from + ((event.clientX - left) / width) * (to - from);
}

function clickLane(event) {
  const track = trackAt(event);
  if (track?.lanes) return fold(track);
  const pointed = clamp(timeAt(event, byId("plot"), view), trace.start, trace.end);
  const reach = (SNAP * span()) / byId("plot").clientWidth;
  const times = track?.times ?? [];
  const before = lastUpTo(times, pointed);
  const [edge] = [times[before], times[before + 1]]
    .filter((time) => Math.abs(time - pointed) <= reach)
    .sort((a, b) => Math.abs(a - pointed) - Math.abs(b - pointed));
  const time = edge ?? pointed;
  if (event.shiftKey && view.cursor !== null) {
    view.measure = time;
  } else {
    const row = track ? rowFor(track, time, edge !== undefined) : shownNear(time, () => true);
    Object.assign(view, { cursor: time, measure: null, selected: row ?? -1 });
    scrollToSelected(true);
  }
  repaint();
}

/** `begin` is called at a press, and returns what to do at each move. */
function onDrag(target, begin, click = () => {}) {
  target.addEventListener("pointerdown", (press) => {
    if (press.button !== 0) return;
    const move = begin(press);
    let hasMoved = false;
    target.setPointerCapture(press.pointerId);
    target.onpointermove = (event) => {
      const [dx, dy] = [event.clientX - press.clientX, event.clientY - press.clientY];
      hasMoved ||= Math.hypot(dx, dy) > 4;
      if (hasMoved) move(dx, dy, event);
    };
    target.onpointerup = target.onpointercancel = (event) => {
      target.onpointermove = target.onpointerup = target.onpointercancel = null;
      if (!hasMoved && event.type === "pointerup") click(event);
    };
  });
}

function turnWheel(event) {
  event.preventDefault();
  const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 33;
  const [across, down] = [event.deltaX * unit, event.deltaY * unit];
  if (event.shiftKey || Math.abs(across) > Math.abs(down)) pan((across || down) / 1000);
  else zoomAt(timeAt(event, byId("plot"), view), 2 ** (-down / 200));
}

function connectLanes() {
  const [plot, axis, overview, lanes] = ["plot", "axis", "overview", "lanes"].map(byId);
  const grab = () => {
    const [from, top] = [view.from, lanes.scrollTop];
    return (dx, dy) => {
      lanes.scrollTop = top - dy;
      show(from - (dx / plot.clientWidth) * span(), span());
    };
  };
  const jump = (event) => centre(timeAt(event, overview, whole));
  onDrag(plot, grab, clickLane);
  onDrag(axis, grab);
  onDrag(overview, () => (dx, dy, event) => jump(event), jump);
  onDrag(byId("splitter"), () => {
    const height = byId("scope").offsetHeight;
    return (dx, dy) => (byId("scope").style.height = `${height + dy}px`);
  });
  for (const canvas of [plot, axis])
    canvas.addEventListener("wheel", turnWheel, { passive: false });
  byId("labels").addEventListener(
    "click",
    (event) => trackAt(event)?.lanes && fold(trackAt(event)),
  );
  lanes.addEventListener("scroll", repaint);
  view.painters.push(paintOverview, paintAxis, paintLanes, paintReadout);
}
