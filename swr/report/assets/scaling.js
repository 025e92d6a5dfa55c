// The model of more cores: speed-up against cores, both on scales of powers of two.

const PLOT = { left: 44, right: 540, top: 12, bottom: 250 };

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function scaling({ rows, verdict, caveat }) {
  const most = rows.at(-1).cores;
  const along = (value) => Math.log2(Math.max(value, 1)) / Math.log2(most);
  const x = (cores) => PLOT.left + along(cores) * (PLOT.right - PLOT.left);
  const y = (speedup) => PLOT.bottom - along(speedup) * (PLOT.bottom - PLOT.top);

  const guides = ({ cores }) => [
    svg("line", { class: "grid", x1: PLOT.left, x2: PLOT.right, y1: y(cores), y2: y(cores) }),
    svg("text", { x: PLOT.left - 8, y: y(cores) + 4, "text-anchor": "end" }, `${cores}×`),
    svg("text", { x: x(cores), y: PLOT.bottom + 20, "text-anchor": "middle" }, `${cores}`),
  ];
  const point = ({ cores, speedup, limit }) =>
    detailsOnPointer(svg("circle", { class: limit ? "limited" : "", cx: x(cores), cy: y(speedup), r: 5 }), () => [
      `${cores} cores: ${speedup.toFixed(1)}× one core`,
      limit && `Held back by ${limit}`,
    ]);
  const chart = svg(
    "svg",
    { class: "scaling", viewBox: `0 0 ${PLOT.right + 20} ${PLOT.bottom + 42}`, role: "img", "aria-label": "Modelled speed-up" },
    ...rows.flatMap(guides),
    svg("text", { x: (PLOT.left + PLOT.right) / 2, y: PLOT.bottom + 39, "text-anchor": "middle" }, "cores; the dashed line is perfect scaling"),
    svg("line", { class: "ideal", x1: x(1), y1: y(1), x2: x(most), y2: y(most) }),
    svg("polyline", { class: "curve", points: rows.map((row) => [x(row.cores), y(row.speedup)]).join(" ") }),
    ...rows.map(point),
  );
  const cells = ({ cores, speedup, frame, limit }) => [`${cores}`, `${speedup.toFixed(1)}×`, frame, limit];
  return [
    el("h3", verdict),
    el("div.beside", el("div", chart), table(["Cores", "Speed-up", "Frame", "Held back by"], rows.map(cells))),
    el("p.note", caveat),
  ];
}
