// The report: one section or one station at a time, by the address; for printing, all of them.

const STATIONS_PRINTED = 50;
const data = JSON.parse(byId("data").textContent);
const pages = new Map(data.stations);
const blocksOf = (id) => JSON.parse(pages.get(id));
Object.assign(site, { stations: new Set(pages.keys()), sql: data.sql, settings: data.settings, stale: data.stale });

function show() {
  const station = pages.has(route().station) ? route().station : null;
  const names = Object.keys(data.sections);
  const section = station ? "Stations" : names.find((name) => name === route().section);
  document.body.classList.remove("printing");
  if (station) showPage(html("section", {}, heading(station, stationSteps(station)), cards(blocksOf(station))));
  else showPage(section ? drawSection(section, data.sections[section]) : drawOverview(data.overview));
  showTabs(tab({}, !section, "Overview"), names.map((name) => tab({ section: name }, name === section, name)));
}

function showForPrint() {
  const ids = pages.size <= STATIONS_PRINTED ? [...pages.keys()] : [route().station].filter((x) => pages.has(x));
  const curves = ids.flatMap((id) => blocksOf(id).filter((x) => x.type === "chart").slice(0, 1).map((x) => ({ ...x, title: id })));
  const sections = Object.entries({ ...(curves.length && { "Each station": curves }), ...data.sections });
  document.body.classList.add("printing");
  showPage(drawOverview(data.overview), sections.map(([name, blocks]) => drawSection(name, blocks)));
  [...waiting.keys()].forEach(drawNow);
}

byId("summary").textContent = `${data.summary} ${data.made}`;
addEventListener("hashchange", () => (show(), scrollTo(0, 0)));
addEventListener("beforeprint", showForPrint);
addEventListener("afterprint", show);
show();
