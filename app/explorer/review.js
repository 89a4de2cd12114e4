// The queue of warnings, and the list of all edits.

async function reviewPage({ review, closed }) {
  const { code, items } = await ask("review", { code: review || null, closed });
  const count = (x) => (closed ? x.n_closed : x.n_open);
  const total = (name) => warningCodes.reduce((sum, x) => sum + x[name], 0);
  const other = closed ? link({ review: "" }, `${total("n_open").toLocaleString("en")} open`) : total("n_closed") > 0 && link({ review: "", closed: 1 }, `${total("n_closed").toLocaleString("en")} dealt with`);
  const top = heading(closed ? "Warnings dealt with" : "Review", facts(closed ? "accepted, or of excluded records" : "the gravest first", other));
  if (!code) return html("section", {}, top, html("div", { class: "block" }, closed ? "None has been yet." : "Nothing is left to review."));
  const codes = warningCodes.filter((x) => count(x) || x.code === code).map((x) => tab({ review: x.code, closed }, x.code === code, html("i", { class: x.gravity }), x.code, html("span", {}, count(x).toLocaleString("en"))));
  const more = closed ? {} : { by: "review", code };
  const first = !closed && items.find((x) => x.record_id);
  const stay = items.length === 1 && !closed ? address({ review: "" }) : null;
  const all = () => edit({ kind: "accepted", code }, `Accepted every ${code}.`, { next: address({ review: "" }), back: codeOf(code).n_closed ? null : undefined });
  return html(
    "section",
    { class: "beside" },
    top,
    html("div", { class: "block codes" }, codes),
    html(
      "div",
      { class: "block" },
      html("div", { class: "tools" }, html("h3", {}, code, gravityTag(codeOf(code).gravity)), html("span", { class: "steps" }, first && html("a", { href: address({ record: first.record_id, ...more }), rel: "next" }, "Step through the records →"), !closed && items.length > 1 && button("Accept all", all))),
      html("p", { class: "meaning" }, prose(codeOf(code).meaning)),
      html("ul", { class: "warnings" }, items.map((x, i) => warningItem(x, { named: false, subject: subjectLink(x, more), key: i === 0, next: stay }))),
      !items.length && note("None is left."),
      items.length >= 300 && note(`These are the first of ${count(codeOf(code)).toLocaleString("en")}.`),
    ),
  );
}

const EDITS_SHOWN = 500;

async function editsPage() {
  const { edits } = await ask("edits");
  function row(x) {
    const words = { exclusion: "Excluded", window: `Rejected ${x.time} to ${x.until?.slice(11)}`, accepted: `Accepted ${x.code}` }[x.kind] ?? `${x.kind} moved to ${x.time}`;
    const change = x.kind === "accepted" ? acceptance(x) : { kind: x.kind, record: x.record_id, spans: x.until ? [[x.time, x.until]] : [], time: x.until ? null : x.time };
    const undo = button("Undo", () => edit({ ...change, reason: x.reason, undo: true }, "Undone."));
    const subject = x.waiting ? [x.record_id, html("span", { class: "tag doubtful" }, "fits no record")] : subjectLink(x);
    return html("li", {}, html("div", { class: "about" }, subject, html("span", {}, words), x.reason && html("i", {}, x.reason)), undo);
  }
  const exports = html("span", { class: "steps" }, button("Download all", () => saveAnswer("edits.csv", "FROM edits")), button("Download the picks", () => saveAnswer("picks.csv", "FROM moved_picks")));
  const list = [html("ul", { class: "warnings" }, edits.slice(0, EDITS_SHOWN).map(row)), edits.length > EDITS_SHOWN && note(`The first ${EDITS_SHOWN}; the download has all.`)];
  return html(
    "section",
    {},
    heading("Edits", facts(`${counted(edits.length, "edit")}, kept in the lake through every ingest`), edits.length > 0 && exports),
    html("div", { class: "block" }, edits.length ? list : "There is none yet. On a record's page you can move a pick, reject windows of noise, or exclude it."),
  );
}
