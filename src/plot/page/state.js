// What the reader has chosen, and helpers that every part uses.

const LINES_AT_FIRST = data.colours.length;
const firstLines = fronts[0].interest.slice(0, LINES_AT_FIRST).map((j) => fronts[0].columns[j].name);

const state = {
  current: { front: fronts[0], index: fronts[0].knee ?? 0 },
  detailed: fronts[0], // The front of the lower panel.
  pins: [], // Points, each with its number.
  drawn: new Map(firstLines.map((name, place) => [name, place])), // Each line's place among the colours.
};

const element = (id) => document.getElementById(id);
const figure = element("figure");
const colour = (place) => data.colours[place % data.colours.length];
const isLog = (axis) => element(["log-x", "log-y"][axis]).checked;
const labelOf = (pin) => `#${pin.number}`;

function add(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

// A new line takes the first free colour, so the others keep theirs.
function setDrawn(name, isDrawn) {
  state.drawn.delete(name);
  const taken = new Set(state.drawn.values());
  let place = 0;
  while (taken.has(place)) place++;
  if (isDrawn) state.drawn.set(name, place);
}
