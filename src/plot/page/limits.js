// Limits that the reader types, and the best row within them.

const limitInputs = [];

// Each limit that is given, as its objective and the test of a value.
function typedLimits() {
  const given = limitInputs.map((input, axis) => ({ axis, bound: Number(input.value.replace("−", "-")), text: input.value.trim() }));
  const passes = ({ axis, bound }) => (value) => (element(`sense-${axis}`).value === "≥" ? value >= bound : value <= bound);
  return given.filter(({ text, bound }) => text !== "" && Number.isFinite(bound)).map((limit) => ({ ...limit, passes: passes(limit) }));
}

const isWithin = (limits, front, index) => limits.every(({ axis, passes }) => passes(front.values[axis][index]));

// Along a curve, the row nearest to one limit is the best in the other objective, whatever the senses.
function bestWithin(limits, front) {
  const free = data.objectives.findIndex((_, axis) => !limits.some((limit) => limit.axis === axis));
  const [{ axis, bound }] = limits;
  const shortfall = isSurface
    ? (index) => (element(`sense-${Math.max(free, 0)}`).value === "≥" ? -1 : 1) * front.values[Math.max(free, 0)][index]
    : (index) => Math.abs(front.values[axis][index] - bound);
  const within = [...front.rows.keys()].filter((index) => isWithin(limits, front, index));
  return within.reduce((best, index) => (best === null || shortfall(index) < shortfall(best) ? index : best), null);
}

async function applyLimits() {
  const limits = typedLimits();
  const isMistyped = limitInputs.filter((input) => input.value.trim() !== "").length > limits.length;
  const front = state.current.front;
  const index = limits.length ? bestWithin(limits, front) : null;
  const thinned = front.rows.length < front.allRows ? " of those on this page" : "";
  const found = index === null ? "No row is within that." : `Row ${front.rows[index]} is the best${thinned} within that.`;
  element("limit-note").textContent = isMistyped ? "Type a number, such as 0.5 or 2e-3." : limits.length ? found : "";
  if (isSurface) await draw();
  if (index !== null && !isMistyped) await stepTo({ front, index });
}

function setUpLimits() {
  data.objectives.forEach((name, axis) => {
    const label = add(element("limits"), "label", `${name} `);
    const sense = Object.assign(add(label, "select"), { id: `sense-${axis}`, ariaLabel: `The sense of the limit on ${name}`, onchange: applyLimits });
    ["≤", "≥"].forEach((sign) => add(sense, "option", sign));
    sense.value = data.maximized[axis] ? "≥" : "≤";
    label.append(" ");
    limitInputs.push(Object.assign(add(label, "input"), { id: `limit-${axis}`, size: 8, ariaLabel: `The limit on ${name}`, onchange: applyLimits }));
  });
}
