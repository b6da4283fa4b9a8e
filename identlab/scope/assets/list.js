// The lower half: the filter, and a list of which only the rows in sight exist.

const ROW_HEIGHT = 19;
const TALLEST = 8e6; // pixels; browsers cut an element off not far above
const BYTES_IN_A_ROW = 48;
const KINDS = {
  telegram: "telegrams",
  mailbox: "mailbox lines",
  unchanged: "unchanged",
  image: "images",
  pins: "pins",
  stimulus: "stimuli",
  fault: "faults",
  note: "notes",
  rule: "rules",
};

const hiddenKinds = new Set(["unchanged"]);
let listed = ""; // what the rows in sight were made for

/** Every word has to be in the row, or else all of them together are bytes of it. */
function textFilter(query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  if (!words.length) return () => true;
  const hex = words.join("").toUpperCase();
  const hasBytes = (data) => {
    let at = data.indexOf(hex);
    while (at > 0 && at % 2) at = data.indexOf(hex, at + 1);
    return at >= 0;
  };
  const isHex = /^([0-9A-F]{2})+$/.test(hex);
  return (row) => {
    const text = `${rows.source(row)} ${rows.station(row)} ${rows.text(row)}`.toLowerCase();
    return words.every((word) => text.includes(word)) || (isHex && hasBytes(rows.hex(row)));
  };
}

function applyFilter() {
  const source = (view.source = byId("source").value);
  const hasText = textFilter(byId("search").value);
  view.shown = rows.all.filter(
    (row) => !hiddenKinds.has(rows.kind(row)) && (!source || isOf(row, source)) && hasText(row),
  );
  for (const button of byId("kinds").children) {
    button.setAttribute("aria-pressed", !hiddenKinds.has(button.value));
  }
  const count = view.shown.length;
  byId("count").textContent = `${count.toLocaleString("en")} of ${counted(rows.all.length, "row")}`;
  byId("list-height").style.height = `${Math.min(count * ROW_HEIGHT, TALLEST)}px`;
  listed = "";
  scrollToSelected(true);
  repaint();
}

/** Where a row is among the shown ones, or would be. */
const placeOf = (row) => firstWhere(view.shown.length, (at) => view.shown[at] >= row);

/** Pixels of rows for each pixel of scrolling: 1, unless the list is too tall. */
function gearing() {
  const [height, { clientHeight }] = [view.shown.length * ROW_HEIGHT, byId("list")];
  return height > TALLEST ? (height - clientHeight) / (TALLEST - clientHeight) : 1;
}

function scrollToSelected(toMiddle) {
  const list = byId("list");
  const top = placeOf(view.selected) * ROW_HEIGHT;
  const room = list.clientHeight - ROW_HEIGHT;
  const middle = top - Math.floor(room / 2 / ROW_HEIGHT) * ROW_HEIGHT;
  const wanted = toMiddle ? middle : clamp(list.scrollTop * gearing(), top - room, top);
  list.scrollTop = wanted / gearing();
}

/** Go to a row even if the filter hides it. */
function reveal(row) {
  hiddenKinds.delete(rows.kind(row));
  if (view.source && !isOf(row, view.source)) byId("source").value = "";
  if (!textFilter(byId("search").value)(row)) byId("search").value = "";
  goTo(row);
  applyFilter();
  arrangeLanes();
}

function step(by) {
  const { shown, selected } = view;
  if (!shown.length) return;
  const at = placeOf(selected);
  goTo(shown[clamp(at + by - (shown[at] !== selected && by > 0), 0, shown.length - 1)]);
  scrollToSelected(false);
}

function bytesOf(row, offset, size) {
  const [hex, changed] = [rows.hex(row), new Set(rows.changed(row))];
  const made = element("span", "bytes");
  for (let at = offset; at < Math.min(offset + size, hex.length / 2); at++) {
    const byte = hex.slice(2 * at, 2 * at + 2);
    made.append(at > offset ? " " : "", changed.has(at) ? element("mark", "", byte) : byte);
  }
  made.normalize();
  return made;
}

/** A sound PROFIBUS frame shows just its data, unless its header has changed. */
function briefBytes(row) {
  const fields = rows.fields(row);
  const [fc, fcs] = ["fc", "fcs"].map(
    (name) => fields.find((field) => field.name === name)?.offset,
  );
  const isRoutine = fcs > fc + 1 && rows.tone(row) !== "bad" && !(rows.changed(row)[0] <= fc);
  if (!isRoutine) return bytesOf(row, 0, BYTES_IN_A_ROW);
  return bytesOf(row, fc + 1, Math.min(fcs - fc - 1, BYTES_IN_A_ROW));
}

function rowElement(row) {
  const [kind, tone] = [rows.kind(row), rows.tone(row)];
  const isOnLine = kind === "telegram" || kind === "unchanged";
  const direction = isOnLine && { host: "from PLC", device: "to PLC" }[rows.sender(row)];
  const fragments = rows.parts(row).length;
  const text = rows.text(row) + (fragments > 1 ? ` [${fragments} fragments]` : "");
  const made = element(
    "div",
    `row ${kind}`,
    element("span", "time dim", seconds(rows.time[row])),
    element("span", "source", rows.source(row)),
    element("span", "kind dim", direction || kind),
    element("span", `text ${tone}`, text),
    briefBytes(row),
  );
  made.title = `${rows.source(row)}: ${text}`;
  made.dataset.row = row;
  return made;
}

function paintList() {
  const { scrollTop, clientHeight } = byId("list");
  const top = scrollTop * gearing();
  const first = Math.floor(top / ROW_HEIGHT);
  const last = first + Math.ceil(clientHeight / ROW_HEIGHT) + 1;
  const box = byId("rows");
  if (listed !== `${first} ${last}`)
    box.replaceChildren(...view.shown.slice(first, last).map(rowElement));
  listed = `${first} ${last}`;
  box.style.transform = `translateY(${Math.round(scrollTop - (top % ROW_HEIGHT))}px)`;
  const fragments = view.selected < 0 ? [] : rows.parts(view.selected);
  for (const each of box.children) {
    const row = Number(each.dataset.row);
    each.classList.toggle("selected", row === view.selected);
    each.classList.toggle("fragment", fragments.includes(row));
  }
}

function connectFilter() {
  const kinds = new Set(rows.all.map(rows.kind));
  for (const [kind, name] of Object.entries(KINDS).filter(([each]) => kinds.has(each))) {
    const button = element("button", "", name);
    button.value = kind;
    button.addEventListener("click", () => {
      if (!hiddenKinds.delete(kind)) hiddenKinds.add(kind);
      applyFilter();
    });
    byId("kinds").append(button);
  }
  const sources = new Set([...groups.map((group) => group.name), ...rows.all.map(rows.source)]);
  for (const source of [...sources].filter(Boolean).sort()) {
    byId("source").append(new Option(source, source));
  }
  const longest = [...sources].reduce((most, source) => Math.max(most, source.length), 0);
  byId("list").style.setProperty("--source-width", `${Math.min(longest, 22)}ch`);
  byId("search").addEventListener("input", applyFilter);
  byId("source").addEventListener("change", () => {
    applyFilter();
    arrangeLanes();
  });
}

function connectList() {
  const onRow = (act) => (event) => {
    const row = event.target.closest(".row")?.dataset.row;
    if (row !== undefined) act(Number(row));
  };
  const zoomTo = (row) => {
    const [begin, end] = [rows.begin(row), rows.end(row)];
    centre((begin + end) / 2, end > begin ? 5 * (end - begin) : span() / 5);
  };
  const list = byId("list");
  list.style.setProperty("--time-width", `${seconds(trace.end).length}ch`);
  const choose = (row) => {
    goTo(row);
    revealLanes(row);
  };
  list.addEventListener("click", onRow(choose));
  list.addEventListener("dblclick", onRow(zoomTo));
  list.addEventListener("scroll", repaint);
  view.painters.push(paintList);
}
