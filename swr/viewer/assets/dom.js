// Making elements. Children that are strings become text nodes, so no name from a file is ever markup.

const SHAPES = new Set(["svg", "path", "circle"]);

export function element(tag, attributes = {}, ...children) {
  const made = SHAPES.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

export const button = (words, onclick, attributes = {}) => element("button", { type: "button", onclick, ...attributes }, words);

// Options are pairs of a value and its words. They are replaced only if they differ, or an open list would close.
export function setOptions(select, options, chosen) {
  const key = JSON.stringify(options);
  if (select.optionsKey !== key) select.replaceChildren(...options.map(([value, words]) => element("option", { value }, words)));
  select.optionsKey = key;
  select.value = chosen;
}

export const short = (number, digits = 4) => String(Number(number.toPrecision(digits)));
