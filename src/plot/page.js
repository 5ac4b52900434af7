"use strict";
// A point is { front, index }, where the index counts the rows that the page holds.

const LINES_AT_FIRST = 7; // One for each colour.
const CONSTRAINT_ROWS = 12; // More would have no room for their names.
const JUMP = 10; // A gap this many times its neighbours is a jump, which no line crosses.

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const fronts = data.fronts.map(unpackFront);
const figure = element("figure");
const state = {
  current: { front: fronts[0], index: fronts[0].knee ?? 0 },
  detailed: fronts[0],
  pins: [],
  pinsMade: 0,
  followsPointer: true, // Not after a key, since every redraw hovers again where the pointer rests.
  drawn: new Set(fronts[0].interest.slice(0, LINES_AT_FIRST).map((j) => fronts[0].columns[j].name)),
};
const names = [...new Set(fronts.flatMap((front) => front.columns.map((column) => column.name)))];

function unpack(text) {
  const bytes = new DataView(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  return Array.from({ length: bytes.byteLength / 8 }, (_, i) => bytes.getFloat64(8 * i, true));
}

function unpackFront(front, place) {
  const columns = front.columns.map((column) => ({ ...column, values: unpack(column.values) }));
  const byName = new Map(columns.map((column) => [column.name, column]));
  return { ...front, place, columns, byName, rows: unpack(front.rows), values: front.values.map(unpack) };
}

// Plotly reads tags in its labels.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const colour = (place) => data.colours[place % data.colours.length];
const isLog = (axis) => element(["log-x", "log-y"][axis]).checked;
const marksOf = (front, kind) => front.marks.filter((mark) => mark.kind === kind);
const between = ([first, last]) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
const isSame = (a, b) => a.front === b.front && a.index === b.index;
const numbersAt = ({ front, index }) => [
  ...front.values.map((values) => values[index]),
  ...names.map((name) => front.byName.get(name)?.values[index]),
];

// ---- The figure

// A null among the indices breaks a line.
function along(front, indices, heights = front.values[1]) {
  const pick = (values) => indices.map((index) => (index === null ? null : values[index]));
  return { x: pick(front.values[0]), y: pick(heights), customdata: indices, meta: front.place, showlegend: false };
}

function brokenAtJumps(front) {
  const shares = front.values.map((values, axis) => {
    const shown = isLog(axis) ? values.map(Math.log10) : values;
    const finite = shown.filter(Number.isFinite);
    const span = Math.max(...finite) - Math.min(...finite);
    return shown.map((value) => value / span);
  });
  const gap = (i) => Math.hypot(...shares.map((values) => values[i] - values[i - 1]));
  const isJump = (i) => gap(i) > JUMP * Math.max(gap(i - 1) || 0, gap(i + 1) || 0, 1 / front.rows.length);
  return front.rows.flatMap((_, i) => (front.rows.length > 3 && isJump(i) ? [null, i] : [i]));
}

function frontTrace(front) {
  const size = (front.rows.length > 300 ? 4 : 6) + 2 * Math.min(3, fronts.length - 1 - front.place);
  return {
    ...along(front, [...front.rows.keys()]),
    mode: "markers",
    marker: { size, color: colour(front.place) },
    name: literal(front.name),
    showlegend: front.name !== "",
    hovertemplate: "%{x:.6g}, %{y:.6g}<extra></extra>",
  };
}

function doubtTrace(front) {
  const indices = marksOf(front, "doubtful").flatMap((mark) => [...between(mark.rows), null]);
  const band = { mode: "lines+markers", line: { width: 16, color: data.doubt }, marker: { size: 16 } };
  // An empty trace would lose its entry in the legend, which a picture saved from the page needs.
  return { ...along(front, [...indices, null]), ...band, name: "doubtful", showlegend: front.isDoubtful, hoverinfo: "skip" };
}

function calloutTrace(points, labels, textposition, marker) {
  const [x, y] = [0, 1].map((axis) => points.map(({ front, index }) => front.values[axis][index]));
  return { x, y, text: labels, marker, textposition, mode: "markers+text", cliponaxis: false, showlegend: false, hoverinfo: "skip" };
}

function calloutTraces() {
  const knees = fronts.length === 1 && fronts[0].knee !== null ? [{ front: fronts[0], index: fronts[0].knee }] : [];
  const cuts = fronts.flatMap((front) => marksOf(front, "cut").map((mark) => ({ front, index: mark.rows[0] })));
  const rises = fronts[0].values[1].at(-1) > fronts[0].values[1][0];
  // Labels go across the slope, the pins' on one side and the others on the other.
  const [outside, inside] = rises ? ["bottom right", "top left"] : ["top right", "bottom left"];
  return [
    calloutTrace(knees, "knee", outside, { size: 10, color: colour(1) }),
    calloutTrace(cuts, "cut here", outside, { size: 11, color: "#555", symbol: "x" }),
    calloutTrace(state.pins, state.pins.map((pin) => pin.label), inside, { size: 15, color: "#222", symbol: "circle-open" }),
  ];
}

function columnTraces(front) {
  const indices = brokenAtJumps(front);
  const relative = element("relative").checked;
  return front.columns.filter((column) => state.drawn.has(column.name)).map((column, place) => ({
    ...along(front, indices, relative ? column.values.map((value) => value / column.scale) : column.values),
    yaxis: "y2",
    legend: "legend2",
    showlegend: true,
    mode: front.rows.length > 30 ? "lines" : "lines+markers",
    line: { color: colour(place), dash: place < data.colours.length ? "solid" : "dot" },
    name: literal(column.name),
    hoverinfo: "name",
  }));
}

const bindingNames = (front) => [...new Set(marksOf(front, "binds").map((mark) => mark.name))];

function bindingTraces(front) {
  return bindingNames(front).slice(0, CONSTRAINT_ROWS).map((name, place) => {
    const indices = marksOf(front, "binds").filter((mark) => mark.name === name).flatMap((mark) => [...mark.rows, null]);
    const bar = { mode: "lines+markers", line: { width: 8, color: "#777" }, marker: { size: 8, symbol: "square" } };
    return { ...along(front, indices, front.rows.map(() => place)), ...bar, yaxis: "y3", hoverinfo: "skip" };
  });
}

function layout(front) {
  const binding = bindingNames(front).slice(0, CONSTRAINT_ROWS);
  const bindingTop = binding.length && 0.02 + 0.025 * binding.length;
  const columnsBottom = bindingTop && bindingTop + 0.03;
  const columnsTop = front.columns.length ? columnsBottom + 0.36 * (1 - columnsBottom) : bindingTop;
  const axis = (title) => ({ title: { text: literal(title), standoff: 12 }, automargin: true, zeroline: false, exponentformat: "e" });
  const objectiveAxis = (i) => ({
    ...axis(data.labels[i]),
    type: isLog(i) ? "log" : "linear",
    tickformat: isLog(i) ? "~g" : "", // Plotly would write 0.002 as a small 2.
    nticks: isLog(i) ? 4 : 0, // More would label every digit, and collide.
    uirevision: `${isLog(i)}`, // A zoom lasts until the axis changes its kind.
  });
  const lowest = binding.length ? "y3" : front.columns.length ? "y2" : "y";
  const pinLine = ({ front, index }) => {
    const x = front.values[0][index];
    return { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: columnsTop, line: { width: 1, dash: "dot" } };
  };
  return {
    uirevision: "kept",
    dragmode: "pan",
    hovermode: "closest",
    hoverdistance: 60,
    showlegend: true,
    margin: { t: 30, r: 30, b: 50, l: 70 },
    font: { family: "system-ui, sans-serif", color: "#222" },
    xaxis: { ...objectiveAxis(0), anchor: lowest, showspikes: true, spikemode: "across", spikethickness: 1, spikecolor: "#888" },
    yaxis: { ...objectiveAxis(1), domain: [columnsTop && columnsTop + 0.04, 1] },
    yaxis2: { ...axis(element("relative").checked ? "share of largest size" : "value"), domain: [columnsBottom, columnsTop || 1] },
    yaxis3: {
      ...axis("binds"),
      domain: [0, bindingTop || 1],
      range: [binding.length - 0.4, -0.6],
      fixedrange: true,
      tickvals: [...binding.keys()],
      ticktext: binding.map(literal),
    },
    legend2: { y: columnsTop, yanchor: "top" },
    shapes: state.pins.filter((pin) => !isLog(0) || pin.front.values[0][pin.index] > 0).map(pinLine),
  };
}

function draw() {
  const front = state.detailed;
  const upper = [...fronts.map(doubtTrace), ...fronts.map(frontTrace), ...calloutTraces()];
  const config = { responsive: true, scrollZoom: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
  writeNotes();
  return Plotly.react(figure, [...upper, ...columnTraces(front), ...bindingTraces(front)], layout(front), config);
}

// ---- The notes and the table

function add(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

function notesOn(front) {
  const count = (number) => number.toLocaleString("en");
  const hidden = front.rows.filter((_, i) => front.values.some((values, axis) => isLog(axis) && values[i] <= 0)).length;
  const notes = [
    front.rows.length < front.allRows && `The page was thinned to ${count(front.rows.length)} of ${count(front.allRows)} points.`,
    front.columns.length < front.allColumns &&
      `The page was thinned to the ${count(front.columns.length)} of ${count(front.allColumns)} columns that change most.`,
    hidden > 0 && `A log axis leaves out the points that are not above zero: ${count(hidden)}.`,
    bindingNames(front).length > CONSTRAINT_ROWS && `Only ${CONSTRAINT_ROWS} binding constraints are drawn; the table has all.`,
  ];
  return notes.filter(Boolean).map((note) => (front.name ? `${front.name}: ${note}` : note));
}

function writeNotes() {
  element("notes").replaceChildren();
  fronts.flatMap(notesOn).forEach((note) => add(element("notes"), "p", note));
}

function cellsAt(point) {
  const shown = numbersAt(point).map((number) => (number === undefined ? "" : Number(number.toPrecision(6))));
  const binding = marksOf(point.front, "binds").filter(({ rows }) => rows[0] <= point.index && point.index <= rows[1]);
  return [...shown, binding.map((mark) => mark.name).join(", ")];
}

function headingOf({ front, index }) {
  return `${fronts.length > 1 ? `${front.name}\n` : ""}row ${front.rows[index]}`;
}

function addTickBox(cell, name) {
  const label = add(cell, "label");
  const box = Object.assign(add(label, "input"), { type: "checkbox", checked: state.drawn.has(name) });
  label.append(" ", name);
  box.onchange = () => {
    state.drawn[box.checked ? "add" : "delete"](name);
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
    const cell = add(headings, "th", pin.label);
    Object.assign(add(cell, "button", "×"), { title: "Unpin", onclick: () => togglePin(pin) });
    cell.append(`\n${headingOf(pin)}`);
  }
  const pinned = state.pins.map(cellsAt);
  const binds = fronts.some((front) => bindingNames(front).length) ? ["binds"] : [];
  [...data.objectives, ...names, ...binds].forEach((name, line) => {
    const row = add(body, "tr");
    if (line >= 2 && line < 2 + names.length) addTickBox(add(row, "th"), name);
    else add(row, "th", name);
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
  [...body.rows].forEach((row, line) => (row.cells[1].textContent = cells[line]));
}

// ---- Pins

function setPins(pins) {
  state.pins = pins;
  writeTable();
  draw();
}

function togglePin(point) {
  const others = state.pins.filter((pin) => !isSame(pin, point));
  setPins(others.length < state.pins.length ? others : [...others, { ...point, label: `#${++state.pinsMade}` }]);
}

// As in a saved front, an apostrophe keeps a spreadsheet from taking a name for a formula or a number.
function textCell(text) {
  const guarded = /^\s*[=+\-@]/.test(text) || (text.trim() !== "" && !isNaN(text)) ? `'${text}` : text;
  return /[,";#|\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

// The columns of a saved front. Where those do not tell the whole point, its front and its row follow.
function pinsAsCsv() {
  const isPartial = fronts.length > 1 || fronts[0].columns.length < fronts[0].allColumns;
  const source = ({ front, index }) => (isPartial ? [textCell(front.name), front.rows[index]] : []);
  const header = [...data.objectives, ...names, ...(isPartial ? ["front", "row"] : [])].map(textCell);
  const rows = state.pins.map((pin) => [...numbersAt(pin), ...source(pin)]);
  return [header, ...rows].map((cells) => `${cells.join(",")}\n`).join("");
}

function exportPins() {
  const href = URL.createObjectURL(new Blob([pinsAsCsv()], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "pinned.csv" }).click();
}

// ---- Events

const pointOf = ({ points: [hit] }) => ({ front: fronts[hit.data.meta], index: hit.customdata });

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target === element("detailed")) return;
  if (event.key.toLowerCase() === "p") togglePin(state.current);
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step) return;
  state.followsPointer = false;
  const { front, index } = state.current;
  show({ front, index: Math.max(0, Math.min(front.rows.length - 1, index + step)) });
  Plotly.Fx.hover(figure, [{ curveNumber: fronts.length + front.place, pointNumber: state.current.index }]);
}

function start() {
  const families = new Set(fronts[0].columns.filter(({ name }) => state.drawn.has(name)).map(({ family }) => family));
  element("relative").checked = families.size > 1;
  element("relative").parentElement.hidden = names.length === 0;
  [element("log-x").checked, element("log-y").checked] = data.logarithmic;
  ["log-x", "log-y", "relative"].forEach((id) => (element(id).onchange = draw));
  fronts.forEach((front) => add(element("detailed"), "option", front.name));
  element("detailed").parentElement.hidden = fronts.length === 1 || names.length === 0;
  element("detailed").onchange = ({ target }) => {
    state.detailed = fronts[target.selectedIndex];
    draw();
  };
  element("export").onclick = exportPins;
  element("unpin").onclick = () => setPins([]);
  document.addEventListener("keydown", onKey);
  figure.addEventListener("pointermove", () => (state.followsPointer = true));
  writeTable();
  draw().then(() => {
    figure.on("plotly_hover", (event) => state.followsPointer && show(pointOf(event)));
    figure.on("plotly_click", (event) => togglePin(pointOf(event)));
  });
}

start();
