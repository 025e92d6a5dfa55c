// An editor of opacity over the range of the colours. Drag a point, click to add one, double-click to remove one.
import { element, short } from "./dom.js";

const [WIDE, HIGH, NEAR] = [260, 90, 12];

export function transferEditor(change) {
  const curve = element("path");
  const handles = element("svg", { overflow: "visible" });
  const label = { "aria-label": "Opacity by value", role: "img", viewBox: `0 0 ${WIDE} ${HIGH}` };
  const graph = element("svg", { class: "swr-transfer", ...label }, curve, handles);
  const ramp = element("div", { class: "swr-ramp" });
  const ends = [element("span"), element("span")];
  let [points, low, high, held] = [[], 0, 1, -1];

  const within = (x, least, most) => Math.max(least, Math.min(x, most));
  const placed = ([value, opacity]) => [(WIDE * (value - low)) / (high - low), HIGH * (1 - opacity)];
  const placeOf = (event) => {
    const box = graph.getBoundingClientRect();
    return [(WIDE * (event.clientX - box.left)) / box.width, (HIGH * (event.clientY - box.top)) / box.height];
  };
  const pointAt = ([x, y]) => [low + (high - low) * Number(within(x / WIDE, 0, 1).toFixed(3)), Number(within(1 - y / HIGH, 0, 1).toFixed(2))];
  const nearest = ([x, y]) => {
    const distances = points.map(placed).map((each) => Math.hypot(each[0] - x, each[1] - y));
    return Math.min(...distances) < NEAR ? distances.indexOf(Math.min(...distances)) : -1;
  };

  function paint() {
    const places = points.map(placed).map(([x, y]) => [within(x, 0, WIDE), y]);
    const line = [[0, places[0][1]], ...places, [WIDE, places.at(-1)[1]]];
    curve.setAttribute("d", `M0,${HIGH} L${line.join(" L")} L${WIDE},${HIGH}`);
    if (handles.children.length !== places.length) handles.replaceChildren(...places.map(() => element("circle", { r: 4.5 })));
    places.forEach(([x, y], k) => Object.entries({ cx: x, cy: y }).forEach((pair) => handles.children[k].setAttribute(...pair)));
  }
  const report = (moving) => change(structuredClone(points), moving);

  graph.addEventListener("pointerdown", (event) => {
    graph.setPointerCapture(event.pointerId);
    if ((held = nearest(placeOf(event))) >= 0) return;
    const added = pointAt(placeOf(event));
    points = [...points, added].sort((a, b) => a[0] - b[0]);
    held = points.indexOf(added);
    report(true);
  });
  graph.addEventListener("pointermove", (event) => {
    if (held < 0) return;
    const [value, opacity] = pointAt(placeOf(event));
    points[held] = [within(value, points[held - 1]?.[0] ?? -Infinity, points[held + 1]?.[0] ?? Infinity), opacity];
    report(true);
  });
  graph.addEventListener("lostpointercapture", () => (held = -1));
  graph.addEventListener("dblclick", (event) => {
    const doomed = nearest(placeOf(event));
    if (doomed < 0 || points.length < 2) return;
    points.splice(doomed, 1);
    report(false);
  });

  function show(scale, own) {
    [low, high] = scale.clim[0] < scale.clim[1] ? scale.clim : [scale.clim[0] - 1, scale.clim[0] + 1];
    points = structuredClone(own ?? scale.opacities);
    ramp.style.background = `linear-gradient(to right, ${scale.colors.map((each) => `rgb(${each})`)})`;
    [low, high].forEach((end, k) => (ends[k].textContent = short(end)));
    paint();
  }
  return { root: element("div", {}, graph, ramp, element("div", { class: "swr-ends" }, ...ends)), show };
}
