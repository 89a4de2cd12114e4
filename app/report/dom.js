// Making elements. Text only ever becomes text nodes, so nothing in the data can become markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== null) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child !== null && child !== ""));
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const stationAddress = (id) => "#station=" + encodeURIComponent(id);

function plain(value, digits = 4) {
  const size = Math.abs(value);
  if (size !== 0 && (size >= 1e6 || size < 1e-4) && !(Number.isInteger(value) && size < 1e9)) {
    return Number(value.toPrecision(3)).toExponential().replace("+", "");
  }
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(digits)));
}
