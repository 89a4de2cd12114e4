// The SQL console. A query and its plot are in the address, and running one goes to that address.

const FIRST_QUERY = "SELECT record_id, sensor, hypocentral_km, pga_m_s2\nFROM record_details\nLIMIT 1000";
const NONE = "none";

async function consolePage(here) {
  const sql = here.sql || FIRST_QUERY;
  const declared = [...sql.matchAll(/^-- \$(\w+)(?: = (\S+))?: (.*)$/gm)];
  const names = new Set([...declared.map((x) => x[1]), ...[...sql.replaceAll(/--.*|'[^']*'|(\$\w*\$)[^]*?\1/g, "").matchAll(/\$(\w+)/g)].map((x) => x[1])]);
  const fields = [...names].map((name) => {
    const [, , usual, meaning] = declared.find((x) => x[1] === name) ?? [];
    return html("input", { name, value: here[`$${name}`] ?? usual ?? "", title: meaning ?? null, placeholder: meaning ?? null });
  });
  const parameters = Object.fromEntries(fields.map((x) => [x.name, x.value === "NULL" ? null : x.value]));
  const lacking = fields.filter((x) => !x.value).map((x) => x.name);
  const asked = lacking.length ? { error: `Give ${lacking.join(" and ")}, then run it.` } : ask("sql", {}, { sql, parameters }).catch((x) => ({ error: x.message }));
  const [catalogue, answer] = await Promise.all([ask("catalogue"), asked]);

  const editor = html("textarea", { spellcheck: "false", rows: Math.min(Math.max(sql.split("\n").length + 1, 6), 18), "aria-label": "SQL" }, sql);
  function onsubmit(event) {
    event.preventDefault();
    const to = address({ sql: editor.value, ...Object.fromEntries(fields.map((x) => [`$${x.name}`, x.value])) });
    to === location.hash ? show({ inPlace: true }) : (location.hash = to);
  }
  const outcome = answer.rows && note(`${answer.cut ? "The first " : ""}${counted(answer.rows.length, "row")}, in ${answer.seconds} s`);
  const form = html(
    "form",
    { class: "block", onsubmit, onkeydown: (x) => x.key === "Enter" && (x.ctrlKey || x.metaKey) && onsubmit(x) },
    editor,
    html("div", { class: "tools" }, html("button", { class: "primary" }, "Run", html("kbd", {}, "Ctrl ↵")), fields.map((x) => html("label", {}, html("span", {}, x.name), x)), outcome),
    answer.error && html("pre", { class: "failed" }, answer.error),
  );
  const rows = answer.rows && html("div", { class: "block answer" }, table({ ...answer, download: () => saveAnswer("query.csv", sql, parameters) }));
  return html("section", { class: "beside console" }, reference(catalogue, editor), html("div", { class: "stack" }, form, answer.rows?.length > 1 && quickPlot(answer, here), rows));
}

function reference({ tables, macros, shipped }, editor) {
  const insert = (text) => button(text, () => (editor.setRangeText(text, editor.selectionStart, editor.selectionEnd, "end"), editor.focus()));
  const entry = (name, beside, ...content) => html("details", {}, html("summary", {}, html("code", {}, name), html("span", {}, beside)), content);
  const column = ([name, type, meaning]) => html("p", { class: "quiet" }, insert(name), " ", html("small", {}, type.split("(")[0]), html("br"), prose(meaning));
  return html(
    "div",
    { class: "block reference" },
    html("h3", {}, "Tables"),
    tables.map((x) => entry(x.name, x.n_rows.toLocaleString("en"), html("p", {}, prose(`A row for each ${x.row}. `), link({ sql: `FROM ${x.name} LIMIT 100` }, "Show some")), x.columns.map(column))),
    html("h3", {}, "Shipped queries"),
    shipped.map((x) => html("p", {}, link({ sql: x.sql }, x.name), html("br"), x.question)),
    html("h3", {}, "Views and macros"),
    macros.map((x) => entry(x.name, "", html("p", {}, prose(x.text)))),
  );
}

function quickPlot({ columns, rows }, here) {
  const numbers = columns.filter((_, i) => rows.some((row) => typeof row[i] === "number"));
  if (numbers.length < 2) return null;
  const x = numbers.find((name) => /^(x|frequency_hz|period_s)$/.test(name));
  const others = numbers.filter((name) => name !== (x ?? numbers[0]));
  const divides = (name, i) => !numbers.includes(name) && ((n) => n > 1 && n <= rows.length / 2)(new Set(rows.map((row) => row[i])).size);
  const few = columns.includes("series") ? "series" : columns.find(divides);
  const wide = (name) => ((values) => values[0] > 0 && values[1] > 30 * values[0])(extent(rows.map((row) => row[columns.indexOf(name)])));
  const usual = { x: x ?? numbers[0], y: others.find((name) => /^(y|amplification|hv|gain)$/.test(name)) ?? others[0], by: few ?? NONE, as: x ? "lines" : "points" };
  usual.log = (wide(usual.x) ? "x" : "") + (wide(usual.y) ? "y" : "") || NONE;
  const options = { x: numbers, y: numbers, by: [NONE, ...columns], as: ["points", "lines"], log: [NONE, "x", "y", "xy"] };
  const chosen = Object.fromEntries(Object.keys(options).map((key) => [key, options[key].includes(here[key]) ? here[key] : usual[key]]));
  const holder = html("div");
  function draw() {
    const of = (own, name) => (columns.includes(name) ? own.map((row) => row[columns.indexOf(name)]) : undefined);
    // A line is lifted where x starts again.
    const across = columns.indexOf(chosen.x);
    const lifted = (own) => own.flatMap((row, i) => (chosen.as === "lines" && i && row[across] < own[i - 1][across] && own[1][across] > own[0][across] ? [row.map(() => null), row] : [row]));
    const groups = [...Map.groupBy(rows, (row) => (chosen.by === NONE ? chosen.y : String(row[columns.indexOf(chosen.by)])))];
    const series = groups.slice(0, 24).map(([name, own]) => [name, lifted(own)]).map(([name, own]) => ({ name, joined: chosen.as === "lines", x: of(own, chosen.x), y: of(own, chosen.y), record_id: of(own, "record_id"), link: of(own, "station_id"), label: of(own, "record_id") ?? of(own, "station_id") }));
    refill(holder, chart({ series, x: chosen.x, y: chosen.y, log: chosen.log }), groups.length > 24 && note(`The first 24 of ${groups.length} groups.`));
  }
  const choose = (key) => (value) => {
    chosen[key] = value;
    history.replaceState(null, "", address({ ...route(), ...chosen }));
    draw();
    tidy();
  };
  draw();
  return html("div", { class: "block" }, html("div", { class: "tools" }, Object.keys(options).map((key) => choice(key, options[key], chosen[key], choose(key)))), holder);
}
