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
  const address = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  html("a", { href: address, download: name + ".csv" }).click();
  setTimeout(() => URL.revokeObjectURL(address), 10000);
}

function table(block, stations) {
  const numeric = block.columns.map((_, i) => block.rows.some((row) => typeof row[i] === "number"));
  const [body, count] = [html("tbody"), html("p", { class: "note" })];
  let [rows, wanted, most] = [[...block.rows], "", ROWS_AT_FIRST];
  const matching = () => rows.filter((row) => !wanted || row.join("\n").toLowerCase().includes(wanted));
  const more = html("button", { onclick: () => ((most = Infinity), draw()) }, "Show all");

  function cell(value, i) {
    const name = block.columns[i];
    if (typeof value === "number") return html("td", { class: "number" }, plain(value, name.endsWith("itude") && name.startsWith("l") ? 8 : 4));
    const linked = STATION_COLUMNS.includes(name) && stations.has(value);
    return html("td", {}, linked ? html("a", { href: stationAddress(value) }, value) : String(value ?? ""));
  }

  function draw() {
    const found = matching();
    body.replaceChildren(...found.slice(0, most).map((row) => html("tr", {}, row.map(cell))));
    more.hidden = found.length <= most;
    count.textContent = body.children.length < rows.length ? `${body.children.length} of ${rows.length} rows shown.` : "";
  }

  function sort(i) {
    const sign = heads[i].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((head) => head.removeAttribute("aria-sort"));
    heads[i].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((a, b) => (a[i] === null) - (b[i] === null) || sign * ((a[i] > b[i]) - (a[i] < b[i])));
    draw();
  }

  const heads = block.columns.map((name, i) =>
    html("th", { class: numeric[i] ? "number" : null }, html("button", { onclick: () => sort(i) }, name)),
  );
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter rows" });
  filter.addEventListener("input", () => ((wanted = filter.value.toLowerCase()), draw()));
  const save = html("button", { class: "download", onclick: () => download(block.query, [block.columns, ...matching()]) }, "Download CSV");
  draw();
  return [
    html("div", { class: "tools" }, rows.length > 10 ? filter : null, save, more),
    html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, heads)), body)),
    count,
  ];
}
