// Sets up the controls, and draws for the first time.

function setUpFigureControls() {
  const families = new Set(fronts[0].columns.filter(({ name }) => state.drawn.has(name)).map(({ family }) => family));
  element("relative").checked = families.size > 1;
  element("relative").parentElement.hidden = names.length === 0;
  [element("log-x").checked, element("log-y").checked] = data.logarithmic;
  ["log-x", "log-y", "relative"].forEach((id) => (element(id).onchange = draw));
  fronts.forEach((front) => add(element("detailed"), "option", front.name));
  element("detailed").parentElement.hidden = element("across").hidden = fronts.length === 1;
  element("detailed").onchange = ({ target }) => stepOnto(fronts[target.selectedIndex]);
}

function setUpPointControls() {
  element("previous").onclick = () => stepAlong(-1);
  element("next").onclick = () => stepAlong(1);
  element("pin").onclick = () => togglePin(state.current);
  element("export").onclick = exportPins;
  element("unpin").onclick = () => setPins([]);
  vectors.forEach((name) => add(element("vector"), "option", name));
  element("vector").onchange = drawProfile;
  element("vectors").hidden = vectors.length === 0;
  document.addEventListener("keydown", onKey);
}

function setUpSurface() {
  element("flat").hidden = element("ticking").hidden = true;
  element("view").hidden = false;
  element("dragging").textContent = "Drag to turn.";
  figure.classList.add("turned");
  followTurning();
}

setUpFigureControls();
setUpPointControls();
setUpLimits();
if (isSurface) setUpSurface();
state.pins = storedPins();
writeTable();
draw().then(followPointer);
