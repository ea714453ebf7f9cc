// The report's data, and the one way in which elements are made: strings become text, never markup.

export const report = JSON.parse(document.getElementById("data").textContent);

export const text = (number) => (number === null ? null : report.texts[number]);

export function place(number) {
  const [method, name, pc, instruction, file, line, code] = report.places[number];
  return { method, name: text(name), pc, instruction: text(instruction), file: text(file), line, code: text(code) };
}

/** Adds children, which may be nested lists. Those that are null, undefined or false are left out. */
export function add(parent, ...children) {
  for (const child of children.flat(Infinity)) {
    if (child !== null && child !== undefined && child !== false) parent.append(child);
  }
  return parent;
}

export function fill(parent, ...children) {
  parent.replaceChildren();
  return add(parent, children);
}

function make(namespace, selector, children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElementNS(namespace, tag);
  element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null) element.setAttribute(name, value);
  }
  return add(element, children);
}

/** `html("p.note", { title: "…", click: handler }, children…)`. The attributes may be left out. */
export const html = (selector, ...children) => make("http://www.w3.org/1999/xhtml", selector, children);

export const svg = (selector, ...children) => make("http://www.w3.org/2000/svg", selector, children);

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** Smali without its packages and prototypes: `invoke-static {v0}, Log.d`. */
export function brief(smali) {
  if (smali.startsWith("const-string")) return smali;
  return smali
    .replace(/(->[^\s(:]+)(\([^\s)]*\)|:)\[*(L[^\s;]+;|\w)/g, "$1")
    .replace(/(?<![\w$/])L(?:[^\s;/]+\/)*([^\s;/]+);(->)?/g, (_, name, arrow) => (arrow ? `${name}.` : name));
}

/** The items in runs of those that have one key. */
export function runs(items, key) {
  const all = [];
  for (const item of items) {
    if (all.length > 0 && key(all.at(-1)[0]) === key(item)) all.at(-1).push(item);
    else all.push([item]);
  }
  return all;
}
