// Names and numbers as they are shown.

const LONGEST_LABEL = 28; // More characters would take the plot's room. The table has the whole name.
const DIGITS = 6;
const SLOPE_DIGITS = 3; // A difference between rows is good to no more.
const PLAIN_SIZES = [1e-3, 1e7]; // Outside these, an exponent is shorter than the zeros.

// Plotly reads tags in its labels.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// Both ends are kept, since the elements of a vector differ only at the end.
function shortLabel(text, most = LONGEST_LABEL) {
  const characters = [...text];
  const half = Math.floor(most / 2);
  if (characters.length > most) characters.splice(half, characters.length - 2 * half + 1, "…");
  return literal(characters.join(""));
}

function shortNumber(number) {
  if (Number.isNaN(number)) return "none";
  const rounded = Number(number.toPrecision(DIGITS));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= PLAIN_SIZES[0] && Math.abs(rounded) < PLAIN_SIZES[1]);
  return isPlain ? `${rounded}` : rounded.toExponential();
}

function headingOf({ front, index }) {
  return `${fronts.length > 1 ? `${front.name}\n` : ""}row ${front.rows[index]}`;
}
