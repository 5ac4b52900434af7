// Pinned points. The browser keeps them under the data's checksum, so another front in the same file starts without.

const STORAGE_KEY = `sfrcg pins ${data.checksum}`;

// A frame or a private window may forbid storage. Pins then last until a reload.
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

function storedPins() {
  const stored = withStorage((storage) => JSON.parse(storage.getItem(STORAGE_KEY))) ?? [];
  return stored.map(([place, index, number]) => ({ front: fronts[place], index, number }));
}

function setPins(pins) {
  const plain = JSON.stringify(pins.map(({ front, index, number }) => [front.place, index, number]));
  withStorage((storage) => (pins.length ? storage.setItem(STORAGE_KEY, plain) : storage.removeItem(STORAGE_KEY)));
  state.pins = pins;
  writeTable();
  draw();
}

function togglePin(point) {
  const others = state.pins.filter((pin) => !isSame(pin, point));
  const number = 1 + (others.at(-1)?.number ?? 0);
  setPins(others.length < state.pins.length ? others : [...others, { ...point, number }]);
}
