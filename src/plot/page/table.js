// The table of the current point and the pinned ones.

// The kinds of marks that have a line of words under the numbers.
const wordLines = ["assignment", "binds"].filter((kind) => fronts.some((front) => marksOf(front, kind).length));

// Without prices, the slope is estimated from the rows on either side.
const slopeName = `d(${data.objectives[1]})/d(${data.objectives[0]})`;
const estimatedLines = isSurface || names.includes(slopeName) ? [] : ["slope, estimated"];

// Long vectors go last, so that they do not push the slope and the prices out of sight.
const LONGEST_SHORT_VECTOR = 12;
const lineNames = [...data.objectives, ...names, ...estimatedLines, ...wordLines];
const lineOrder = (() => {
  const families = new Map(fronts.flatMap((front) => front.columns.map(({ name, family }) => [name, family])));
  const lengths = new Map();
  for (const family of families.values()) lengths.set(family, (lengths.get(family) ?? 0) + 1);
  const isLong = (line) => lengths.get(families.get(names[line - data.objectives.length])) > LONGEST_SHORT_VECTOR;
  return [...lineNames.keys()].sort((a, b) => isLong(a) - isLong(b));
})();

function estimatedSlope({ front, index }) {
  const [across, up] = front.values.map((values) => values[index + 1] - values[index - 1]);
  const isBesideJump = brokenAtJumps(front).some((own, at, all) => own === null && [index, index + 1].includes(all[at + 1]));
  return Number.isFinite(up / across) && !isBesideJump ? shortNumber(Number((up / across).toPrecision(SLOPE_DIGITS))) : "";
}

function cellsAt(point) {
  const shown = numbersAt(point).map((cell) => (typeof cell === "number" ? shortNumber(cell) : (cell ?? "")));
  return [...shown, ...estimatedLines.map(() => estimatedSlope(point)), ...wordLines.map((kind) => marksAt(point, kind).map((mark) => mark.name).join(", "))];
}

function addTickBox(cell, name) {
  const label = add(cell, "label");
  const box = Object.assign(add(label, "input"), { type: "checkbox", checked: state.drawn.has(name) });
  label.append(" ", name);
  box.onchange = () => {
    setDrawn(name, box.checked);
    draw();
  };
}

function writeTable() {
  const { tHead: head, tBodies: [body] } = element("points");
  head.replaceChildren();
  body.replaceChildren();
  const headings = add(head, "tr");
  add(headings, "th");
  add(headings, "th");
  for (const pin of state.pins) {
    const cell = add(headings, "th", labelOf(pin));
    Object.assign(add(cell, "button", "×"), { title: "Unpin", onclick: () => togglePin(pin) });
    cell.append(`\n${headingOf(pin)}`);
  }
  const pinned = state.pins.map(cellsAt);
  lineOrder.forEach((line) => {
    const [row, name] = [add(body, "tr"), lineNames[line]];
    const column = line - data.objectives.length;
    if (!isSurface && column >= 0 && column < names.length) addTickBox(add(row, "th"), name);
    else add(row, "th", name);
    row.classList.toggle("objective", column < 0);
    row.classList.toggle("words", column >= names.length + estimatedLines.length);
    add(row, "td");
    pinned.forEach((cells) => add(row, "td", cells[line]));
  });
  element("export").disabled = element("unpin").disabled = state.pins.length === 0;
  show(state.current);
}

function show(point) {
  const { tHead: head, tBodies: [body] } = element("points");
  const cells = cellsAt(point);
  state.current = point;
  head.rows[0].cells[1].textContent = headingOf(point);
  [...body.rows].forEach((row, place) => (row.cells[1].textContent = cells[lineOrder[place]]));
  drawProfile();
}
