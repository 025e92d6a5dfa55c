// The timeline: a row for each thread. Times are nanoseconds from the first span.

const [AXIS_HEIGHT, ROW_GAP] = [38, 4];
const PIECE_FIELDS = 2; // length, span
const SPAN_FIELDS = 7; // bucket, length, own length, ring, a, b, c
const WIDE_PIECE = 4; // pieces of this many pixels or more get a border and a title
const SHORTEST_VIEW = 1000;

class Row {
  constructor({ name, start, pieces, spans }, buckets) {
    Object.assign(this, { name, pieces, spans, buckets, length: pieces.length / PIECE_FIELDS });
    this.edges = new Float64Array(this.length + 1).fill(start);
    for (let index = 0; index < this.length; index++) {
      this.edges[index + 1] = this.edges[index] + pieces[index * PIECE_FIELDS];
    }
  }

  /** The first piece that ends after `time`. */
  indexAt(time) {
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      [low, high] = this.edges[middle + 1] > time ? [low, middle] : [middle + 1, high];
    }
    return low;
  }

  /** A field of the span that a piece is part of. */
  spanField(index, field) {
    return this.spans[this.pieces[index * PIECE_FIELDS + 1] * SPAN_FIELDS + field];
  }

  bucket(index) {
    return this.buckets[this.spanField(index, 0)];
  }

  numbers(index) {
    return [3, 4, 5, 6].map((field) => this.spanField(index, field));
  }

  title(index) {
    const [{ name, title }, [, a, b, c]] = [this.bucket(index), this.numbers(index)];
    return title.replace(/{(\w+)}/g, (_, field) => ({ name, a, b, c })[field]);
  }

  /** The details of a piece's whole span, since its items are those of the whole. */
  describe(index) {
    const [bucket, numbers] = [this.bucket(index), this.numbers(index)];
    const named = bucket.arguments.flatMap((name, at) => (name.length > 1 && name !== "ring" ? `${name.replace("_", " ")} ${count(numbers[at])}` : []));
    const [part, whole, own] = [this.edges[index + 1] - this.edges[index], this.spanField(index, 1), this.spanField(index, 2)];
    return [
      this.title(index),
      `${duration(own)} in ${bucket.name}, on ${this.name}`,
      named.join(", "),
      part < whole && `Interrupted: ${duration(whole)} from start to end, of which this part is ${duration(part)}`,
      meaningOf(bucket.name),
    ];
  }

  /** Draw the row. Pieces thinner than a pixel share its column, each activity in proportion to its time there. */
  draw(pen, from, to, width, height) {
    const activities = Object.keys(report.activities).reverse();
    const colors = Object.fromEntries([...activities, "on-activity"].map((name) => [name, paint(name)]));
    const columns = Object.fromEntries(activities.map((name) => [name, new Float32Array(width + 1)]));
    const xOf = (time) => clamp(((time - from) / (to - from)) * width, 0, width);
    const wide = [];
    for (let index = this.indexAt(from); index < this.length && this.edges[index] < to; index++) {
      const [left, right] = [xOf(this.edges[index]), xOf(this.edges[index + 1])];
      const covered = columns[this.bucket(index).activity];
      for (let x = Math.floor(left); x < right; x++) covered[x] += Math.min(right, x + 1) - Math.max(left, x);
      if (right - left >= WIDE_PIECE) wide.push([index, left, right]);
    }
    for (let x = 0; x < width; x++) {
      let y = 0;
      for (const name of activities) {
        pen.fillStyle = colors[name];
        pen.fillRect(x, y, 1, height * columns[name][x]);
        y += height * columns[name][x];
      }
    }
    pen.fillStyle = colors["on-activity"];
    for (const [index, left, right] of wide) {
      pen.clearRect(right - 0.75, 0, 0.75, height);
      const title = this.title(index);
      if (pen.measureText(title).width + 10 < right - left) pen.fillText(title, left + 5, height / 2);
    }
  }
}

function drawAxis(pen, from, to, width, height, frames) {
  const xOf = (time) => ((time - from) / (to - from)) * width;
  const rough = ((to - from) * 90) / width;
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const [unit, size] = timeUnit(Math.min(to, 1000 * step));
  pen.fillStyle = paint("faint");
  for (let time = Math.ceil(from / step) * step; time < to; time += step) {
    pen.fillRect(xOf(time), 2, 1, 14);
    const label = `${(time / size).toLocaleString("en")} ${unit}`;
    if (xOf(time) + 4 + pen.measureText(label).width < width) pen.fillText(label, xOf(time) + 4, 9);
  }
  const shown = [...frames.entries()].filter(([, [start, end]]) => from <= end && start <= to);
  pen.fillStyle = paint("ink");
  for (const [index, [start, end]] of shown.length < width / 8 ? shown : []) {
    if (end <= to) pen.fillRect(xOf(end) - 1, 20, 1, height);
    const [left, right] = [Math.max(xOf(start), 0), Math.min(xOf(end), width)];
    const label = [`frame ${index + 1}`, `${index + 1}`].find((each) => pen.measureText(each).width + 6 < right - left);
    if (label) pen.fillText(label, left + 3, 28);
  }
}

/** Timelines side by side show frames at one scale: that which fits the longer of their typical frames. */
const longestTypicalFrame = () =>
  largest(allOf("timeline").map(({ frames, typical }) => (typical === null ? 0 : frames[typical][1] - frames[typical][0])));

function timeline({ rows: rowData, buckets, length, steady, frames, typical, dropped }) {
  const rows = rowData.map((row) => new Row(row, buckets));
  const rowHeight = clamp(Math.floor(480 / rows.length), 16, 40);
  const height = AXIS_HEIGHT + rows.length * rowHeight;
  const canvas = el("canvas.timeline", { style: { height: `${height}px` } });
  const range = el("span.note.range");
  let [from, to] = [0, length];
  let cursor = null; // the row and the piece that the arrow keys have reached
  let draggedX = 0;

  const labelWidth = () => Math.min(120, Math.round(canvas.clientWidth / 4));
  const plotWidth = () => Math.max(canvas.clientWidth - labelWidth(), 1);
  const timeAt = (x) => from + ((x - labelWidth()) / plotWidth()) * (to - from);
  const xOf = (time) => labelWidth() + clamp((time - from) / (to - from), 0, 1) * plotWidth();
  const cursorTimes = () => rows[cursor.row].edges.slice(cursor.piece, cursor.piece + 2);

  function draw() {
    Object.assign(canvas, { width: canvas.clientWidth * devicePixelRatio, height: height * devicePixelRatio });
    const pen = Object.assign(canvas.getContext("2d"), { font: "12px system-ui, sans-serif", textBaseline: "middle" });
    const moveTo = (x, y) => pen.setTransform(new DOMMatrix().scale(devicePixelRatio).translate(x, y));
    rows.forEach((row, index) => {
      moveTo(labelWidth(), AXIS_HEIGHT + index * rowHeight);
      pen.fillStyle = paint("ink");
      pen.fillText(row.name, -labelWidth(), (rowHeight - ROW_GAP) / 2, labelWidth() - 8);
      row.draw(pen, from, to, plotWidth(), rowHeight - ROW_GAP);
    });
    moveTo(labelWidth(), 0);
    drawAxis(pen, from, to, plotWidth(), height, frames);
    if (!cursor) return;
    const [left, right] = cursorTimes().map(xOf);
    moveTo(0, AXIS_HEIGHT + cursor.row * rowHeight);
    Object.assign(pen, { strokeStyle: paint("ink"), lineWidth: 2 }).strokeRect(left, 0, right - left, rowHeight - ROW_GAP);
  }

  function setView(start, end) {
    const span = clamp(end - start, Math.min(SHORTEST_VIEW, length), Math.max(length, longestTypicalFrame()));
    from = Math.max(Math.min((start + end - span) / 2, length - span), 0);
    to = from + span;
    range.textContent = `${duration(span)} of ${duration(length)}, from ${duration(from)}`;
    if (cursor && (cursorTimes()[1] <= from || cursorTimes()[0] >= to)) cursor = null;
    hideDetails();
    draw();
  }

  function zoom(factor, about = cursor ? clamp(sum(cursorTimes()) / 2, from, to) : (from + to) / 2) {
    setView(about - (about - from) * factor, about + (to - about) * factor);
  }

  function pan(pixels) {
    const shift = (pixels / plotWidth()) * (to - from);
    setView(from + shift, to + shift);
  }

  /** A plain turn of the wheel scrolls the page. A pinch on a touchpad arrives as one with Ctrl. */
  function onWheel(event) {
    if (event.ctrlKey || event.metaKey) zoom(Math.exp(clamp(event.deltaY, -240, 240) / 300), timeAt(event.offsetX));
    else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX || event.deltaY);
    else return;
    event.preventDefault();
  }

  function onDrag({ type, clientX, pointerId, buttons }) {
    if (type === "pointerdown") canvas.setPointerCapture(pointerId);
    else if (buttons) pan(draggedX - clientX);
    draggedX = clientX;
  }

  /** Move the cursor by rows or by pieces, and keep it in view. The first key only puts it at the view's start. */
  function moveCursor(down, right) {
    const time = cursor ? clamp(sum(cursorTimes()) / 2, from, to) : from;
    let row = cursor ? cursor.row + down : rows.findIndex((each) => each.length);
    while (rows[row]?.length === 0) row += down;
    if (!rows[row]) return false;
    const piece = cursor && right ? cursor.piece + right : rows[row].indexAt(time);
    cursor = { row, piece: clamp(piece, 0, rows[row].length - 1) };
    const [start, end] = cursorTimes();
    const shift = start >= to || end <= from ? clamp((from + to) / 2, start, end) - (from + to) / 2 : 0;
    setView(from + shift, to + shift);
    const { left, top } = canvas.getBoundingClientRect();
    showDetails(rows[row].describe(cursor.piece), left + xOf(start), top + height - 12);
  }

  canvas.addEventListener("wheel", onWheel, { passive: false });
  canvas.addEventListener("pointerdown", onDrag);
  canvas.addEventListener("pointermove", onDrag);
  detailsOnPointer(canvas, (x, y) => {
    const [row, time] = [rows[Math.floor((y - AXIS_HEIGHT) / rowHeight)], timeAt(x)];
    return x >= labelWidth() && row && row.edges[0] <= time && time < row.edges.at(-1) && row.describe(row.indexAt(time));
  });
  withKeys(canvas, "Timeline", {
    ArrowLeft: () => moveCursor(0, -1),
    ArrowRight: () => moveCursor(0, 1),
    ArrowUp: () => moveCursor(-1, 0),
    ArrowDown: () => moveCursor(1, 0),
    "+": () => zoom(0.5),
    "=": () => zoom(0.5),
    "-": () => zoom(2),
  });
  new ResizeObserver(draw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);

  setView(...steady);
  return [
    frames.length > 1 && frameControls(frames, typical, (start, end) => setView(start, Math.max(end, start + longestTypicalFrame()))),
    el(
      "div.controls",
      button("All", () => setView(0, length)),
      button("Steady state", () => setView(...steady)),
      button("Zoom in", () => zoom(0.5)),
      button("Zoom out", () => zoom(2)),
      range,
    ),
    canvas,
    legend(buckets.map((bucket) => bucket.activity)),
    dropped && el("p.note", `The timeline is cut here: ${count(dropped)} later events were left out. The buckets count them all.`),
  ];
}

const button = (label, onclick) => el("button", { onclick }, label);

/** The controls that go from frame to frame. They start by showing the typical one, if there is one. */
function frameControls(frames, typical, show) {
  const number = el("input", { type: "number", min: 1, max: frames.length, autocomplete: "off", ariaLabel: "Frame" });
  const note = el("span.note.frame");
  let current = -1;

  function go(index) {
    current = clamp(index, 0, frames.length - 1);
    const [start, end] = frames[current];
    number.value = current + 1;
    note.textContent = `of ${count(frames.length)}: ${duration(end - start)}${current === typical ? ", typical" : ""}`;
    show(start, end);
  }

  number.onchange = () => go(Math.round(number.valueAsNumber || current + 1) - 1);
  if (typical !== null) go(typical);
  return el(
    "div.controls",
    button("Previous", () => go(current - 1)),
    button("Next", () => go(current + 1)),
    typical !== null && button("Typical", () => go(typical)),
    el("span.note", "Frame"),
    number,
    note,
  );
}
