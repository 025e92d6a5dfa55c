// The heat map: each tile's time, over the frame's picture.

const HEAT_MAP_SIDE = 1200; // pixels of the canvas, along the frame's longer side
const HOTTEST_LISTED = 8;

/** Map a heat from 0 to 1 to a colour, from clear yellow to solid red. */
const heatColor = (heat) => `hsl(${52 - 52 * heat} 100% 52% / ${0.75 * heat ** 0.7})`;

/** The cycles at the top of a heat map's scale: as long as the hottest tile of either profile takes. */
function hottestOfAll({ period, cyclesPerSecond }) {
  const alike = allOf("tiles").filter((other) => other.period === period && !other.cyclesPerSecond === !cyclesPerSecond);
  const hottest = (other) => largest(other.tiles.map((tile) => tile[2])) / (other.cyclesPerSecond || 1);
  return largest(alike.map(hottest)) * (cyclesPerSecond || 1);
}

function heatMap({ tiles, tileSize, frameSize: [width, height], picture, cyclesPerSecond, period, isMedian }) {
  const scale = HEAT_MAP_SIDE / Math.max(width, height);
  const canvas = el("canvas.heat-map", { width: Math.ceil(width * scale), height: Math.ceil(height * scale) });
  const image = el("img", { onload: draw });
  const showsHeat = el("input", { type: "checkbox", checked: true, autocomplete: "off", onchange: draw });
  const ranked = [...tiles].sort((a, b) => b[2] - a[2]);
  const [most, total] = [hottestOfAll({ period, cyclesPerSecond }) || 1, sum(tiles.map((tile) => tile[2])) || 1];
  const time = (cycles) => cycleTime(cycles, cyclesPerSecond);
  let outlined = ranked[0];

  function draw() {
    const pen = canvas.getContext("2d");
    const box = ([column, row]) => [column, row, 1, 1].map((each) => each * tileSize * scale);
    pen.fillStyle = "#20252e";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.filter = showsHeat.checked ? "grayscale(1) brightness(0.8)" : "none";
    if (image.naturalWidth) pen.drawImage(image, 0, 0, canvas.width, canvas.height);
    pen.filter = "none";
    for (const tile of showsHeat.checked ? tiles : []) {
      pen.fillStyle = heatColor(tile[2] / most);
      pen.fillRect(...box(tile));
    }
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 2 }).strokeRect(...box(outlined));
  }

  const shownTile = () => (tileSize * canvas.clientWidth) / width; // its side, in pixels of the page

  function describe(column, row) {
    const cycles = tiles.find((tile) => tile[0] === column && tile[1] === row)?.[2] ?? 0;
    return [`tile ${column},${row}`, `${time(cycles)} ${period}, ${percent(cycles / total)} of the back end`];
  }

  function moveOutline(right, down) {
    const [column, row] = [outlined[0] + right, outlined[1] + down];
    if (column < 0 || row < 0 || column * tileSize >= width || row * tileSize >= height) return false;
    outlined = [column, row];
    draw();
    const { left, top } = canvas.getBoundingClientRect();
    showDetails(describe(column, row), left + (column + 1) * shownTile(), top + (row + 0.5) * shownTile());
  }

  detailsOnPointer(canvas, (x, y) => describe(Math.floor(x / shownTile()), Math.floor(y / shownTile())));
  withKeys(canvas, "Tile times", {
    ArrowLeft: () => moveOutline(-1, 0),
    ArrowRight: () => moveOutline(1, 0),
    ArrowUp: () => moveOutline(0, -1),
    ArrowDown: () => moveOutline(0, 1),
  });
  canvas.addEventListener("focus", () => canvas.matches(":focus-visible") && moveOutline(0, 0));
  if (picture) image.src = `data:image/png;base64,${picture}`;
  draw();

  const gradient = `linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(heatColor)}), #20252e`;
  const listed = ([column, row, cycles]) => [`${column},${row}`, time(cycles), percent(cycles / total)];
  return el(
    "div.beside",
    el("div", canvas),
    el(
      "div.stacked",
      el("div.controls.note", "0", el("i.ramp", { style: { background: gradient } }), time(most), el("label", showsHeat, " Heat")),
      table(["Hottest tiles", `Time ${period}`, "Share"], ranked.slice(0, HOTTEST_LISTED).map(listed)),
      el("p.note", `${width} x ${height} pixels, in tiles of ${tileSize}. ${isMedian ? "A tile's time is its median over the frames. " : ""}The mean of the ${count(tiles.length)} that had work is ${time(total / tiles.length)}.`),
    ),
  );
}
