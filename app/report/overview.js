// What was found, what not to believe, and the map.

const GRAVITIES = { wrong: "probably wrong", doubtful: "doubtful", minor: "minor" };
const gravityTag = (gravity) => html("span", { class: `tag ${gravity}` }, GRAVITIES[gravity]);

function drawOverview({ findings, doubts, warnings, map }) {
  const open = warnings.filter((x) => x.n_open);
  const to = (x) => link(site.live ? { review: x.code } : { section: "Data" }, x.code);
  const grave = open.filter((x) => x.gravity !== "minor").map((x) => {
    const where = [x.subjects && `at ${x.subjects}`, x.methods.length && `in ${x.methods.join(", ")}`].filter(Boolean).join("; ");
    return [gravityTag(x.gravity), " ", prose(x.meaning), html("span", { class: "note" }, to(x), prose(`, ${counted(x.n_open, "warning")} ${where}`))];
  });
  const stale = site.stale.length > 0 && [html("span", { class: "tag doubtful" }, "stale"), ` What ${site.stale.join(", ")} ran on has changed since.`];
  const lesser = open.filter((x) => x.gravity === "minor").map((x, i) => [i ? ", " : "Minor warnings: ", to(x), ` (${x.n_open.toLocaleString("en")})`]);
  const closed = warnings.reduce((sum, x) => sum + x.n_closed, 0);
  const items = [stale, ...grave, ...doubts.map(prose)].filter(Boolean);
  return html(
    "section",
    { class: map ? "overview" : "" },
    html(
      "div",
      { class: "block findings" },
      html("h2", {}, "What was found"),
      findings.length ? findings.map((x) => html("p", {}, prose(x))) : html("p", {}, prose("No result here sums up in a sentence. The sections show what has run, and `sitelake hvsr LAKE` suits any data.")),
    ),
    map && drawMap(map),
    html(
      "div",
      { class: "block doubts" },
      html("h2", {}, "What not to believe"),
      items.length ? html("ul", {}, items.map((x) => html("li", {}, x))) : html("p", {}, "No check has raised a doubt that is still open."),
      lesser.length > 0 && note(lesser),
      closed > 0 && note(`${counted(closed, "warning")} accepted, or of excluded records.`),
    ),
  );
}
