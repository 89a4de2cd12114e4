// A record's waveforms. Plotly draws and zooms them, and the picks and windows lie over it as elements.

const MARGIN = { l: 72, r: 12, t: 26, b: 42 };
const DRAG_PIXELS = 2;
let lastZoom = {};

// `spans` and `picks` are in seconds. `onpick(phase, seconds)` is told where one is dropped.
function waveforms(record, spans, usual, onpick) {
  const overlay = html("div", { class: "overlay", style: `inset: ${MARGIN.t}px ${MARGIN.r}px ${MARGIN.b}px ${MARGIN.l}px` });
  const placed = [];
  let range = lastZoom.record === record.record_id ? lastZoom.range : usual;
  let [pointer, turn] = [null, 0];
  const share = (t) => (t - range[0]) / (range[1] - range[0]);
  function timeAt(clientX) {
    const box = overlay.getBoundingClientRect();
    const t = range[0] + Math.min(Math.max((clientX - box.left) / box.width, 0), 1) * (range[1] - range[0]);
    return Math.min(Math.round(t * record.sampling_rate_hz) / record.sampling_rate_hz, record.duration_s);
  }
  function place() {
    for (const { element, from, to } of placed) {
      const [left, right] = [share(from), share(to ?? from)].map((x) => Math.min(Math.max(x, 0), 1));
      element.hidden = share(to ?? from) < 0 || share(from) > 1;
      Object.assign(element.style, { left: `${100 * left}%`, width: to === undefined ? "" : `${100 * (right - left)}%` });
    }
  }

  const n = record.traces.length;
  for (const { from, to, kind, label, title, onclick } of spans) {
    const head = onclick ? button(label, onclick, { title, "aria-label": title }) : html("span", {}, label);
    placed.push({ from, to, element: html("div", { class: `span ${kind}` }, head) });
  }
  record.traces.forEach(({ faults }, i) => {
    const style = `top: ${(100 * i) / n}%; height: ${100 / n}%`;
    for (const [from, to] of faults.slice(0, 300)) placed.push({ from, to, element: html("div", { class: "span fault", style }) });
  });
  for (const [phase, pick] of Object.entries(record.picks).filter(([, x]) => x)) {
    const label = html("span", {}, phase);
    const entry = { from: pick.time_s, element: html("div", { class: `pick ${phase} ${pick.source}`, title: `Drag to move ${phase}` }, label) };
    entry.element.addEventListener("pointerdown", (down) => {
      const { element } = entry;
      const grip = down.clientX - (overlay.getBoundingClientRect().left + share(pick.time_s) * overlay.clientWidth);
      element.setPointerCapture(down.pointerId);
      element.onpointermove = (move) => {
        entry.from = timeAt(move.clientX - grip);
        label.textContent = `${phase} ${entry.from.toFixed(2)} s`;
        place();
      };
      element.onpointerup = element.onpointercancel = (up) => {
        element.onpointermove = element.onpointerup = element.onpointercancel = null;
        if (up.type === "pointerup" && Math.abs(up.clientX - down.clientX) > DRAG_PIXELS) return onpick(phase, entry.from);
        [entry.from, label.textContent] = [pick.time_s, phase];
        place();
      };
    });
    placed.push(entry);
  }
  overlay.append(...placed.map((x) => x.element));

  const suffix = (i) => (i ? i + 1 : "");
  function heights(traces) {
    const within = ({ t, y }) => extent(y.filter((_, k) => t[k] >= range[0] && t[k] <= range[1]));
    return traces.map(within).map(([low, high]) => (high > low ? [low - 0.06 * (high - low), high + 0.06 * (high - low)] : [-1, 1]));
  }
  function made() {
    const layout = { margin: { ...MARGIN, autoexpand: false }, hovermode: false };
    layout.xaxis = { ...axis(`Seconds after ${record.start_time.replace(/(\.\d*?)0+$/, "$1")} UTC`), range: [...range], anchor: `y${suffix(n - 1)}`, showgrid: false };
    heights(record.traces).forEach((own, i) => {
      const title = `${record.traces[i].channel} (${record.calibrated ? "m/s²" : "counts"})`;
      layout[`yaxis${suffix(i)}`] = { ...axis(title), domain: [1 - (i + 1) / n + 0.015, 1 - i / n - 0.015], range: own, fixedrange: true, nticks: 6, showgrid: false, tickfont: { size: 10 }, exponentformat: "e", minexponent: 5 };
    });
    const traces = record.traces.map(({ t, y }, i) => ({ x: t, y, yaxis: `y${suffix(i)}`, mode: "lines", line: { color: INK, width: 0.7 } }));
    return { traces, layout, options: { displayModeBar: false, doubleClick: false } };
  }
  async function detail() {
    const own = ++turn;
    const { traces } = await ask("traces", { record: record.record_id, from_s: range[0], to_s: range[1] });
    if (own !== turn || !element.isConnected) return;
    const layout = Object.fromEntries(heights(traces).map((x, i) => [`yaxis${suffix(i)}.range`, x]));
    await Plotly.update(element, { x: traces.map((x) => x.t), y: traces.map((x) => x.y) }, layout);
  }
  function onzoom(change) {
    if (!Object.keys(change).some((x) => x.startsWith("xaxis"))) return;
    range = [...element.layout.xaxis.range];
    lastZoom = { record: record.record_id, range };
    place();
    detail().catch(complain);
  }
  const zoom = (to) => element.data && Plotly.relayout(element, { "xaxis.range": [...to] });
  const element = plot(made, () => {
    element.on("plotly_relayout", onzoom);
    element.on("plotly_doubleclick", () => zoom(usual));
    const coarse = record.traces.some((x) => x.t.length < record.n_samples);
    if (coarse && range[1] - range[0] < record.duration_s / 2) detail().catch(complain);
  });
  place();

  const follows = { onpointermove: (event) => (pointer = event.clientX), onpointerleave: () => (pointer = null) };
  const frame = html("div", { class: "waveforms", ...follows }, element, overlay);
  return { frame, zoom, pointed: () => (pointer === null ? null : timeAt(pointer)) };
}
