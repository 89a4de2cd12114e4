// A chart, table or picture on its card, with the SQL and the settings behind it.

function literal(value) {
  if (value === null) return "NULL";
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  return typeof value === "string" ? `'${value.replaceAll("'", "''")}'` : String(value);
}

// With its parameters written in, so that it runs wherever it is pasted.
function sqlOf(block) {
  if (block.statement) return block.statement;
  const sql = site.sql[block.query].replaceAll(/^-- \$.*\n/gm, "");
  return sql.replaceAll(/\$(\w+)/g, (all, name) => (name in block.parameters ? literal(block.parameters[name]) : all));
}

function provenance(block) {
  const settings = (block.methods ?? []).map((method) => html("pre", {}, `${method}: ${JSON.stringify(site.settings[method])}`));
  const sql = sqlOf(block);
  const open = site.live && link({ sql }, "Open in the console");
  return html("details", {}, html("summary", {}, settings.length ? "SQL and settings" : "SQL"), open, html("pre", { class: "sql" }, sql), settings);
}

function card(block, onclick) {
  const stale = (block.methods ?? []).filter((method) => site.stale.includes(method));
  const content = { chart, table, image: () => html("img", { src: block.source, alt: block.title }) }[block.type](block, onclick);
  const legend = site.sql[block.query]?.match(/^-- .*\n-- ([^$].*)/m)?.[1] ?? "";
  const remark = [legend, block.note].join(" ").trim();
  return html(
    "div",
    { class: `block ${block.type}` },
    html("h3", {}, block.title, stale.length > 0 && html("span", { class: "tag doubtful", title: `What ${stale.join(", ")} ran on has changed` }, "stale")),
    content,
    remark && note(remark),
    (block.query || block.statement) && provenance(block),
  );
}

// Charts go in pairs, and one that is left over takes the whole width. Narrow tables pair up too.
function cards(blocks, onclick) {
  const made = blocks.map((x) => card(x, onclick && ((target) => onclick(target, x))));
  const charts = made.filter((x) => x.matches(".chart"));
  if (charts.length % 2) charts[0].classList.add("wide");
  const narrow = (i) => blocks[i]?.rows && blocks[i].columns.join("___").length < 64 && !made[i].matches(".half, :has(.long)") && !blocks[i].columns.includes("record_id");
  made.forEach((_, i) => narrow(i) && narrow(i + 1) && made.slice(i, i + 2).forEach((x) => x.classList.add("half")));
  return made;
}

const heading = (title, ...beside) => html("div", { class: "heading" }, html("h2", {}, title), beside);
const drawSection = (name, blocks) => html("section", {}, heading(name), blocks.length ? cards(blocks) : note("There is nothing to show."));

function stationSteps(id) {
  const ids = [...site.stations];
  const step = (offset, rel, text) => {
    const other = ids[ids.indexOf(id) + offset];
    return other !== undefined && html("a", { href: address({ station: other }), rel }, text(other));
  };
  return html("span", { class: "steps" }, step(-1, "prev", (x) => `← ${x}`), step(1, "next", (x) => `${x} →`));
}
