// The dots, lines and bars of the figure.

const CONSTRAINT_ROWS = 12; // More would have no room for their names.
const LONGEST_ASSIGNMENT = 70; // In characters, which fit on a phone beside the pointer.
const JUMP = 10; // A gap this many times its neighbours is a jump, which no line crosses.

const between = ([first, last]) => Array.from({ length: last - first + 1 }, (_, i) => first + i);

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
  const firsts = new Set(marksOf(front, "assignment").map((mark) => mark.rows[0]));
  const isJump = (i) => (i > 0 && firsts.has(i)) || gap(i) > JUMP * Math.max(gap(i - 1) || 0, gap(i + 1) || 0, 1 / front.rows.length);
  return front.rows.flatMap((_, i) => (front.rows.length > 3 && isJump(i) ? [null, i] : [i]));
}

function frontTrace(front) {
  const size = (front.rows.length > 300 ? 4 : 6) + 2 * Math.min(3, fronts.length - 1 - front.place);
  // Alone, a front shows its pieces in colours.
  const pieces = marksOf(front, "assignment");
  const colours = fronts.length === 1 ? pieces.flatMap((mark, place) => between(mark.rows).map(() => colour(place))) : [];
  return {
    ...along(front, [...front.rows.keys()]),
    mode: "markers",
    marker: { size, color: colours.length ? colours : colour(front.place) },
    text: pieces.flatMap((mark) => between(mark.rows).map(() => `<br>${shortLabel(mark.name, LONGEST_ASSIGNMENT)}`)),
    name: shortLabel(front.name),
    uid: `front${front.place}`,
    showlegend: front.name !== "",
    hovertemplate: `%{x:.6g}, %{y:.6g}${pieces.length ? "%{text}" : ""}<extra></extra>`,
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
    calloutTrace(state.pins, state.pins.map(labelOf), inside, { size: 15, color: "#222", symbol: "circle-open" }),
  ];
}

function columnTraces(front) {
  const indices = brokenAtJumps(front);
  const relative = element("relative").checked;
  const trace = ({ name, values, scale }) => {
    const place = state.drawn.get(name);
    return {
      ...along(front, indices, relative ? values.map((value) => value / scale) : values),
      uid: `column${names.indexOf(name)}`, // Plotly remembers by this which lines were hidden in the legend.
      yaxis: "y2",
      legend: "legend2",
      showlegend: true,
      mode: front.rows.length > 30 ? "lines" : "lines+markers",
      line: { color: colour(place), dash: place < data.colours.length ? "solid" : "dot" },
      name: shortLabel(name),
      hoverinfo: "name",
    };
  };
  return front.columns.filter((column) => state.drawn.has(column.name)).map(trace);
}

function bindingTraces(front) {
  return bindingNames(front).slice(0, CONSTRAINT_ROWS).map((name, place) => {
    const indices = marksOf(front, "binds").filter((mark) => mark.name === name).flatMap((mark) => [...mark.rows, null]);
    const bar = { mode: "lines+markers", line: { width: 8, color: "#777" }, marker: { size: 8, symbol: "square" } };
    return { ...along(front, indices, front.rows.map(() => place)), ...bar, yaxis: "y3", hoverinfo: "skip" };
  });
}
