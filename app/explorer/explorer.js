// The explorer: each address is a view, drawn from the lake's latest commit.

const VIEWS = {
  record: recordPage,
  station: stationPage,
  event: eventPage,
  review: reviewPage,
  edits: editsPage,
  sql: consolePage,
  section: async ({ section }) => drawSection(section, (await ask("section", { name: section })).blocks),
  overview: async () => drawOverview(await ask("overview")),
};
let [lastTurn, sections] = [0, []];
let plotlyLoaded;
site.live = true;
site.plotly = () => (plotlyLoaded ??= new Promise((onload) => document.head.append(html("script", { src: "plotly.js", onload }))));

function learn(state) {
  Object.assign(site, { stations: new Set(state.stations), events: new Set(state.events), settings: state.settings, stale: state.stale });
  [warningCodes, sections] = [state.warnings, state.sections];
  document.querySelector("h1").textContent = state.title;
  byId("summary").textContent = state.summary;
  byId("stale").hidden = !state.stale.length;
  refill(byId("stale"), html("span", {}, html("b", {}, "Stale: "), state.stale.join(", ")), button("Run again", rerun, { class: "primary" }));
}

function drawTabs(view, here) {
  const open = warningCodes.filter((x) => x.n_open);
  const badge = open.length > 0 && html("span", { class: `tag ${open[0].gravity}` }, open.reduce((sum, x) => sum + x.n_open, 0).toLocaleString("en"));
  const section = { station: "Stations", section: here.section }[view];
  showTabs(
    tab({}, view === "overview", "Overview"),
    tab({ review: "" }, view === "review" || here.by === "review", "Review ", badge),
    tab({ edits: "" }, view === "edits", "Edits"),
    tab({ sql: "" }, view === "sql", "SQL"),
    html("hr"),
    sections.map((name) => tab({ section: name }, name === section, name)),
  );
}

async function show({ inPlace = false } = {}) {
  const [here, turn] = [route(), ++lastTurn];
  const view = Object.keys(VIEWS).find((name) => name in here) ?? "overview";
  document.body.ariaBusy = "true";
  const trouble = (error) => html("section", {}, html("pre", { class: "failed" }, error.message));
  const page = await ask("state").then(learn).then(() => VIEWS[view](here)).catch(trouble);
  if (turn !== lastTurn) return;
  drawTabs(view, here);
  showPage(page);
  if (!inPlace) scrollTo(0, 0);
  document.title = [view !== "sql" && here[view], document.querySelector("h1").textContent].filter(Boolean).join(" · ");
  document.body.ariaBusy = "false";
}

addEventListener("hashchange", () => show());
// Plotly is large, and the map does not wait for it.
if (route().station || route().record) site.plotly();
show().then(() => setTimeout(site.plotly, 800));
