// The page: one section or one station at a time, by the address; for printing, all of them.

const STATIONS_PRINTED = 50;
const data = JSON.parse(document.getElementById("data").textContent);
const stations = new Map(data.stations);
const stationIds = [...stations.keys()];
const page = document.getElementById("page");

function provenance(block) {
  const variables = Object.entries(block.parameters).map(([name, value]) => `SET VARIABLE ${name} = '${value.replaceAll("'", "''")}';\n`);
  const settings = block.methods.map((method) => html("pre", {}, `${method}: ${JSON.stringify(data.settings[method])}`));
  const sql = html("pre", { class: "sql" }, variables.join("") + data.sql[block.query].replaceAll(/(?<!^-- )\$(\w+)/gm, "getvariable('$1')"));
  return html("details", {}, html("summary", {}, settings.length ? "Settings and SQL" : "SQL"), settings, sql);
}

function drawBlock(block) {
  const stale = block.methods.filter((method) => data.stale.includes(method));
  const content = { chart, table, image: () => [html("img", { src: block.source, alt: block.title })] }[block.type](block, stations);
  const legend = data.sql[block.query].split("\n")[1].match(/^-- ([^$].*)/)?.[1] ?? "";
  return html(
    block.type === "chart" ? "figure" : "div",
    { class: `block ${block.type}` },
    html("h3", {}, block.title),
    stale.length ? html("p", { class: "stale" }, `Stale: the data have changed since ${stale.join(", ")} ran.`) : null,
    content,
    html("p", { class: "note" }, [legend, block.note].join(" ").trim()),
    provenance(block),
  );
}

const drawSection = (name) => html("section", {}, html("h2", {}, name), data.sections[name].map(drawBlock));

function drawStation(id) {
  const neighbour = (offset, text) => {
    const other = stationIds[stationIds.indexOf(id) + offset];
    return other === undefined ? null : html("a", { href: stationAddress(other) }, text.replace("ID", () => other));
  };
  return html("section", {}, html("h2", {}, id, neighbour(-1, "← ID"), neighbour(1, "ID →")), JSON.parse(stations.get(id)).map(drawBlock));
}

function route() {
  const address = new URLSearchParams(location.hash.slice(1));
  const station = stations.has(address.get("station")) ? address.get("station") : null;
  const names = Object.keys(data.sections);
  return { station, section: station ? "Stations" : (names.find((name) => name === address.get("section")) ?? names[0]) };
}

function show() {
  const { station, section } = route();
  page.replaceChildren(station ? drawStation(station) : section ? drawSection(section) : "The lake is empty.");
  for (const link of document.querySelectorAll("nav a")) link.toggleAttribute("aria-current", link.textContent === section);
  document.getElementById("tip").hidden = true;
  document.getElementById("matches").replaceChildren();
}

function showForPrint() {
  const printed = stationIds.length <= STATIONS_PRINTED ? stationIds : [route().station].filter(Boolean);
  page.replaceChildren(...Object.keys(data.sections).map(drawSection), ...printed.map(drawStation));
}

function search(event) {
  const wanted = event.target.value.trim().toLowerCase();
  const found = wanted ? stationIds.filter((id) => id.toLowerCase().includes(wanted)).slice(0, 12) : [];
  const links = found.map((id) => html("a", { href: stationAddress(id) }, id));
  document.getElementById("matches").replaceChildren(...(wanted && !found.length ? [html("span", {}, "No such station")] : links));
  if (event.key === "Enter" && found.length) location.hash = stationAddress(found[0]);
}

document.getElementById("summary").textContent = data.summary;
fill(document.getElementById("sections"), {}, Object.keys(data.sections).map((name) => html("a", { href: "#section=" + encodeURIComponent(name) }, name)));
fill(document.getElementById("search"), { oninput: search, onkeydown: search }, []);
addEventListener("hashchange", show);
addEventListener("beforeprint", showForPrint);
addEventListener("afterprint", show);
show();
