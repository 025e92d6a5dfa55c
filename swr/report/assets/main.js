// The page: each section has a card for each profile.

const SECTIONS = [
  { id: "findings", draw: findings, title: "Findings", note: "Ranked by the share of the frame that each explains, so shares can overlap. What is paid only once comes after." },
  { id: "buckets", draw: icicle, title: "Buckets", note: "Cycles over the whole recording. Choose a bucket to zoom in, and one above it to zoom out." },
  { id: "timeline", draw: timeline, title: "Timeline", note: "Drag to pan, and hold Ctrl and scroll to zoom. Point, tap or use the arrow keys for details; + and - zoom." },
  { id: "tiles", draw: heatMap, title: "Tiles", note: "Where in the picture the back end's time goes. Point, tap or use the arrow keys for a tile's time." },
  { id: "funnel", draw: funnel, title: "Funnel", note: "From submitted primitives to shaded pixels." },
  { id: "preparation", draw: preparation, title: "Compile and upload", note: "On the API thread, over the whole recording." },
  { id: "scaling", draw: scaling, title: "More cores: a model", note: "What this frame would take on a larger machine." },
  { id: "knobs", draw: knobs, title: "Knobs", note: "As they were in force. Those in colour differ from the default, or from the other profile." },
];

const isComparing = report.profiles.length > 1;
const tag = (index) => isComparing && el("span.tag", "AB"[index]);

function addSection({ id, title, note }, cards) {
  document.querySelector("nav").append(el("a", { href: `#${id}` }, title));
  document.querySelector("main").append(el("section", { id }, el("h2", title), el("p.note", note), el("div.columns", cards)));
}

function cardsOf({ id, draw }) {
  const contents = (profile) => (profile[id] ? draw(profile[id]) : el("p.note", "This profile does not have it."));
  return report.profiles.map((profile, index) => el("div.card", tag(index), contents(profile)));
}

function addAbsent(sections) {
  const titles = sections.map((section) => section.title.toLowerCase()).join("; ");
  const why = "Most of these come from the `trace.json` of the same run, which `swr profile` leaves beside `rdtsc.txt`.";
  document.querySelector("main").append(el("section", { id: "absent" }, el("p.note", `Not in this profile: ${titles}. `, withCode(why))));
}

function build() {
  const main = document.querySelector("main");
  const heading = (profile, index) => el("div.card", el("h1", tag(index), profile.name), overview(profile.overview));
  document.title = `swr profile: ${report.profiles.map((profile) => profile.name).join(" and ")}`;
  main.classList.toggle("comparing", isComparing);
  main.append(el("section", { id: "overview" }, el("div.columns", report.profiles.map(heading))));

  const isPresent = ({ id }) => report.profiles.some((profile) => profile[id]);
  for (const section of SECTIONS.filter(isPresent)) {
    addSection(section, cardsOf(section));
    if (section.id === "findings" && report.comparison) {
      const about = { id: "comparison", title: "What changed", note: "The buckets that differ most from A to B." };
      addSection(about, el("div.card", comparison(report.comparison)));
    }
  }
  if (!SECTIONS.every(isPresent)) addAbsent(SECTIONS.filter((section) => !isPresent(section)));
}

build();
