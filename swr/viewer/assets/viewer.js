// The viewer itself. It keeps the view, asks for pictures of it, and puts up those that come.
import { orbited, panned, plus, reprojected, zoomed } from "./camera.js";
import { button, element, setOptions, short } from "./dom.js";
import { listenTo, SIDES } from "./gestures.js";
import { panelOf } from "./panel.js";

const REST_MS = 180; // after the last move, the exact picture is asked for
const PATIENCE_MS = 400; // before a wait is shown
const STEP_MS = 80; // the least for a step that is played
const MOST_UNHEARD = 12; // requests on their way: beyond that, only the newest is kept
const PAPERS = { white: "White", "#16181d": "Dark" };

function isDark() {
  const { jpThemeLight, vscodeThemeKind } = document.body.dataset;
  if (jpThemeLight || vscodeThemeKind) return jpThemeLight === "false" || /dark|contrast$/.test(vscodeThemeKind);
  return matchMedia("(prefers-color-scheme: dark)").matches;
}

// `host` has send(text), remember(kept), and recall(the latest view of any client).
export function mount(parent, host) {
  const state = { view: null, keyframes: [], size: [1, 1], kinds: {}, scale: null, isPlaying: false, papers: PAPERS };
  const waiting = new Map(); // by type: the request that has not been answered, and what to call then
  let [serial, wanted, shown, unheard, unsent, pivot] = [0, 0, 0, 0, null, null];
  let restTimer, waitTimer, sayTimer, stepTimer;

  const canvas = element("canvas", { tabindex: 0, "aria-label": "The picture. Drag to turn it, or use the arrow keys" });
  const screen = canvas.getContext("bitmaprenderer");
  const status = element("div", { class: "swr-status", role: "status", hidden: "" });
  const readout = element("dl", { class: "swr-readout", hidden: "" });
  const marker = element("div", { class: "swr-marker", hidden: "" });

  function say(words, kind = "note") {
    clearTimeout(sayTimer);
    Object.assign(status, { textContent: words, hidden: !words }).dataset.kind = kind;
    if (words && kind === "note") sayTimer = setTimeout(say, 1500, "");
  }
  function beginWait(words) {
    waitTimer ??= setTimeout(say, PATIENCE_MS, words, "wait");
  }
  function endWait() {
    waitTimer = void clearTimeout(waitTimer);
    if (status.dataset.kind !== "note") say("");
  }

  const request = (type, fields) => ({ type, id: ++serial, view: state.view, size: state.size, density: Math.min(devicePixelRatio, 8), ...fields });

  function ask(type, fields) {
    const asked = request(type, fields);
    host.send(JSON.stringify(asked));
    beginWait(type === "save" ? "Drawing the picture…" : "Working…");
    return new Promise((resolve) => waiting.set(type, { id: asked.id, resolve }));
  }

  function flush() {
    if (!unsent || unheard >= MOST_UNHEARD) return;
    host.send(unsent);
    [unsent, unheard] = [null, unheard + 1];
  }

  function draw(moving) {
    clearTimeout(restTimer);
    if (!state.view?.camera) return;
    if (moving && !state.isPlaying) restTimer = setTimeout(draw, REST_MS, false);
    if (!moving) host.remember({ view: state.view, keyframes: state.keyframes, pivot });
    unsent = JSON.stringify(request("draw", { moving }));
    [wanted, root.dataset.picture, marker.hidden] = [serial, "stale", true];
    flush();
    beginWait("Drawing…");
    root.dispatchEvent(new CustomEvent("swr-asked", { detail: { id: wanted, moving } }));
  }

  function refresh() {
    if (!state.view?.camera) return;
    panel.show(state);
    panel.root.hidden = toolbar.hidden = false;
    parallel.setAttribute("aria-pressed", Boolean(state.view.camera.ortho_height));
    host.remember({ view: state.view, keyframes: state.keyframes, pivot });
  }

  function change(edit, moving = false) {
    edit(state.view);
    readout.hidden = true;
    draw(moving);
    refresh();
  }
  const setter = (table) => (key, value, moving) =>
    change((view) => (value === undefined ? delete view[table][key] : (view[table][key] = value)), moving);
  const setLoad = setter("load");

  const moveWith = (how) => (...amounts) => {
    if (!state.view?.camera) return;
    state.view.camera = how(state.view.camera, pivot, ...amounts);
    draw(true);
  };

  async function fit(side) {
    const answer = await ask("fit", { side });
    pivot = answer.pivot;
    change((view) => (view.camera = answer.camera));
  }

  async function pick(at, setsPivot) {
    if (!state.view?.camera) return;
    const { found } = await ask("pick", { at });
    readout.hidden = marker.hidden = !found;
    if (!found) return;
    const facts = { Part: found.part, Cell: found.cell, Position: found.position.map((x) => short(x, 6)).join(", ") };
    const rows = [...Object.entries(facts), ...(found.array === undefined ? [] : [[found.array, found.value]])];
    readout.replaceChildren(...rows.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, String(value))]));
    Object.assign(marker.style, { left: `${at[0]}px`, top: `${at[1]}px` });
    if (setsPivot) refresh((pivot = found.position), say("The view now turns about this point"));
  }

  const reproject = () => {
    const reach = Math.hypot(...plus(...state.facts.box, -1)) || 1;
    change((view) => (view.camera = reprojected(view.camera, pivot, reach)));
  };
  const nextStep = () => state.isPlaying && setLoad("step", (state.view.load.step + 1) % state.facts.times.length, true);
  function play() {
    clearTimeout(stepTimer);
    stepTimer = undefined;
    state.isPlaying = !state.isPlaying;
    if (state.isPlaying) nextStep();
    else change(() => {});
  }

  const sides = element("select", { "aria-label": "View", onchange: () => (fit(sides.value), (sides.value = "")) });
  setOptions(sides, [["", "View"], ...SIDES.map((each) => [each, each[0].toUpperCase() + each.slice(1)])], "");
  const parallel = button("Parallel", reproject, { title: "No perspective (P)" });
  const fold = button("Panel", () => fold.setAttribute("aria-pressed", !root.classList.toggle("swr-folded")), { "aria-pressed": true });
  const toolbar = element("nav", { hidden: "" }, sides, button("Fit", () => fit(""), { title: "Show all of it (F)" }), parallel, fold);
  const stage = element("main", {}, canvas, marker, toolbar, readout, status);
  const panel = panelOf({ state, change, setMaterial: setter("material"), setLoad, ask, refresh, say, play });
  const attributes = { class: "swr", "data-theme": isDark() ? "dark" : "light", "data-lm-suppress-shortcuts": "true" };
  const root = element("div", attributes, element("div", {}, stage, panel.root));
  parent.append(root);

  listenTo(canvas, {
    orbit: moveWith((camera, centre, ...move) => orbited(camera, centre, state.facts.up, ...move)),
    pan: moveWith(panned),
    zoom: moveWith(zoomed),
    rest: () => state.isPlaying || draw(false),
    fit,
    pick,
    reproject,
  });

  function measure() {
    const size = [stage.clientWidth, stage.clientHeight].map((side) => Math.max(side, 1));
    const isNew = `${size}` !== `${state.size}` || state.density !== devicePixelRatio;
    Object.assign(state, { size, density: devicePixelRatio });
    Object.assign(canvas.style, { width: `${size[0]}px`, height: `${size[1]}px` });
    return isNew;
  }
  new ResizeObserver(() => stage.clientWidth && measure() && (draw(true), refresh())).observe(stage);

  async function greet({ view, latest, forms, has_background: hasBackground }) {
    const kept = state.view?.camera ? { ...state, pivot } : host.recall(latest);
    const paper = hasBackground ? { background: Object.keys(PAPERS)[+isDark()] } : {};
    Object.assign(state, { forms, hasBackground, view: kept?.view ?? { ...paper, ...view }, keyframes: kept?.keyframes ?? [] });
    panel.root.hidden = false;
    while (!stage.clientWidth) await new Promise((resolve) => setTimeout(resolve, 200)); // a notebook has yet to show it
    measure();
    pivot = kept?.pivot ?? state.view.camera?.target;
    if (state.view.camera) change(() => {});
    else fit("");
  }

  async function putUp(header, bytes) {
    try {
      const bitmap = await createImageBitmap(new Blob([bytes]), { colorSpaceConversion: "none" });
      if (header.id < shown) return bitmap.close();
      if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) [canvas.width, canvas.height] = [bitmap.width, bitmap.height];
      screen.transferFromImageBitmap(bitmap);
    } finally {
      host.send('{"type": "shown"}');
    }
    shown = header.id;
    if (!header.moving) Object.assign(state, { kinds: header.kinds, scale: header.scale });
    if (!header.moving || header.facts) refresh();
    if (shown === wanted) root.dataset.picture = header.moving ? "moving" : "exact";
    else beginWait("Drawing…");
    root.dispatchEvent(new CustomEvent("swr-shown", { detail: { id: shown, moving: header.moving } }));
  }

  const handlers = {
    hello: greet,
    draw: (header, bytes) => putUp(header, bytes),
    camera: ({ camera }) => state.view && change((view) => ([view.camera, pivot] = [camera, camera.target])),
  };

  function receive(header, bytes) {
    const { type, id, error, facts } = header;
    if (type === "heard") return flush((unheard -= 1));
    if (type === "compiling") return say("Compiling for this CPU, which happens once…", "wait");
    endWait();
    if (facts) state.facts = facts;
    if (type === "draw" && state.isPlaying) stepTimer ??= setTimeout(() => nextStep((stepTimer = undefined)), STEP_MS);
    if (error) {
      if (id === wanted) root.dataset.picture = "failed";
      return say(error, "error");
    }
    if (waiting.get(type)?.id === id) waiting.get(type)?.resolve({ ...header, bytes });
    handlers[type]?.(header, bytes);
  }

  function connected() {
    [unheard, unsent] = [0, null];
    say("Loading…", "wait");
    host.send('{"type": "hello"}');
  }

  function disconnected(isRefused) {
    waitTimer = clearTimeout(waitTimer) ?? 0; // so that no other wait is shown
    root.dataset.picture = "stale";
    if (isRefused) say("swr refused this view. Reload the page to begin again", "error");
    else say("The connection is lost. Trying again…", "wait");
  }

  return { receive, connected, disconnected };
}
