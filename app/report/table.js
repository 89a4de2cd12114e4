// Tables that sort, filter and download.

const ROWS_AT_FIRST = 25;
const STATION_COLUMNS = ["station_id", "target_id", "reference_id"];

// A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${(/^\s*[=+\-@]|^[\t\r]/.test(value) ? "'" + value : value).replaceAll('"', '""')}"`;
}

function download(name, rows) {
  const text = "\ufeff" + rows.map((row) => row.map(csvCell).join(",") + "\r\n").join("");
  save(name + ".csv", new Blob([text], { type: "text/csv" }));
}

function destination(column, value) {
  if (STATION_COLUMNS.includes(column) && site.stations.has(value)) return { station: value };
  if (site.live && value && column === "record_id") return { record: value, by: route().event && "event" };
  return column === "event_id" && site.events.has(value) ? { event: value } : null;
}

// A block may bring its own `download`, and be told `onrow` of the row under the pointer.
function table(block) {
  const numeric = block.columns.map((_, i) => block.rows.some((row) => typeof row[i] === "number"));
  const [body, count] = [html("tbody"), html("span", { class: "note" })];
  let [rows, wanted, most] = [[...block.rows], "", ROWS_AT_FIRST];
  const matching = () => rows.filter((row) => !wanted || row.join("\n").toLowerCase().includes(wanted));
  const more = button("Show more", () => ((most *= 8), draw()));

  function cell(value, i) {
    const name = block.columns[i];
    if (typeof value === "number") return html("td", { class: "number" }, plain(value, name.endsWith("itude") && name.startsWith("l") ? 8 : 4));
    const [to, text] = [destination(name, value), typeof value === "boolean" ? (value ? "yes" : "no") : (value ?? "")];
    return html("td", { class: text.length > 50 && !to && "long" }, to ? link(to, text) : text);
  }

  function draw() {
    const found = matching();
    body.replaceChildren(...found.slice(0, most).map((row) => html("tr", { onmouseenter: () => block.onrow?.(row) }, row.map(cell))));
    more.hidden = found.length <= most;
    count.textContent = body.children.length < rows.length ? `${body.children.length} of ${counted(rows.length, "row")}` : "";
  }

  function sort(i) {
    const sign = heads[i].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((head) => head.removeAttribute("aria-sort"));
    heads[i].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((a, b) => (a[i] === null) - (b[i] === null) || sign * ((a[i] > b[i]) - (a[i] < b[i])));
    draw();
  }

  const heads = block.columns.map((name, i) =>
    html("th", { class: numeric[i] ? "number" : null }, button(name.split(/(?<=_)/).map((x) => [x, html("wbr")]), () => sort(i))),
  );
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter rows" });
  filter.addEventListener("input", () => ((wanted = filter.value.toLowerCase()), draw()));
  const keep = button("Download CSV", block.download ?? (() => download(block.query, [block.columns, ...matching()])), { class: "download" });
  draw();
  return [
    rows.length > 10 && html("div", { class: "tools" }, filter),
    html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, heads)), body)),
    html("div", { class: "tools quiet" }, count, more, keep),
  ];
}
