// Helpers for every section: elements, numbers and tooltips. Strings become text nodes, never markup.

const report = JSON.parse(document.getElementById("data").textContent);

/** Make an element from a selector such as "div.card". A plain object among the contents sets its properties. */
function el(selector, ...contents) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const content of contents.flat().filter(Boolean)) {
    if (content.constructor === Object) {
      const { style, ...properties } = content;
      Object.assign(element, properties);
      Object.assign(element.style, style);
    } else {
      element.append(content);
    }
  }
  return element;
}

function table(headings, rows) {
  const row = (tag, cells) => el("tr", cells.map((cell) => el(tag, cell)));
  return el("div.scrolls", el("table", row("th", headings), rows.map((cells) => row("td", cells))));
}

const withCode = (text) => text.split("`").map((part, index) => (index % 2 ? el("code", part) : part));
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), 0);
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

const count = (number) => number.toLocaleString("en", number < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
const percent = (share) => `${(100 * share).toFixed(share > 0 && share < 0.0995 ? 1 : 0)}%`;

const TIME_UNITS = [["s", 1e9], ["ms", 1e6], ["µs", 1e3], ["ns", 1]];
const timeUnit = (ns) => TIME_UNITS.find(([, size]) => ns >= size) ?? TIME_UNITS.at(-1);

function duration(ns) {
  const [unit, size] = timeUnit(ns);
  return `${count(ns / size)} ${unit}`;
}

const cycleTime = (cycles, perSecond) => (perSecond ? duration((1e9 * cycles) / perSecond) : `${count(cycles)} cycles`);
const meaningOf = (bucket) => (Object.hasOwn(report.meanings, bucket) ? report.meanings[bucket] : "");

/** Look up a colour of the style sheet, to draw on a canvas with. */
const paint = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const filled = (name, style = {}) => ({ style: { background: `var(--${name})`, ...style } });

function legend(activities, suffix = () => "") {
  const entry = (name) => el("span", el("i.swatch", filled(name)), report.activities[name], suffix(name));
  return el("div.legend", Object.keys(report.activities).filter((name) => activities.includes(name)).map(entry));
}

/** The same section of every profile that has it, so that charts side by side can share a scale. */
const allOf = (section) => report.profiles.map((profile) => profile[section]).filter(Boolean);

const tooltip = document.getElementById("tooltip");
const hideDetails = () => (tooltip.hidden = true);
const paragraphs = (lines) => lines.filter(Boolean).map((line) => el("div", line));

/** Show lines of text beside a point of the window, or hide them if there are none. */
function showDetails(lines, x, y) {
  tooltip.hidden = !lines;
  if (!lines) return;
  tooltip.replaceChildren(...paragraphs(lines));
  tooltip.style.left = "0";
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const isLow = y + height + 24 > innerHeight;
  tooltip.style.top = `${scrollY + y + (isLow ? -height - 12 : 16)}px`;
  tooltip.style.left = `${scrollX + Math.max(Math.min(x + 12, innerWidth - width - 24), 0)}px`;
}

/** Show details where a pointer hovers or a finger taps. `describe` gets the point within the element. */
function detailsOnPointer(element, describe) {
  function show({ clientX, clientY, buttons }) {
    const { left, top } = element.getBoundingClientRect();
    showDetails(!buttons && describe(clientX - left, clientY - top), clientX, clientY);
  }
  element.addEventListener("pointermove", show);
  element.addEventListener("pointerup", show);
  element.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hideDetails());
  return element;
}

/** Show the same details for the whole element, on hover, on a tap and on the keyboard's focus. */
function withDetails(element, lines) {
  element.addEventListener("focus", () => {
    const { left, bottom } = element.getBoundingClientRect();
    if (element.matches(":focus-visible")) showDetails(lines(), left, bottom - 12);
  });
  return detailsOnPointer(element, lines);
}

/** Make a chart a tab stop with keys of its own. A key whose action returns false is left to the browser. */
function withKeys(element, label, actions) {
  Object.assign(element, { tabIndex: 0, role: "application", ariaLabel: label });
  element.addEventListener("keydown", (event) => {
    const isPlain = !(event.ctrlKey || event.metaKey || event.altKey);
    if (isPlain && Object.hasOwn(actions, event.key) && actions[event.key]() !== false) event.preventDefault();
  });
}

addEventListener("pointerdown", hideDetails);
addEventListener("resize", hideDetails);
addEventListener("keydown", (event) => ["Escape", "Tab"].includes(event.key) && hideDetails());
