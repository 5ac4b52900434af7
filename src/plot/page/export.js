// The pinned points as a CSV file.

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
  const rows = state.pins.map((pin) => [...numbersAt(pin).map((cell) => (typeof cell === "string" ? textCell(cell) : cell)), ...source(pin)]);
  return [header, ...rows].map((cells) => `${cells.join(",")}\n`).join("");
}

function exportPins() {
  const href = URL.createObjectURL(new Blob([pinsAsCsv()], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "pinned.csv" }).click();
}
