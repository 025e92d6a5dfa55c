// The mouse, fingers and keys on the picture. Moves are given to `act` as shares of its height.

const CLICK_PIXELS = 4;
const DOUBLE_MS = 400;
const KEY_STEP = 1 / 36;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 1.2, "=": 1.2, "-": 1 / 1.2 };
export const SIDES = ["iso", "front", "back", "left", "right", "top", "bottom"];

export function listenTo(canvas, act) {
  const pointers = new Map();
  let travel = 0;
  let lastClick = { time: -Infinity, at: [0, 0] };

  const placeOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const fromMiddle = ([x, y]) => [(x - canvas.clientWidth / 2) / canvas.clientHeight, y / canvas.clientHeight - 0.5];
  const grip = () => {
    const [a, b = a] = pointers.values();
    return { middle: fromMiddle([(a[0] + b[0]) / 2, (a[1] + b[1]) / 2]), span: Math.hypot(a[0] - b[0], a[1] - b[1]) };
  };

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    travel = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, placeOf(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const [from, to] = [pointers.get(event.pointerId), placeOf(event)];
    if (Math.max(travel, Math.hypot(to[0] - from[0], to[1] - from[1])) < CLICK_PIXELS) return;
    travel = Infinity;
    const before = grip();
    pointers.set(event.pointerId, to);
    const { middle, span } = grip();
    const move = [middle[0] - before.middle[0], middle[1] - before.middle[1]];
    if (pointers.size > 1 || event.buttons & 6 || event.shiftKey) act.pan(...move);
    else act.orbit(...move);
    if (span && before.span) act.zoom(span / before.span, ...middle);
  });
  const release = (event) => {
    if (!pointers.delete(event.pointerId)) return;
    if (travel) return pointers.size || act.rest();
    if (event.type !== "pointerup" || event.button) return;
    const at = placeOf(event);
    const isNear = Math.hypot(at[0] - lastClick.at[0], at[1] - lastClick.at[1]) < 5 * CLICK_PIXELS;
    act.pick(at, isNear && event.timeStamp - lastClick.time < DOUBLE_MS);
    lastClick = { time: event.timeStamp, at };
  };
  canvas.addEventListener("pointerup", release);
  canvas.addEventListener("pointercancel", release);
  canvas.addEventListener("contextmenu", (event) => {
    event.preventDefault();
    event.stopPropagation(); // JupyterLab has a menu of its own
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1); // a pinch on a touchpad
      act.zoom(Math.exp(-Math.max(-500, Math.min(pixels, 500)) / 600), ...fromMiddle(placeOf(event)));
    },
    { passive: false },
  );
  canvas.addEventListener("keydown", (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in ARROWS) (event.shiftKey ? act.pan : act.orbit)(...ARROWS[key].map((x) => x * KEY_STEP));
    else if (key in ZOOMS) act.zoom(ZOOMS[key], 0, 0);
    else if (/^[0-6]$/.test(key)) act.fit(SIDES[key]);
    else if (/^f$/i.test(key)) act.fit("");
    else if (/^p$/i.test(key)) act.reproject();
    else return;
    event.preventDefault();
    event.stopPropagation();
  });
}
