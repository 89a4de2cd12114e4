// A warning, with the button that accepts it.

let warningCodes = [];
const codeOf = (name) => warningCodes.find((x) => x.code === name) ?? { gravity: "wrong", meaning: "" };
const subjectOf = ({ method, path, record_id, event_id, station_id }) => ({ method, path, record_id, event_id, station_id });
const acceptance = (item) => ({ kind: "accepted", code: item.code, only: subjectOf(item) });

function subjectLink(item, more = {}) {
  if (item.record_id) return link({ record: item.record_id, ...more }, item.record_id);
  if (site.stations.has(item.station_id)) return link({ station: item.station_id }, item.station_id);
  if (site.events.has(item.event_id)) return link({ event: item.event_id }, item.event_id);
  return item.station_id ?? item.event_id ?? item.path;
}

// With `key` it answers to A, and `next` is where accepting it leads.
function warningItem(item, { named = true, subject = null, key = false, next = null }) {
  const accept = () => edit(acceptance(item), `Accepted ${item.code}.`, { next });
  const action = {
    open: button(["Accept", key && html("kbd", {}, "A")], accept, { class: "accept", "data-key": key && "a" }),
    accepted: button("Reopen", () => edit({ ...acceptance(item), undo: true }, `Reopened ${item.code}.`)),
  }[item.state];
  const head = [named && [gravityTag(codeOf(item.code).gravity), html("b", {}, item.code)], subject, item.method && html("span", { class: "note" }, `from ${item.method}`), item.state !== "open" && html("span", { class: "tag" }, item.state)];
  return html("li", { class: item.state }, html("div", {}, html("div", { class: "about" }, head), item.messages.map((x) => html("p", {}, prose(x)))), action);
}

const WARNINGS_AT_FIRST = 3;

function warningList(items, options) {
  const place = (x) => (x.state !== "open") * 1000 + warningCodes.indexOf(codeOf(x.code));
  const rows = items.toSorted((a, b) => place(a) - place(b)).map((x) => warningItem(x, options(x)));
  const rest = rows.length > WARNINGS_AT_FIRST && html("details", {}, html("summary", {}, `${rows.length - WARNINGS_AT_FIRST} more`), html("ul", { class: "warnings" }, rows.slice(WARNINGS_AT_FIRST)));
  return items.length > 0 && html("div", { class: "block" }, html("ul", { class: "warnings" }, rows.slice(0, WARNINGS_AT_FIRST)), rest);
}
