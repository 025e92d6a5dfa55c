// The icicle chart of buckets, and the same tree as a table.

const ICICLE_ROW = 28;
const THINNEST = 0.001; // narrower buckets than this part of the chart are not drawn

function icicle({ views, cyclesPerSecond }) {
  const chart = el("div.icicle");
  const [rows, chosen] = [el("div"), el("div.note.chosen")];
  const time = (cycles) => cycleTime(cycles, cyclesPerSecond);

  /** The lines of details for the last node of `path`, which starts at the root. */
  function describe(path) {
    const [root, node, parent] = [path[0], path.at(-1), path.at(-2)];
    if (!parent) return [node.name, time(node.cycles)];
    const counters = node.children.filter((child) => !child.cycles);
    return [
      node.name,
      meaningOf(node.name),
      `${time(node.cycles)}: ${percent(node.cycles / root.cycles)} of all, ${percent(node.cycles / parent.cycles)} of its parent`,
      `${count(node.events)} events of ${count(node.cycles / Math.max(node.events, 1))} cycles`,
      ...counters.map((counter) => `${counter.name}: ${count(counter.events)}`),
    ];
  }

  function cell(path, left, width, isAbove) {
    const node = path.at(-1);
    const position = { left: `${100 * left}%`, width: `${100 * width}%`, top: `${ICICLE_ROW * (path.length - 1)}px` };
    const label = width > 0.03 && `${isAbove ? "↑ " : ""}${node.name}  ${percent(node.cycles / (path[0].cycles || 1))}`;
    function onclick() {
      zoomTo(path);
      chart.children[path.length - 1].focus({ preventScroll: true }); // this button has been replaced
      hideDetails();
    }
    const style = isAbove ? { style: position } : filled(node.activity, position);
    const button = el(isAbove ? "button.above" : "button", style, { ariaLabel: node.name, onclick }, label);
    return withDetails(button, () => describe(path));
  }

  function* cellsFrom(path, left, width) {
    yield cell(path, left, width, false);
    const { cycles, children } = path.at(-1);
    const whole = Math.max(cycles, sum(children.map((child) => child.cycles)), 1);
    for (const child of children) {
      const part = (width * child.cycles) / whole;
      if (part >= THINNEST) yield* cellsFrom([...path, child], left, part);
      left += part;
    }
  }

  function zoomTo(path) {
    const above = path.slice(0, -1).map((_, depth) => cell(path.slice(0, depth + 1), 0, 1, true));
    chart.replaceChildren(...above, ...cellsFrom(path, 0, 1));
    chart.style.height = `${largest([...chart.children].map((each) => parseInt(each.style.top))) + ICICLE_ROW}px`;
    chosen.replaceChildren(...paragraphs(describe(path)));
  }

  function* tableRows(nodes, depth, total) {
    for (const { name, cycles, events, children } of nodes) {
      const label = el("span", { style: { paddingLeft: `${16 * depth}px` } }, name);
      const timed = cycles ? [time(cycles), percent(cycles / total), count(cycles / Math.max(events, 1))] : ["", "", ""];
      yield [label, ...timed, count(events)];
      yield* tableRows(children, depth + 1, total);
    }
  }

  function show({ name, nodes }) {
    const cycles = sum(nodes.map((node) => node.cycles));
    zoomTo([{ name, cycles, children: nodes, activity: "WAITING" }]);
    rows.replaceChildren(table(["Bucket", "Time", "Share", "Cycles an event", "Events"], [...tableRows(nodes, 0, cycles)]));
  }

  const onchange = (event) => show(views[event.target.selectedIndex]);
  show(views[0]);
  // With autocomplete on, going back to the page would restore the menu's choice but not the chart.
  return [
    el("div.controls", el("select", { onchange, autocomplete: "off", ariaLabel: "Threads" }, views.map((view) => el("option", view.name)))),
    chart,
    chosen,
    el("details", el("summary", "As a table, with the counters"), rows),
  ];
}
