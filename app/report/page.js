// The frame of a page: its tabs, the search for a station, and the keys that step to the next.

function showPage(...sections) {
  refill(byId("page"), sections);
  byId("matches").replaceChildren();
  tidy();
}

const tab = (parts, current, ...text) => html("a", { href: address(parts), "aria-current": current && "page" }, text);

function showTabs(...tabs) {
  refill(byId("tabs"), tabs);
  byId("tabs").scrollLeft = (byId("tabs").querySelector("[aria-current]")?.offsetLeft ?? 0) - 120;
}

function search(event) {
  const wanted = event.target.value.trim().toLowerCase();
  const among = (ids, kind) => [...ids].filter((id) => id.toLowerCase().includes(wanted)).map((id) => link({ [kind]: id }, id));
  const found = wanted ? [...among(site.stations, "station"), ...among(site.events, "event")].slice(0, 12) : [];
  refill(byId("matches"), wanted && !found.length ? html("span", {}, "Nothing of that name") : found);
  if (event.key === "Enter" && found.length) {
    location.hash = found[0].hash;
    event.target.value = "";
    event.target.blur();
  }
}

// A key presses the element of the page that names it.
function onKey(event) {
  if (event.target.matches("input, textarea, select") || event.ctrlKey || event.metaKey || event.altKey) return;
  const selector = { ArrowLeft: "[rel=prev]", ArrowRight: "[rel=next]" }[event.key] ?? `[data-key="${CSS.escape(event.key.toLowerCase())}"]`;
  const element = event.key === "/" ? byId("search") : byId("page").inert ? null : document.querySelector(selector);
  if (!element) return;
  event.preventDefault();
  element.matches("input") ? element.focus() : element.click();
}

for (const kind of ["input", "keydown"]) byId("search").addEventListener(kind, search);
addEventListener("keydown", onKey);
