// The selected row in full: its fields, its fragments, or the samples around a broken rule.

const MOST_BYTES = 4096;

let detailed = null;

function fieldTable(row) {
  const size = rows.hex(row).length / 2;
  const fields = rows.fields(row);
  if (!fields.length && size) fields.push({ name: "bytes", offset: 0, size, meaning: "" });
  const lines = fields.map(({ name, offset, size, meaning }) => {
    const bytes = bytesOf(row, offset, Math.min(size, MOST_BYTES));
    if (size > MOST_BYTES) bytes.append(" …");
    const value = element("td", "", bytes, element("span", "", meaning));
    return element("tr", "", element("td", "", name), value);
  });
  return element("table", "", ...lines);
}

function fragmentButton(row) {
  const button = element("button", "", `${seconds(rows.time[row])} s`);
  button.addEventListener("click", () => reveal(row));
  return button;
}

function paintDetail() {
  const row = view.selected;
  if (row === detailed) return;
  detailed = row;
  byId("detail").classList.toggle("wide", row >= 0 && rows.log(row).length > 0);
  if (row < 0) {
    byId("detail").replaceChildren(element("p", "dim", "Click on a lane or a row."));
    return;
  }
  const source = [rows.source(row), rows.station(row)].filter(Boolean).join(", ");
  byId("detail").replaceChildren(
    element("p", "dim", `${seconds(rows.time[row])} s, ${source}`),
    element("p", rows.tone(row), rows.text(row)),
    element("p", "", rows.remark(row)),
    element("div", "", ...rows.parts(row).map(fragmentButton)),
    fieldTable(row),
    element("pre", "dim", rows.log(row).join("\n")),
  );
}
