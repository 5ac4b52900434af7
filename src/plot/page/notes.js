// What the page leaves out.

function notesOn(front) {
  const count = (number) => number.toLocaleString("en");
  const hidden = front.rows.filter((_, i) => front.values.some((values, axis) => !isSurface && isLog(axis) && values[i] <= 0)).length;
  const notes = [
    front.rows.length < front.allRows && `The page was thinned to ${count(front.rows.length)} of ${count(front.allRows)} points.`,
    front.columns.length < front.allColumns &&
      `The page was thinned to the ${count(front.columns.length)} of ${count(front.allColumns)} columns that change most.`,
    hidden > 0 && `A log axis leaves out the points that are not above zero: ${count(hidden)}.`,
    !isSurface && bindingNames(front).length > CONSTRAINT_ROWS && `Only ${CONSTRAINT_ROWS} binding constraints are drawn; the table has all.`,
  ];
  return notes.filter(Boolean).map((note) => (front.name ? `${front.name}: ${note}` : note));
}

function writeNotes() {
  element("notes").replaceChildren();
  fronts.flatMap(notesOn).forEach((note) => add(element("notes"), "p", note));
}
