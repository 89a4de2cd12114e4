// Making elements. Text only ever becomes text nodes, so nothing in the data can become markup.

// What the shared parts know of the lake. Only the explorer is `live`, with pages for records and events.
const site = { live: false, stations: new Set(), events: new Set(), sql: {}, settings: {}, stale: [] };

const present = (children) => children.flat(3).filter((child) => ![null, undefined, false, ""].includes(child));

function html(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== null && value !== false) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

const refill = (element, ...children) => element.replaceChildren(...present(children));
const byId = (id) => document.getElementById(id);
const address = (parts) => "#" + new URLSearchParams(Object.entries(parts).filter(([, x]) => x !== null && x !== undefined)).toString().replaceAll("%2F", "/");
const route = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const link = (parts, ...children) => html("a", { href: address(parts) }, children);
const button = (text, onclick, attributes = {}) => html("button", { type: "button", onclick, ...attributes }, text);
const note = (...children) => html("p", { class: "note" }, children);
const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

function choice(label, options, chosen, onchange) {
  const select = html("select", { onchange: () => onchange(select.value) }, options.map((x) => html("option", { value: x, selected: x === chosen }, x)));
  return html("label", {}, html("span", {}, label), select);
}

function plain(value, digits = 4) {
  const size = Math.abs(value);
  if (size !== 0 && (size >= 1e6 || size < 1e-4) && !(Number.isInteger(value) && size < 1e15)) {
    return Number(value.toPrecision(3)).toExponential().replace("+", "");
  }
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(digits)));
}

// A sentence in which each station leads to its page, and `this` is code.
function prose(text) {
  const word = (x) => (site.stations.has(x) && /\D/.test(x) ? link({ station: x }, x) : x);
  return text.replaceAll(" Hz", "\u00a0Hz").split("`").map((part, i) => (i % 2 ? html("code", {}, part) : part.split(/([\s,;:()]+|\.(?:\s|$))/).map(word)));
}

function save(name, blob) {
  const url = URL.createObjectURL(blob);
  html("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 10000);
}

// A chart or a map can be drawn only once it has a size. Those out of sight wait until they come near.
const waiting = new Map();
const nearing = new IntersectionObserver((entries) => entries.forEach((x) => x.isIntersecting && drawNow(x.target)), { rootMargin: "100px" });
let drawn = [];

function whenPlaced(element, draw, dispose) {
  waiting.set(element, () => (drawn.push({ element, dispose }), draw()));
  nearing.observe(element);
  return element;
}

function drawNow(element) {
  const draw = waiting.get(element);
  waiting.delete(element);
  nearing.unobserve(element);
  if (element.isConnected) draw?.();
}

function tidy() {
  for (const element of waiting.keys()) if (!element.isConnected) drawNow(element);
  drawn = drawn.filter((x) => x.element.isConnected || (x.dispose(), false));
}
