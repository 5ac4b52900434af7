// Stepping along a front and between fronts, by keys or buttons.

async function stepTo(point) {
  pointer.isFollowed = false;
  choose(point);
  if (state.detailed !== point.front) {
    state.detailed = point.front;
    element("detailed").selectedIndex = point.front.place;
    await draw();
  }
  await bringIntoView(point);
  const curveNumber = figure.data.findIndex((trace) => trace.uid === `front${point.front.place}`);
  Plotly.Fx.hover(figure, [{ curveNumber, pointNumber: point.index }]);
}

function stepAlong(step) {
  const { front, index } = state.current;
  stepTo({ front, index: Math.max(0, Math.min(front.rows.length - 1, index + step)) });
}

// To the point of `front` that is nearest in the first objective.
function stepOnto(front) {
  const here = state.current.front.values[0][state.current.index];
  const distances = front.values[0].map((value) => Math.abs(value - here));
  stepTo({ front, index: distances.indexOf(Math.min(...distances)) });
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches?.("select, input:not([type=checkbox])")) return;
  if (event.key.toLowerCase() === "p") togglePin(state.current);
  const along = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const across = fronts.length > 1 && { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (along) stepAlong(along);
  if (across) stepOnto(fronts.at((state.current.front.place + across) % fronts.length));
  if (along || across) event.preventDefault();
}
