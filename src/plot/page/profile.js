// One vector of the current and the pinned designs, against its index or its labels.

const MOST_MARKERS = 30; // More would hide the line.
const LONGEST_TICK = 12;

// The names of the families that have several elements.
function vectorsOf(front) {
  const families = front.columns.map((column) => column.family);
  return families.filter((family, j) => family === families[j - 1]);
}

const vectors = [...new Set(fronts.flatMap(vectorsOf))];
const elementsOf = (front) => front.columns.filter(({ family }) => family === vectors[element("vector").selectedIndex]);
const subscriptOf = ({ name, family }) => name.slice(family.length + 1, -1);

function profileTrace({ front, index }, name, color) {
  const elements = elementsOf(front);
  return {
    x: elements.map((column) => literal(subscriptOf(column))),
    y: elements.map((column) => column.values[index]),
    mode: elements.length > MOST_MARKERS ? "lines" : "lines+markers",
    line: { color },
    name,
  };
}

function drawProfile() {
  if (vectors.length === 0) return;
  const subscripts = fronts.flatMap(elementsOf).map(subscriptOf);
  // Labels may be numbers too, such as tickers, but an index is less than the number of columns.
  const length = Math.max(...fronts.map((front) => front.allColumns));
  const isIndexed = subscripts.every((text) => /^\d+$/.test(text) && Number(text) < length);
  const labelalias = Object.fromEntries(subscripts.map((text) => [literal(text), shortLabel(text, LONGEST_TICK)]));
  const traces = [
    profileTrace(state.current, shortLabel(headingOf(state.current).replace("\n", " ")), "#999"),
    ...state.pins.map((pin) => profileTrace(pin, labelOf(pin), colour(pin.number - 1))),
  ];
  const layout = {
    margin: { t: 10, r: 10, b: 25, l: 40 },
    font: FONT,
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { automargin: true, fixedrange: true, zeroline: false, ...(isIndexed ? { type: "linear" } : { type: "category", labelalias }) },
    yaxis: { automargin: true, fixedrange: true, exponentformat: "e" },
  };
  Plotly.react(element("profile"), traces, layout, { responsive: true, displayModeBar: false });
}
