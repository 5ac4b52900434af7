// Three objectives, as a parallel projection that the reader turns. It needs no WebGL.

const DEGREES_PER_PIXEL = 0.5;
const TICKS = [0, 0.5, 1];
const TICK_DIGITS = 3;
const VIEW_RADIUS = 1.05; // Of the scaled cube about its centre, with room for the labels.

// Each objective's least value and range, over all fronts.
const extents = data.objectives.map((_, axis) => {
  const values = fronts.flatMap((front) => front.values[axis]);
  const least = values.reduce((a, b) => Math.min(a, b));
  return { least, range: values.reduce((a, b) => Math.max(a, b)) - least || 1 };
});

// Across, up, and towards the reader, for a place in the unit cube.
function projected(place) {
  const [turn, tilt] = ["turn", "tilt"].map((id) => (element(id).value * Math.PI) / 180);
  const [x, y, z] = place.map((share) => share - 0.5);
  const near = x * Math.cos(turn) + y * Math.sin(turn);
  return [y * Math.cos(turn) - x * Math.sin(turn), z * Math.cos(tilt) - near * Math.sin(tilt)];
}

const placeOf = ({ front, index }) => extents.map(({ least, range }, axis) => (front.values[axis][index] - least) / range);

function through(places) {
  const points = places.map((place) => (place === null ? [null, null] : projected(place)));
  return { x: points.map(([x]) => x), y: points.map(([, y]) => y), showlegend: false, hoverinfo: "skip", cliponaxis: false };
}

function surfaceTrace(front) {
  const limits = typedLimits();
  const indices = [...front.rows.keys()];
  const scale = { color: front.values[2], colorscale: "Viridis", showscale: true, colorbar: { thickness: 10, len: 0.6, title: { text: shortLabel(data.objectives[2], LONGEST_TICK) } } };
  const text = (index) => data.objectives.map((name, axis) => `${shortLabel(name)}: ${shortNumber(front.values[axis][index])}`).join("<br>");
  return {
    ...through(indices.map((index) => placeOf({ front, index }))),
    customdata: indices,
    meta: front.place,
    uid: `front${front.place}`,
    name: shortLabel(front.name),
    showlegend: front.name !== "",
    mode: "markers",
    marker: {
      size: front.rows.length > 1000 ? 4 : 7,
      opacity: indices.map((index) => (isWithin(limits, front, index) ? 1 : 0.08)),
      ...(fronts.length === 1 ? scale : { color: colour(front.place) }),
    },
    text: indices.map(text),
    hoverinfo: "text",
  };
}

// The cube's edges, with each objective's values along one of the lower or the outer ones.
function frameTraces() {
  const corners = [...Array(8).keys()].map((bits) => [0, 1, 2].map((axis) => (bits >> axis) & 1));
  const edges = corners.flatMap((corner) => [0, 1, 2].filter((axis) => corner[axis] === 0).map((axis) => ({ corner, axis })));
  const lines = edges.flatMap(({ corner, axis }) => [corner, corner.with(axis, 1), null]);
  const labels = [0, 1, 2].flatMap((axis) => {
    const side = (edge) => projected(edge.corner.with(axis, 0.5))[axis === 2 ? 0 : 1];
    const { corner } = edges.filter((edge) => edge.axis === axis).reduce((a, b) => (side(b) < side(a) ? b : a));
    const beside = (share, distance) => corner.map((end) => end + (end - 0.5) * distance).with(axis, share);
    const value = (share) => `${Number((extents[axis].least + share * extents[axis].range).toPrecision(TICK_DIGITS))}`;
    const ticks = TICKS.map((share) => ({ place: beside(0.04 + 0.92 * share, 0.14), text: value(share) }));
    return [...ticks, { place: beside(axis === 2 ? 0.75 : 0.5, 0.4), text: shortLabel(data.objectives[axis]) }];
  });
  return [
    { ...through(lines), mode: "lines", line: { width: 1, color: "#ccc" } },
    { ...through(labels.map(({ place }) => place)), mode: "text", text: labels.map(({ text }) => text) },
  ];
}

function surfaceFigure() {
  const ring = (points, text, marker) => ({ ...through(points.map(placeOf)), mode: "markers+text", text, textposition: "top right", marker });
  const knees = fronts.length === 1 && fronts[0].knee !== null ? [{ front: fronts[0], index: fronts[0].knee }] : [];
  const axis = { visible: false, fixedrange: true, range: [-VIEW_RADIUS, VIEW_RADIUS] };
  const traces = [
    ...frameTraces(),
    ...fronts.map(surfaceTrace),
    ring(knees, "knee", { size: 11, color: colour(1) }),
    ring(state.pins, state.pins.map(labelOf), { size: 15, color: "#222", symbol: "circle-open" }),
  ];
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
  return [traces, { dragmode: false, hovermode: "closest", hoverdistance: 30, margin: { t: 30, r: 5, b: 5, l: 5 }, font: FONT, legend, xaxis: axis, yaxis: axis }];
}

// Dragging turns it. A redraw is asked for only once the last is done.
function followTurning() {
  let last = null;
  let isDrawing = false;
  figure.addEventListener("pointerdown", (event) => (last = event));
  document.addEventListener("pointerup", () => (last = null));
  document.addEventListener("pointermove", async (event) => {
    if (last === null || isDrawing || Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY) < DOUBLE_CLICK.pixels / 2) return;
    element("turn").value = (Number(element("turn").value) - DEGREES_PER_PIXEL * (event.clientX - last.clientX) + 360) % 360;
    element("tilt").value = Number(element("tilt").value) + DEGREES_PER_PIXEL * (event.clientY - last.clientY);
    pointer.hasTurned = true;
    last = event;
    isDrawing = true;
    await draw();
    isDrawing = false;
  });
  ["turn", "tilt"].forEach((id) => (element(id).oninput = draw));
}
