// The sections that are text, bars and tables.

function overview({ figures, machine, shares, basis, warnings }) {
  const activities = Object.keys(shares).filter((name) => shares[name] >= 0.0005);
  return [
    el("div.figures", figures.map(([value, label]) => el("div", el("b", value), el("span.note", label)))),
    el("div.stack", activities.map((name) => el("div", filled(name, { flex: shares[name] })))),
    legend(activities, (name) => ` ${percent(shares[name])}`),
    el("p.note", `Shares of all threads' time. ${basis} `, machine),
    ...warnings.map((warning) => el("p.warning", withCode(warning))),
  ];
}

function findings(list) {
  const finding = ({ title, share, whole, evidence, advice }) =>
    el(
      "li.finding",
      el(`div.share.of-${whole}`, share !== null && [el("b", percent(share)), `of the ${whole}`]),
      el(
        "div",
        el("h3", title),
        el("p", withCode(evidence)),
        el("p.note", "What to change"),
        el("ul", advice.map((line) => el("li", withCode(line)))),
      ),
    );
  return el("ol.findings", list.map(finding));
}

const bar = (size, most, color) => el("div.bar", filled(color, { width: size ? `max(${(100 * size) / most}%, 2px)` : "0" }));

function bars(section, rows, colorOf) {
  const most = largest(allOf(section).flat().map((row) => (row.scale === rows[0].scale ? row.size : 0)));
  const cells = (row, index) => [el("span", row.label), el("div", bar(row.size, most, colorOf(row, index))), el("span", row.text)];
  return el("div.bars", rows.flatMap(cells));
}

const funnel = (steps) => bars("funnel", steps, (step) => (step.unit === "primitives" ? "FRONT" : "BACK"));
const preparation = (rows) => bars("preparation", rows, (_, index) => (index < rows.length - 1 ? "PREPARING" : "CALLER"));

function knobs(list) {
  const others = allOf("knobs").flat();
  const row = ({ name, value, default: usual }) => {
    const isChanged = value !== usual || others.some((other) => other.name === name && other.value !== value);
    const line = el(isChanged ? "div.changed" : "div", isChanged && { tabIndex: 0 }, el("span", name), el("span", `${value}`));
    return withDetails(line, () => [name, `Its default is ${JSON.stringify(usual)}`]);
  };
  return el("div.knobs", list.map(row));
}

function change(before, after) {
  if (!before) return after ? "new" : "";
  if (after >= 2 * before) return `${count(after / before)}×`;
  return `${after >= before ? "+" : "-"}${percent(Math.abs(after - before) / before)}`;
}

function comparison({ rows, unit, verdict }) {
  const most = largest(rows.flatMap((row) => row.sizes));
  const row = ({ label, sizes: [a, b], texts }) => [
    label,
    el("div.pair", bar(a, most, "faint"), bar(b, most, "accent")),
    ...texts,
    change(a, b),
  ];
  return [
    el("h3", withCode(verdict)),
    allOf("overview").some((each) => each.isBusy) && el("p.warning", "The machine was busy, so some of this may be chance."),
    table(["Bucket", "", "A", "B", "Change"], rows.map(row)),
    el("p.note", `${unit}, with A's bar above B's. A bucket's time is summed over all threads, without its children. Idling counts as the wait that it is in.`),
  ];
}
