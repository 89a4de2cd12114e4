// A record's page: its waveforms and spectra, and the ways to correct it.

const HZ = "Frequency (Hz)";
const EDGE_S = 0.01;
const STEPS = { station: "this station", event: "this earthquake", review: "the review" };

async function recordPage(here) {
  const [record, queue] = await Promise.all([ask("record", { record: here.record, recipe: here.recipe }), here.by === "review" && ask("review", { code: here.code })]);
  const [id, noise] = [record.record_id, record.event_id === null];
  const { steps, next } = recordSteps(record, here, queue);
  const onward = here.by === "review" ? next : null;
  const { spans, tools, view } = noise ? noiseParts(record) : earthquakeParts(record);
  const waves = waveforms(record, spans, view, (phase, time) => movePick(record, phase, time));
  const known = (value, text) => value !== null && text();
  const about = facts(
    link({ station: record.station_id }, record.station_id),
    noise ? "ambient noise" : link({ event: record.event_id }, record.magnitude === null ? "the earthquake" : `M ${record.magnitude}`),
    known(record.hypocentral_km, () => `${plain(record.hypocentral_km, 3)} km`),
    known(record.pga_m_s2, () => `PGA ${plain(record.pga_m_s2, 3)} m/s²`),
    `${record.sampling_rate_hz} Hz`,
  );
  const own = record.warnings.filter((x) => x.record_id);
  const keyed = own.find((x) => x.state === "open" && (x.code === here.code || here.by !== "review"));
  const skipped = [...new Set(record.windows.map((x) => x.skipped).filter(Boolean))].map((x) => `${noise ? "A window has no spectrum" : "No spectrum"}: ${x}.`);
  const hint = noise ? "Click a window's tab to reject it, or to take it back." : "Drag a pick, or press P or S with the pointer on the arrival.";
  const recipes = record.recipes.length > 1 && choice("Recipe", record.recipes, record.recipe, (recipe) => (location.hash = address({ ...here, recipe })));
  const zooms = html("span", { class: "steps quiet" }, !noise && button("Around the picks", () => waves.zoom(view)), button("Whole record", () => waves.zoom([0, record.duration_s])));
  return html(
    "section",
    { class: record.excluded ? "record excluded" : "record" },
    heading(id, about, record.flags.map((x) => html("span", { class: "tag" }, x.replaceAll("_", " "))), steps),
    warningList(own, (item) => ({ key: item === keyed, next: item.code === here.code ? onward : null })),
    html(
      "div",
      { class: "block" },
      html("div", { class: "tools" }, tools(waves), recipes, exclusionTools(record, onward)),
      waves.frame,
      html("div", { class: "tools quiet" }, note([...skipped, hint, "Drag across the traces to zoom.", record.traces.some((x) => x.faults.length) ? "Samples on pink are faulty, and unused." : ""].join(" ")), zooms),
    ),
    record.spectra.length > 0 && (noise ? noiseCharts(record) : earthquakeCharts(record)),
    warningList(record.warnings.filter((x) => !x.record_id), (item) => ({ subject: subjectLink(item) })),
  );
}

// In a review, the record itself may have left the queue, so its place is found by its name.
function recordSteps(record, here, queue) {
  const id = record.record_id;
  const lists = { ...record.steps, ...(queue && { review: [...new Set([id, ...queue.items.map((x) => x.record_id).filter(Boolean)])].sort() }) };
  const by = lists[here.by]?.length ? here.by : "station";
  const [list, at] = [lists[by], lists[by].indexOf(id)];
  const to = (offset) => list[at + offset] && address({ ...here, record: list[at + offset] });
  const [previous, next] = [to(-1), to(1) ?? (by === "review" ? address({ review: "" }) : null)];
  const ways = Object.keys(lists).filter((x) => lists[x].length);
  const way = choice(`${at + 1} of ${list.length} in`, ways.map((x) => STEPS[x]), STEPS[by], (text) => (location.hash = address({ ...here, by: ways.find((x) => STEPS[x] === text) })));
  return { next, steps: html("span", { class: "steps" }, previous && html("a", { href: previous, rel: "prev" }, "← Previous"), way, next && html("a", { href: next, rel: "next" }, "Next →")) };
}

function exclusionTools(record, next) {
  const change = { kind: "exclusion", record: record.record_id };
  if (record.excluded) {
    const reason = record.edits.find((x) => x.kind === "exclusion")?.reason ?? null;
    return html("span", { class: "steps" }, html("span", { class: "tag wrong" }, "excluded"), reason, button("Take back", () => edit({ ...change, reason, undo: true }, "Taken back.")));
  }
  const reason = html("input", { placeholder: "Reason to exclude (X)", "aria-label": "Reason to exclude", "data-key": "x", onkeydown: (x) => x.key === "Escape" && reason.blur() });
  function onsubmit(event) {
    event.preventDefault();
    edit({ ...change, reason: reason.value.trim() || null }, `Excluded ${record.record_id}.`, { next });
  }
  return html("form", { class: "steps", onsubmit }, reason, html("button", {}, "Exclude"));
}

// With no time, the pick goes back to what the files or the picker say.
function movePick(record, phase, time) {
  const before = record.edits.find((x) => x.kind === phase)?.time ?? null;
  const to = (time) => ({ kind: phase, record: record.record_id, time, undo: time === null });
  edit(to(time), time === null ? `${phase} is reset.` : `${phase} is now at ${time.toFixed(2)} s.`, { back: to(before) });
}

function earthquakeParts(record) {
  const [window] = record.windows;
  const span = (from, length, kind) => from !== null && !window.skipped && { from, to: from + length, kind, label: kind };
  const spans = [span(window.noise_start_time, window.noise_duration_s, "noise"), span(window.start_time, window.duration_s, "signal")].filter(Boolean);
  const [first, last] = extent([...spans.flatMap((x) => [x.from, x.to]), ...Object.values(record.picks).map((x) => x?.time_s ?? null)]);
  const view = spans.length ? [Math.max(0, first - 3), Math.min(record.duration_s, last + Math.max(10, (last - first) / 2))] : [0, record.duration_s];
  const tools = (waves) =>
    Object.entries(record.picks).map(([phase, pick]) => {
      const moved = record.edits.some((x) => x.kind === phase);
      const atPointer = () => waves.pointed() !== null && movePick(record, phase, waves.pointed());
      return html(
        "span",
        { class: `phase quiet ${phase}` },
        html("b", {}, phase),
        pick ? ` ${pick.time_s.toFixed(2)} s ` : " none ",
        pick && html("span", { class: "note" }, moved ? "moved by hand " : { user: "from your table", header: "from the header", picker: "by the picker" }[pick.source] ?? pick.source),
        moved && button("Reset", () => movePick(record, phase, null)),
        button("", atPointer, { hidden: true, "data-key": phase.toLowerCase() }),
      );
    });
  return { spans, tools, view };
}

const isRejected = (record, window) => spansIn(record, window).length > 0;
const spansIn = (record, { start_time, duration_s }) => record.edits.filter((x) => x.kind === "window" && start_time + EDGE_S < x.until && start_time + duration_s - EDGE_S > x.time);

function turnWindow(record, window) {
  const undo = isRejected(record, window);
  const spans = [[window.start_time, window.start_time + window.duration_s]];
  const change = { kind: "window", record: record.record_id, spans, undo };
  const back = { ...change, undo: !undo, ...(undo && { spans: spansIn(record, window).map((x) => [x.time, x.until]) }) };
  edit(change, `Window ${window.window_index + 1} is ${undo ? "back" : "rejected"}.`, { back });
}

function noiseParts(record) {
  const windows = record.windows.filter((x) => x.start_time !== null);
  const spans = windows.map((x, i) => ({
    from: x.start_time,
    to: Math.min(x.start_time + x.duration_s, windows[i + 1]?.start_time ?? Infinity),
    kind: `window ${isRejected(record, x) ? "rejected" : x.skipped ? "skipped" : "kept"}`,
    label: String(x.window_index + 1),
    title: `Window ${x.window_index + 1}${x.skipped ? `: ${x.skipped}` : ""}`,
    onclick: () => turnWindow(record, x),
  }));
  const tools = () => html("span", {}, `${counted(windows.length, "window")}, ${windows.filter((x) => isRejected(record, x)).length} rejected by hand`);
  return { spans, tools, view: [0, record.duration_s] };
}

function spectrumBlock(record, title, y, columns, series) {
  const statement = `SELECT window_index, frequency_hz, ${columns}\nFROM spectra\nWHERE record_id = ${literal(record.record_id)} AND recipe = ${literal(record.recipe)}\nORDER BY ALL;`;
  return { type: "chart", title, x: HZ, y, log: "xy", statement, series: series.filter((x) => x.y.some((v) => v !== null)).map((x) => ({ joined: true, x: record.frequencies, ...x })) };
}

const amplitudeOf = (record) => `Fourier amplitude (${record.calibrated ? "m/s" : "counts·s"})`;
const ratios = (own) => own.amp_h.map((x, i) => (own.usable[i] && own.usable_ud[i] && own.amp_ud[i] ? x / own.amp_ud[i] : null));

function earthquakeCharts(record) {
  const [own] = record.spectra;
  const blocks = [["Horizontal", "h", "usable"], ["Vertical", "ud", "usable_ud"]].map(([title, name, usable]) => {
    const [amplitude, snr] = [own[`amp_${name}`], own[`snr_${name}`]];
    return spectrumBlock(record, title, amplitudeOf(record), `amp_${name}, amp_${name} / snr_${name} AS noise, ${usable}`, [
      { name: "noise", y: amplitude.map((x, i) => (x && snr[i] ? x / snr[i] : null)), colour: "#98a0ab", width: 1.5 },
      { name: "not usable", y: amplitude, colour: "#009e73", width: 1, dash: "dot" },
      { name: "usable", y: amplitude.map((x, i) => (own[usable][i] ? x : null)), colour: "#009e73" },
    ]);
  });
  blocks.push(spectrumBlock(record, "H/V, where both are usable", "H/V", "if(usable AND usable_ud, amp_h / amp_ud, NULL) AS hv", [{ name: "this record", y: ratios(own) }]));
  return html("div", { class: "thirds" }, blocks.filter((x) => x.series.length).map((x) => card(x)));
}

function noiseCharts(record) {
  const windowOf = (own) => record.windows[own.window_index];
  const kept = record.spectra.filter((x) => !isRejected(record, windowOf(x)));
  function mean(of) {
    const curves = kept.map(of);
    return record.frequencies.map((_, i) => {
      const logs = curves.filter((x) => x[i] > 0).map((x) => Math.log(x[i]));
      return logs.length ? Math.exp(logs.reduce((a, b) => a + b) / logs.length) : null;
    });
  }
  const strands = record.spectra.map((own) => ({ series: kept.includes(own) ? "Windows" : "Rejected by hand", label: `window ${own.window_index + 1}`, x: record.frequencies, y: ratios(own), window: windowOf(own) }));
  const ratio = spectrumBlock(record, "H/V of each window", "H/V", "if(usable AND usable_ud, amp_h / amp_ud, NULL) AS hv", [{ name: "mean of those kept", y: mean(ratios), colour: INK, width: 2.5 }]);
  const level = (name, usable) => mean((own) => own[name].map((x, i) => (own[usable][i] ? x : null)));
  const levels = spectrumBlock(record, "Mean spectra of the windows kept", amplitudeOf(record), "amp_h, amp_ud, usable, usable_ud", [{ name: "horizontal", y: level("amp_h", "usable") }, { name: "vertical", y: level("amp_ud", "usable_ud") }]);
  const note = "Click a curve to reject its window. An analysis may reject more, by --reject.";
  return [card({ ...ratio, strands, note }, ({ window }) => window && turnWindow(record, window)), card(levels)];
}
