// Pointing, clicking and tapping on the figure.

const REST = 200; // In milliseconds. A shorter pause may be on the way to somewhere else.
const DOUBLE_CLICK = { milliseconds: 500, pixels: 10 }; // The usual limits of desktops and of touch screens.

const pointer = {
  isFollowed: false, // Not after a key, since every redraw hovers again where the pointer rests.
  isOnPoint: false,
  movedAt: 0,
  longestPause: 0,
  restedOn: null,
  hasTurned: false, // Whether the last press turned a surface, and so was no click.
  press: null, // The last one, with the pins from before it.
};

const pointOf = ({ points: [hit] }) => ({ front: fronts[hit.data.meta], index: hit.customdata });

// Shows a point that was asked for by a click or a key, which leaving the figure must not undo.
function choose(point) {
  Object.assign(pointer, { restedOn: point, longestPause: REST });
  show(point);
}

function onPointerMove({ timeStamp }) {
  const pause = timeStamp - pointer.movedAt;
  if (pointer.isFollowed && pointer.isOnPoint && pause >= Math.min(REST, pointer.longestPause)) {
    Object.assign(pointer, { restedOn: state.current, longestPause: pause });
  }
  Object.assign(pointer, { isFollowed: true, movedAt: timeStamp });
}

// The way to the table may cross other points, so the one that the pointer last rested on comes back.
function onPointerLeave(event) {
  onPointerMove(event);
  if (pointer.restedOn) show(pointer.restedOn);
  Object.assign(pointer, { isFollowed: false, isOnPoint: false, longestPause: 0, restedOn: null });
}

function onHover(event) {
  pointer.isOnPoint = true;
  if (pointer.isFollowed) show(pointOf(event));
}

function onPointerDown({ target, timeStamp, clientX: x, clientY: y }) {
  pointer.hasTurned = false;
  const last = pointer.press;
  const isSoon = last !== null && timeStamp - last.timeStamp < DOUBLE_CLICK.milliseconds;
  const isSecond = isSoon && Math.hypot(x - last.x, y - last.y) < DOUBLE_CLICK.pixels;
  pointer.press = { timeStamp, x, y, isSecond, pins: isSecond ? last.pins : state.pins };
  const isInPanel = target.classList.contains("nsewdrag");
  if (isSecond && isInPanel) document.addEventListener("pointerup", () => setTimeout(onDoubleClick), { once: true });
}

// The first click could not know that it was no pin, and its redraw may take too long for Plotly to see a double one.
async function onDoubleClick() {
  await resetView();
  if (state.pins !== pointer.press.pins) setPins(pointer.press.pins);
}

function onClick(event) {
  if (pointer.press?.isSecond || pointer.hasTurned) return;
  choose(pointOf(event));
  togglePin(state.current);
}

function followPointer() {
  figure.addEventListener("pointermove", onPointerMove);
  figure.addEventListener("pointerleave", onPointerLeave);
  figure.addEventListener("pointerdown", onPointerDown);
  figure.on("plotly_hover", onHover);
  figure.on("plotly_unhover", () => (pointer.isOnPoint = false));
  figure.on("plotly_click", onClick);
}
