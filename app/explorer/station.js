// A station's page, the records behind one of its curves, and an earthquake's page.

const facts = (...texts) => html("span", { class: "facts" }, texts.filter(Boolean).map((x) => html("span", {}, x)));
const ofRecords = (item) => ({ subject: item.record_id && subjectLink(item) });

async function stationPage({ station, curve, result, part, at }) {
  const [own, behind] = await Promise.all([ask("station", { station }), curve !== undefined && ask("behind", { station, result, part })]);
  const id = own.station_id;
  function open({ series, record_id, at }, block) {
    if (record_id) return follow({ record_id });
    location.hash = address({ station: id, curve: series.name, result: series.result, part: series.part, at: block.x === "Frequency (Hz)" ? at : null });
  }
  const tables = own.blocks.filter((x) => x.type !== "chart");
  const charts = own.blocks.filter((x) => x.type === "chart").map((x, i) => (i ? x : { ...x, note: `${x.note} Click a curve for the records behind it.` }));
  return html(
    "section",
    {},
    heading(id, facts(counted(own.n_records, "record"), link({ station: id, curve: "" }, "their spectra")), stationSteps(id)),
    behind && recordsBehind(behind, charts.flatMap((x) => x.series).find((x) => x.name === curve), Number(at) || null, id),
    cards(charts, open),
    warningList(own.warnings, ofRecords),
    cards([...tables.filter((x) => x.query !== "station_sensors"), ...own.records, ...tables.filter((x) => x.query === "station_sensors")]),
  );
}

function recordsBehind(block, curve, at, station) {
  const mean = block.is_own && curve ? [{ ...curve, colour: INK, width: 2.5, low: null }] : [];
  const valueAt = ({ x, y }) => {
    const apart = x.map((f) => Math.abs(Math.log(f / at)));
    return Math.min(...apart) < 0.03 ? y[apart.indexOf(Math.min(...apart))] : null;
  };
  const logs = at && mean.length ? block.strands.filter((x) => !x.series.startsWith("Rejected")).map(valueAt).filter(Boolean).map(Math.log) : [];
  const centre = logs.length ? Math.exp(logs.reduce((a, b) => a + b) / logs.length) : null;
  const ratio = centre && valueAt(curve) / centre;
  const unlike = ratio && Math.abs(Math.log(ratio)) > 0.05 ? ` The result is ${plain(ratio, 3)} times their mean here: it was weighted or corrected further, as for the reference's own amplification, or is stale.` : "";
  const figure = card({ ...block, series: mean, marks: at ? [at] : [], note: block.strands.length ? `Click a curve for its record.${unlike}` : "The lake has no such spectra." });
  const several = new Set(block.strands.map((x) => x.record_id)).size < block.strands.length;
  const which = ({ label, series }) => label.split(", ").at(-1) + (series.startsWith("Rejected") ? `, ${series.toLowerCase()}` : "");
  const cells = [
    several ? ["which", which] : ["record_id", (x) => x.record_id],
    at && [`at ${plain(at, 3)} Hz`, valueAt],
    centre && ["over their mean", (x) => valueAt(x) && valueAt(x) / centre],
    several && ["record_id", (x) => x.record_id],
  ].filter(Boolean);
  const off = (strand) => (centre && valueAt(strand) ? Math.abs(Math.log(valueAt(strand) / centre)) : -1);
  const rows = block.strands.map((strand) => Object.assign(cells.map(([, of]) => of(strand)), { strand, off: off(strand) }));
  const columns = cells.map(([name]) => name);
  const onrow = (row) => figure.querySelector(".plot").light(row.strand);
  const title = html("h3", {}, centre ? `Behind ${curve.name}, the furthest out first` : "The records", html("span", { class: "steps" }, link({ station }, "Close")));
  return [figure, html("div", { class: "block half behind" }, title, table({ columns, rows: rows.sort((a, b) => b.off - a.off), query: block.query, onrow }))];
}

async function eventPage({ event }) {
  const own = await ask("event", { event });
  const known = (value, text) => value !== null && text;
  return html(
    "section",
    {},
    heading(own.event_id, facts(known(own.magnitude, `M ${own.magnitude}`), known(own.origin_time, `${own.origin_time} UTC`), known(own.latitude, `${own.latitude}°, ${own.longitude}°`), known(own.depth_km, `${own.depth_km} km deep`))),
    warningList(own.warnings, ofRecords),
    cards(own.blocks, ({ record_id }) => (location.hash = address({ record: record_id, by: "event" }))),
  );
}
