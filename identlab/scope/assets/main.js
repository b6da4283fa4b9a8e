// Fills in the header, connects buttons and keys, and shows the first broken rule.

function jumpToRule(direction) {
  if (!brokenRules.length) return;
  const count = brokenRules.length;
  const next = firstWhere(count, (at) => brokenRules[at] + (direction < 0) > view.selected);
  const row = brokenRules[(next + (direction < 0 ? count - 1 : 0)) % count];
  reveal(row);
  revealLanes(row);
}

function fillHeader() {
  const stretch = `${seconds(trace.start, 3)} s to ${seconds(trace.end, 3)} s`;
  const excerpt = trace.isExcerpt ? " of a longer trace" : "";
  const count = brokenRules.length;
  byId("summary").textContent = `${counted(trace.records, "record")}, ${stretch}${excerpt}`;
  byId("cut-off").hidden = !trace.cutOff;
  byId("verdict").textContent = count ? counted(count, "broken rule") : "no broken rule found";
  byId("verdict").className = count ? "bad" : "dim";
  byId("previous-rule").disabled = byId("next-rule").disabled = !count;
}

function connectControls() {
  const buttons = {
    "zoom-in": () => zoom(2),
    "zoom-out": () => zoom(0.5),
    "zoom-all": showAll,
    "next-rule": () => jumpToRule(1),
    "previous-rule": () => jumpToRule(-1),
    "show-help": () => byId("help").showModal(),
  };
  const page = () => Math.floor(byId("list").clientHeight / ROW_HEIGHT);
  const keys = {
    "+": buttons["zoom-in"],
    "=": buttons["zoom-in"],
    "-": buttons["zoom-out"],
    0: showAll,
    n: buttons["next-rule"],
    p: buttons["previous-rule"],
    "?": buttons["show-help"],
    "/": () => byId("search").focus(),
    arrowleft: () => pan(-0.2),
    arrowright: () => pan(0.2),
    arrowup: () => step(-1),
    arrowdown: () => step(1),
    pageup: () => step(-page()),
    pagedown: () => step(page()),
    home: () => step(-Infinity),
    end: () => step(Infinity),
  };
  for (const [id, act] of Object.entries(buttons)) byId(id).addEventListener("click", act);
  document.addEventListener("keydown", (event) => {
    const act = keys[event.key.toLowerCase()];
    const isForBrowser = event.ctrlKey || event.metaKey || event.altKey;
    if (!act || isForBrowser || event.target.closest("input, select, dialog")) return;
    event.preventDefault();
    act();
  });
}

fillHeader();
if (groups.length || rows.all.length) {
  connectControls();
  connectLanes();
  connectFilter();
  connectList();
  view.painters.push(paintDetail);
  arrangeLanes();
  const needed = byId("ruler").offsetHeight + tracks.length * LANE_HEIGHT + 2;
  byId("scope").style.height = `min(${needed}px, 60vh)`;
  applyFilter();
  showAll();
  jumpToRule(1);
  const resizes = new ResizeObserver(repaint);
  for (const id of ["lanes", "list"]) resizes.observe(byId(id));
} else {
  for (const id of ["scope", "splitter", "log"]) byId(id).hidden = true;
  for (const button of document.querySelectorAll("header button")) button.disabled = true;
  byId("empty").hidden = false;
  byId("empty").textContent = trace.isExcerpt
    ? "Nothing was recorded in this stretch. Choose another with --from and --to."
    : "This trace has no records. Record while the plant runs.";
}
