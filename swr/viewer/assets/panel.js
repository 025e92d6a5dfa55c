// The side panel. Each section has a `root`, and a `show` that brings it into line with the state.
import { button, element, setOptions, short } from "./dom.js";
import { transferEditor } from "./transfer.js";

const MAPS = "viridis plasma inferno magma cividis turbo coolwarm RdBu_r Spectral_r YlOrRd Blues gray bone terrain tab10".split(" ");
const HUGE = 1e300; // the server takes no such number
const AXES = ["x", "y", "z"];
const pairs = (values) => values.map((each) => [each, String(each).replace("von_mises", "von Mises")]);

function section(title, children, show, isOpen = true) {
  const root = element("details", isOpen ? { open: "" } : {}, element("summary", {}, title), ...children);
  return { root, show: (state) => (root.hidden = show(state) === false) };
}

const row = (words, ...controls) => element("div", { class: "swr-row" }, element("span", {}, words), ...controls);
const select = (name, choose) => element("select", { "aria-label": name, onchange: ({ target }) => choose(target.value) });
const checkbox = (name, set) => element("input", { type: "checkbox", "aria-label": name, onchange: ({ target }) => set(target.checked) });

// `set` is given the value, and whether it is still being dragged.
function slider(name, set, limits = { min: 0, max: 1, step: 0.001 }) {
  const events = { oninput: ({ target }) => set(+target.value, true), onchange: ({ target }) => set(+target.value, false) };
  return element("input", { type: "range", "aria-label": name, ...limits, ...events });
}

function numberBox(name, set) {
  const onchange = ({ target }) => set(Math.abs(target.valueAsNumber) < HUGE ? target.valueAsNumber : null);
  return element("input", { type: "number", step: "any", "aria-label": name, onchange });
}

const fill = (input, value) => input.matches(":focus") || (input.value = value ?? "");

// A value at a share of a range, with no more digits than a slider can tell.
function between([low, high], share) {
  const decimals = Math.max(0, Math.min(4 - Math.floor(Math.log10(high - low || 1)), 100));
  return Number((low + share * (high - low)).toFixed(decimals));
}

function partsSection({ change }) {
  const list = element("div", { class: "swr-parts" });
  const toggle = (number, isShown) =>
    change((view) => (view.hidden = [...view.hidden.filter((each) => each !== number), ...(isShown ? [] : [number])]));
  return section("Parts", [list], ({ facts, view }) => {
    if (list.children.length !== facts.parts.length) {
      const item = (name, number) => element("label", { title: name }, checkbox(name, (on) => toggle(number, on)), element("span", {}, name));
      list.replaceChildren(...facts.parts.map(item));
    }
    list.querySelectorAll("input").forEach((box, number) => (box.checked = !view.hidden.includes(number)));
    return facts.parts.length > 1;
  });
}

function colorSection({ change, setMaterial, state }) {
  const array = select("Array", (chosen) =>
    change(({ material }) => {
      const { name, components, choices } = state.facts.arrays[chosen] ?? {};
      delete material.clim;
      if (Array.isArray(material.opacity)) delete material.opacity;
      if (name === undefined) delete material.scalars;
      else material.scalars = components > 3 ? [name, choices.includes("von_mises") ? "von_mises" : 0] : name;
    }),
  );
  const component = select("Component", (chosen) =>
    change(({ material }) => {
      material.scalars = [[material.scalars].flat()[0], /^\d+$/.test(chosen) ? +chosen : chosen];
      delete material.clim;
    }),
  );
  const map = select("Colour map", (name) => setMaterial("cmap", name));
  const setEnd = (end) => (value) => {
    const clim = (state.view.material.clim ?? [null, null]).with(end, value);
    setMaterial("clim", clim.some((each) => each !== null) ? clim : undefined);
  };
  const ends = [numberBox("Lowest value", setEnd(0)), numberBox("Highest value", setEnd(1))];
  const rows = [row("Array", array), row("Component", component), row("Map", map), row("Range", ...ends)];
  return section("Colour", rows, ({ facts, view: { material }, scale }) => {
    const [name, part = "magnitude"] = [material.scalars].flat();
    const number = facts.arrays.findIndex((each) => each.name === name);
    const choices = facts.arrays[number]?.choices ?? [];
    setOptions(array, [[-1, "As loaded"], ...facts.arrays.map((each, k) => [k, each.name])], number);
    setOptions(component, pairs([...new Set([...choices, part])]), part);
    setOptions(map, pairs([...new Set([...MAPS, material.cmap ?? MAPS[0]])]), material.cmap ?? MAPS[0]);
    ends.forEach((box, end) => {
      fill(box, material.clim?.[end]);
      box.placeholder = scale ? short(scale.clim[end]) : "";
    });
    rows[1].hidden = !choices.length;
    rows[2].hidden = rows[3].hidden = !scale;
    return facts.arrays.length > 0;
  });
}

function lookSection({ change, setMaterial, setLoad }) {
  const edges = select("Edges", (kind) => setMaterial("edges", JSON.parse(kind)));
  const opacity = slider("Opacity", (value, moving) => setMaterial("opacity", value, moving), { min: 0, max: 1, step: 0.01 });
  const size = slider("Point size", (value, moving) => setMaterial("point_size", value || undefined, moving), { min: 0, max: 24 });
  const volume = checkbox("Volume", (on) => {
    change(({ material }) => delete material.opacity);
    setLoad("volume", on || undefined);
  });
  const background = select("Background", (color) => change((view) => (view.background = color)));
  const readings = [element("output"), element("output")];
  const rows = [
    row("Edges", edges),
    row("Opacity", opacity, readings[0]),
    row("Point size", size, readings[1]),
    row("Volume", volume),
    row("Background", background),
  ];
  return section("Look", rows, ({ facts, view, kinds, hasBackground, papers }) => {
    const { material } = view;
    setOptions(edges, [[false, "None"], [true, "All"], ['"feature"', "Creases"]], JSON.stringify(material.edges ?? false));
    setOptions(background, Object.entries({ [view.background]: view.background, ...papers }), view.background);
    opacity.value = typeof material.opacity === "number" ? material.opacity : 1;
    size.value = material.point_size ?? 0;
    volume.checked = Boolean(view.load.volume);
    [readings[0].value, readings[1].value] = [opacity.value, material.point_size ?? "auto"];
    const areShown = [!kinds.volume, !Array.isArray(material.opacity), kinds.points, facts.has_solids && facts.arrays.length, hasBackground];
    rows.forEach((each, k) => (each.hidden = !areShown[k]));
  });
}

function volumeSection({ setMaterial }) {
  const editor = transferEditor((points, moving) => setMaterial("opacity", points, moving));
  const reset = button("Reset", () => setMaterial("opacity", undefined), { "aria-label": "Reset the opacity" });
  return section("Transfer function", [editor.root, reset], ({ view, kinds, scale }) => {
    if (!kinds.volume || !scale?.opacities.length) return false;
    editor.show(scale, Array.isArray(view.material.opacity) ? view.material.opacity : undefined);
    reset.disabled = view.material.opacity === undefined;
  });
}

function cutSection({ setLoad, state }) {
  const spanOf = (axis) => state.facts.box.map((corner) => corner[axis]);
  function clipAt(side, share, moving) {
    const axis = AXES.indexOf(side.at(-1));
    const along = (value) => AXES.map((_, k) => (k === axis ? value : 0));
    setLoad("clip", axis < 0 ? undefined : [along(between(spanOf(axis), share)), along(side[0] === "-" ? -1 : 1)], moving);
  }
  const side = select("Clip", (chosen) => clipAt(chosen, +place.value, false));
  const place = slider("Clip position", (share, moving) => clipAt(side.value, share, moving));

  const usable = () => state.facts.arrays.filter((each) => each.components <= 3 && each.range);
  const contourAt = (chosen, share, moving) => setLoad("contour", chosen && [chosen.name, [between(chosen.range, share)]], moving);
  const array = select("Isosurface", (number) => contourAt(usable()[number], 0.5, false));
  const level = slider("Isovalue", (share, moving) => contourAt(usable()[array.value], share, moving), { min: 0.005, max: 0.995, step: 0.001 });
  const exact = numberBox("Exact isovalue", (value) => value === null || setLoad("contour", [usable()[array.value].name, [value]]));
  const reading = element("output");
  const rows = [row("Clip", side), row("", place, reading), row("Isosurface", array), row("", level, exact)];

  return section("Cut", rows, ({ facts, view: { load } }) => {
    const [origin, normal] = Array.isArray(load.clip) ? load.clip : [];
    const axis = normal?.filter(Boolean).length === 1 ? normal.findIndex(Boolean) : -1;
    const own = axis >= 0 ? (normal[axis] < 0 ? "-" : "") + AXES[axis] : normal ? "given" : (load.clip?.replace("+", "") ?? "");
    const sides = AXES.flatMap((each) => [[each, `Remove +${each}`], [`-${each}`, `Remove −${each}`]]);
    setOptions(side, [["", "None"], ...sides, ...(own === "given" ? [[own, "As given"]] : [])], own);
    const shareIn = ([low, high], value) => (value - low) / (high - low || 1);
    place.value = axis < 0 ? 0.5 : shareIn(spanOf(axis), origin[axis]);
    reading.value = axis < 0 ? "" : short(origin[axis]);

    const number = usable().findIndex((each) => each.name === load.contour?.[0]);
    setOptions(array, [[-1, "None"], ...usable().map((each, k) => [k, each.name])], number);
    if (number >= 0) level.value = shareIn(usable()[number].range, load.contour[1][0]);
    fill(exact, load.contour?.[1][0]);
    [facts.can_clip, own && own !== "given", usable().length, number >= 0].forEach((isShown, k) => (rows[k].hidden = !isShown));
  });
}

function timeSection({ setLoad, play }) {
  const toggle = button("Play", play);
  const step = slider("Time step", (value, moving) => setLoad("step", value, moving), { min: 0 });
  const reading = element("output");
  return section("Time", [row(toggle, step, reading)], ({ facts, view, isPlaying }) => {
    if (facts.times.length < 2) return false;
    step.max = facts.times.length - 1;
    step.value = view.load.step;
    reading.value = short(facts.times[view.load.step], 5);
    toggle.textContent = isPlaying ? "Pause" : "Play";
  });
}

function makeSection({ ask, state, refresh, say }) {
  const text = element("textarea", { readonly: "", rows: 7, "aria-label": "What was copied", hidden: "", spellcheck: "false" });
  async function copy(form) {
    Object.assign(text, { value: (await ask("export", { form, keyframes: state.keyframes })).text, hidden: false });
    try {
      await navigator.clipboard.writeText(text.value);
      say("Copied");
    } catch {
      text.select(); // the browser allows only the user to copy it
    }
  }
  const forms = Object.entries({ command: "Command", python: "Python", job: "Job" });
  const copiers = forms.map(([form, words]) => button(words, () => copy(form)));

  let pixels;
  const sideOf = (value) => Math.max(1, Math.min(Math.round(value), 32768));
  const setWidth = (width) => refresh((pixels = width && [width, (state.size[1] * sideOf(width)) / state.size[0]].map(sideOf)));
  const setHeight = (height) => refresh((pixels = height && [+sides[0].value, height].map(sideOf)));
  const sides = [numberBox("Width", setWidth), numberBox("Height", setHeight)];
  const usual = () => state.size.map((side) => 2 * side);
  async function save() {
    const { bytes } = await ask("save", { pixels: pixels || usual() });
    const href = URL.createObjectURL(new Blob([bytes], { type: "image/png" }));
    element("a", { href, download: "view.png" }).click();
    setTimeout(URL.revokeObjectURL, 60_000, href);
  }

  const count = element("output");
  const keep = (keyframes) => refresh((state.keyframes = keyframes));
  const add = button("Add", () => keep([...state.keyframes, state.view.camera].slice(-100)), { "aria-label": "Add a keyframe" });
  const clear = button("Clear", () => keep([]), { "aria-label": "Clear the keyframes" });
  const rows = [row("Picture", ...sides), row("", button("Save PNG", save)), row("Keyframes", add, clear, count), row("Copy as", ...copiers), text];
  return section("Make", rows, ({ forms: offered, keyframes }) => {
    copiers.forEach((each, k) => (each.hidden = !offered.includes(forms[k][0])));
    sides.forEach((box, k) => fill(box, (pixels || usual())[k]));
    count.value = keyframes.length;
    clear.disabled = !keyframes.length;
  });
}

export function panelOf(controls) {
  const makers = [timeSection, partsSection, colorSection, lookSection, volumeSection, cutSection, makeSection];
  const sections = makers.map((make) => make(controls));
  const root = element("aside", { hidden: "" }, ...sections.map((each) => each.root));
  return { root, show: (state) => sections.forEach((each) => each.show(state)) };
}
