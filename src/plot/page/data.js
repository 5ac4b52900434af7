// The fronts that the page holds. A point is { front, index }, where the index counts the rows that it holds.

const data = JSON.parse(document.getElementById("data").textContent);
const fronts = data.fronts.map(unpackFront);
const isSurface = data.objectives.length > 2;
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

const marksOf = (front, kind) => front.marks.filter((mark) => mark.kind === kind);
const bindingNames = (front) => [...new Set(marksOf(front, "binds").map((mark) => mark.name))];
const isSame = (a, b) => a.front === b.front && a.index === b.index;
// A number, or the label of a choice.
const cellOf = (column, index) => column?.labels[column.values[index]] ?? column?.values[index];
const numbersAt = ({ front, index }) => [
  ...front.values.map((values) => values[index]),
  ...names.map((name) => cellOf(front.byName.get(name), index)),
];
const marksAt = ({ front, index }, kind) => marksOf(front, kind).filter(({ rows }) => rows[0] <= index && index <= rows[1]);
