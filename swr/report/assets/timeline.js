// The timeline: a row for each thread. Times are nanoseconds from the first span.

const [AXIS_HEIGHT, LABEL_WIDTH, ROW_GAP] = [24, 120, 4];
const PIECE_FIELDS = 6; // length, bucket, ring, a, b, c
const WIDE_PIECE = 4; // pixels, from which a piece is drawn by itself
const SHORTEST_VIEW = 1000;

class Row {
  constructor({ name, start, pieces }, buckets) {
    Object.assign(this, { name, pieces, buckets, length: pieces.length / PIECE_FIELDS });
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

  bucket(index) {
    return this.buckets[this.pieces[index * PIECE_FIELDS + 1]];
  }

  numbers(index) {
    return this.pieces.slice(index * PIECE_FIELDS + 2, (index + 1) * PIECE_FIELDS);
  }

  title(index) {
    const [{ name, title }, [, a, b, c]] = [this.bucket(index), this.numbers(index)];
    return title.replace(/{(\w+)}/g, (_, field) => ({ name, a, b, c })[field]);
  }

  describe(time) {
    const index = this.indexAt(time);
    if (index === this.length || time < this.edges[0]) return null;
    const [bucket, numbers] = [this.bucket(index), this.numbers(index)];
    const named = bucket.arguments.flatMap((name, at) => (name.length > 1 && name !== "ring" ? `${name.replace("_", " ")} ${count(numbers[at])}` : []));
    const length = duration(this.edges[index + 1] - this.edges[index]);
    return [this.title(index), `${length} in ${bucket.name}, on ${this.name}`, named.join(", "), meaningOf(bucket.name)];
  }

  /** Pieces too thin to see share their columns of pixels, each activity in proportion to its time there. */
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

function drawAxis(pen, from, to, width, height, frameEnds) {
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
  const ends = frameEnds.filter((time) => from <= time && time <= to);
  pen.fillStyle = paint("ink");
  for (const time of ends.length < width / 8 ? ends : []) pen.fillRect(xOf(time) - 1, AXIS_HEIGHT - 5, 1, height);
}

function timeline({ rows: rowData, buckets, length, steady, frameEnds, dropped }) {
  const rows = rowData.map((row) => new Row(row, buckets));
  const rowHeight = clamp(Math.floor(480 / rows.length), 16, 40);
  const height = AXIS_HEIGHT + rows.length * rowHeight;
  const canvas = el("canvas.timeline", { style: { height: `${height}px` } });
  const range = el("span.note.range");
  let [from, to] = [0, length];

  const plotWidth = () => Math.max(canvas.clientWidth - LABEL_WIDTH, 1);
  const timeAt = (event) => from + ((event.offsetX - LABEL_WIDTH) / plotWidth()) * (to - from);

  function draw() {
    Object.assign(canvas, { width: canvas.clientWidth * devicePixelRatio, height: height * devicePixelRatio });
    const pen = Object.assign(canvas.getContext("2d"), { font: "12px system-ui, sans-serif", textBaseline: "middle" });
    const moveTo = (x, y) => pen.setTransform(new DOMMatrix().scale(devicePixelRatio).translate(x, y));
    rows.forEach((row, index) => {
      moveTo(LABEL_WIDTH, AXIS_HEIGHT + index * rowHeight);
      pen.fillStyle = paint("ink");
      pen.fillText(row.name, -LABEL_WIDTH, (rowHeight - ROW_GAP) / 2, LABEL_WIDTH - 8);
      row.draw(pen, from, to, plotWidth(), rowHeight - ROW_GAP);
    });
    moveTo(LABEL_WIDTH, 0);
    drawAxis(pen, from, to, plotWidth(), height, frameEnds);
  }

  function look(start, end) {
    const span = clamp(end - start, Math.min(SHORTEST_VIEW, length), length);
    from = clamp((start + end - span) / 2, 0, length - span);
    to = from + span;
    range.textContent = `${duration(span)} of ${duration(length)}, from ${duration(from)}`;
    draw();
  }

  const zoom = (factor, about = (from + to) / 2) => look(about - (about - from) * factor, about + (to - about) * factor);

  function pan(pixels) {
    const shift = (pixels / plotWidth()) * (to - from);
    look(from + shift, to + shift);
  }

  function onWheel(event) {
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX);
    else zoom(Math.exp(clamp(event.deltaY, -240, 240) / 300), timeAt(event));
  }

  canvas.addEventListener("wheel", onWheel, { passive: false });
  canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
  canvas.addEventListener("pointermove", (event) => event.buttons && pan(-event.movementX));
  showOnHover(canvas, (event) => {
    const row = rows[Math.floor((event.offsetY - AXIS_HEIGHT) / rowHeight)];
    return event.offsetX >= LABEL_WIDTH && !event.buttons && row?.describe(timeAt(event));
  });
  new ResizeObserver(draw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);

  const middle = frameEnds.length >> 1;
  const views = { All: [0, length], "Steady state": steady };
  if (middle) views["One frame"] = frameEnds.slice(middle - 1, middle + 1);
  look(...(views["One frame"] ?? steady));

  const button = (label, onclick) => el("button", { onclick }, label);
  return [
    el(
      "div.controls",
      Object.entries(views).map(([label, view]) => button(label, () => look(...view))),
      button("Zoom in", () => zoom(0.5)),
      button("Zoom out", () => zoom(2)),
      range,
    ),
    canvas,
    legend(buckets.map((bucket) => bucket.activity)),
    dropped && el("p.note", `The timeline is cut here: ${count(dropped)} later events were left out. The buckets count them all.`),
  ];
}
