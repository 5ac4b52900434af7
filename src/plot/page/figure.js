// The figure's panels and axes, and the part of them that is in view.

const WIDTH_PER_TICK_CHARACTER = 28; // In pixels of the figure. Constraints' names then take under a quarter of it.
const OBJECTIVE_AXES = ["xaxis", "yaxis"];
const FONT = { family: "system-ui, sans-serif", color: "#222" };

const axisType = (i) => (isLog(i) ? "log" : "linear");

// Plotly keeps across redraws only the ranges that the pointer set, and not those of `bringIntoView`.
function zoomOf(i) {
  const axis = figure.layout?.[OBJECTIVE_AXES[i]];
  return axis?.autorange === false && axis.type === axisType(i) ? { range: [...axis.range], autorange: false } : {};
}

function layout(front) {
  const binding = bindingNames(front).slice(0, CONSTRAINT_ROWS);
  const bindingTop = binding.length && 0.02 + 0.025 * binding.length;
  const columnsBottom = bindingTop && bindingTop + 0.03;
  const columnsTop = front.columns.length ? columnsBottom + 0.36 * (1 - columnsBottom) : bindingTop;
  const axis = (title) => ({ title: { text: literal(title), standoff: 12 }, automargin: true, zeroline: false, exponentformat: "e" });
  const objectiveAxis = (i) => ({
    ...axis(data.labels[i]),
    type: axisType(i),
    tickformat: isLog(i) ? "~g" : "", // Plotly would write 0.002 as a small 2.
    nticks: isLog(i) ? 4 : 0, // More would label every digit, and collide.
    uirevision: `${isLog(i)}`, // A zoom lasts until the axis changes its kind.
    ...zoomOf(i),
  });
  const tickLength = Math.min(LONGEST_LABEL, Math.floor(figure.clientWidth / WIDTH_PER_TICK_CHARACTER));
  const lowest = binding.length ? "y3" : front.columns.length ? "y2" : "y";
  const pinLine = ({ front, index }) => {
    const x = front.values[0][index];
    return { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: columnsTop, line: { width: 1, dash: "dot" } };
  };
  return {
    uirevision: "kept",
    dragmode: "pan",
    hovermode: "closest",
    hoverdistance: 30,
    showlegend: true,
    margin: { t: 30, r: 15, b: 50, l: 50 },
    font: FONT,
    xaxis: { ...objectiveAxis(0), anchor: lowest, showspikes: true, spikemode: "across", spikethickness: 1, spikecolor: "#888" },
    yaxis: { ...objectiveAxis(1), domain: [columnsTop && columnsTop + 0.04, 1] },
    yaxis2: { ...axis(element("relative").checked ? "share of largest size" : "value"), domain: [columnsBottom, columnsTop || 1] },
    yaxis3: {
      ...axis("binds"),
      domain: [0, bindingTop || 1],
      range: [binding.length - 0.4, -0.6],
      fixedrange: true,
      tickvals: [...binding.keys()],
      ticktext: binding.map((name) => shortLabel(name, tickLength)),
    },
    // Beside the plot, long names would take its width.
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    legend2: { orientation: "h", x: 0, xref: "container", y: 0, yref: "container", yanchor: "bottom" },
    shapes: state.pins.filter((pin) => !isLog(0) || pin.front.values[0][pin.index] > 0).map(pinLine),
  };
}

function draw() {
  const front = state.detailed;
  const config = {
    responsive: true,
    scrollZoom: true,
    doubleClick: "autosize",
    displaylogo: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d", "resetScale2d"],
  };
  writeNotes();
  if (isSurface) return Plotly.react(figure, ...surfaceFigure(), { responsive: true, displayModeBar: false, doubleClick: false });
  const upper = [...fronts.map(doubtTrace), ...fronts.map(frontTrace), ...calloutTraces()];
  return Plotly.react(figure, [...upper, ...columnTraces(front), ...bindingTraces(front)], layout(front), config);
}

// Centres each axis on the point if it lies outside, and keeps the zoom.
async function bringIntoView({ front, index }) {
  for (const [i, name] of (isSurface ? [] : OBJECTIVE_AXES).entries()) {
    const at = isLog(i) ? Math.log10(front.values[i][index]) : front.values[i][index];
    const [low, high] = figure.layout[name].range;
    const half = (high - low) / 2;
    const isOutside = Number.isFinite(at) && (at < low || at > high);
    if (isOutside) await Plotly.relayout(figure, { [`${name}.range`]: [at - half, at + half] });
  }
}

function resetView() {
  const axes = isSurface ? [] : [...OBJECTIVE_AXES, "yaxis2"];
  return Plotly.relayout(figure, Object.fromEntries(axes.map((name) => [`${name}.autorange`, true])));
}
