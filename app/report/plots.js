// Charts, drawn by Plotly.

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a51a3", "#7f7f7f"];
const DASHES = ["solid", "dash", "dot"];
const [INK, FAINT] = ["#1c2430", "#e7eaef"];
const MOST_STRANDS = 200;

// Plotly takes some tags in a label for markup.
const inert = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const x of values) if (x !== null) [low, high] = [Math.min(low, x), Math.max(high, x)];
  return [low, high];
}

function axis(title, log, values = []) {
  const made = { title: { text: inert(title), standoff: 8, font: { size: 13 } }, gridcolor: FAINT, linecolor: "#aab2bf", showline: true, zeroline: false, ticks: "outside", tickangle: 0, tickcolor: "#aab2bf", exponentformat: "power" };
  if (!log) return made;
  const [low, high] = extent(values.filter((x) => x > 0)).map(Math.log10);
  if (!(high >= low)) return { ...made, type: "log" };
  const room = Math.max(0.04 * (high - low), (0.5 - (high - low)) / 2);
  const range = [low - room, high + room];
  return { ...made, type: "log", range, ...logTicks(range) };
}

// At 1, 2 and 5, written out in full where that is short.
function logTicks([low, high]) {
  if (high - low < 0.5) return { tickmode: "auto" };
  const factors = high - low > 3.2 ? [1] : high - low > 1.2 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const [tickvals, ticktext, short] = [[], [], low > -3.3 && high < 5];
  for (let power = Math.floor(low); power <= high; power += Math.ceil((high - low) / 8)) {
    for (const factor of factors) {
      tickvals.push(factor * 10 ** power);
      ticktext.push(short ? plain(factor * 10 ** power) : factor > 1 && high - low > 2 ? "" : `${factor > 1 ? factor + "×" : ""}10<sup>${String(power).replace("-", "−")}</sup>`);
    }
  }
  return { tickmode: "array", tickvals, ticktext };
}

function followZoom(element, change) {
  const zoomed = ["xaxis", "yaxis"].filter((name) => element.layout[name].type === "log" && Object.keys(change).some((x) => x.startsWith(`${name}.range`) || x.startsWith(`${name}.autorange`)));
  const ticks = zoomed.flatMap((name) => Object.entries(logTicks(element.layout[name].range)).map(([key, x]) => [`${name}.${key}`, x]));
  if (ticks.length) Plotly.relayout(element, Object.fromEntries(ticks));
}

// `made` gives the traces and the layout, and `then` is told when they are on the page.
function plot(made, then = () => {}, attributes = {}) {
  const element = html("div", { class: "plot", ...attributes });
  const base = { margin: { l: 68, r: 14, t: 8, b: 46 }, font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK }, showlegend: false, hovermode: "closest", hoverlabel: { bgcolor: "#fff", align: "left" }, paper_bgcolor: "#fff0", plot_bgcolor: "#fff0" };
  const config = { responsive: true, displaylogo: false, showTips: false, doubleClick: "reset", modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]], toImageButtonOptions: { format: "svg" } };
  function draw() {
    if (!window.Plotly) return site.plotly().then(() => element.isConnected && draw());
    const { traces, layout, options } = made();
    Plotly.newPlot(element, traces, { ...base, ...layout }, { ...config, ...options }).then(() => (then(element), element.classList.add("drawn")));
  }
  return whenPlaced(element, draw, () => window.Plotly?.purge(element));
}

// A spectral curve is not drawn across frequencies that it lacks, which show as a step far longer than the next.
function parted(curve) {
  const steps = curve.x.map((x, i) => (i ? Math.log(x / curve.x[i - 1]) : Infinity));
  const lacks = (i) => i > 0 && steps[i] > 2.5 * Math.min(steps[i - 1], steps[i + 1] ?? Infinity, curve.x.length > 2 ? Infinity : 0.1);
  const spread = (name) => curve[name] && { [name]: curve[name].flatMap((x, i) => (lacks(i) ? [null, x] : [x])) };
  return Object.assign({ ...curve }, ...["x", "y", "low", "high"].map(spread));
}

// Many thin curves as one trace, which draws far sooner than one each.
function bundle(strands, colour, opacity) {
  const curves = strands.map((x) => ({ ...parted(x), strand: x }));
  const joined = (of) => curves.flatMap((x) => [...of(x), null]);
  return { x: joined((s) => s.x), y: joined((s) => s.y), text: joined((s) => Array(s.x.length).fill(inert(s.label))), mode: "lines", line: { color: colour, width: 1 }, opacity, meta: { owners: joined((s) => s.x.map(() => s.strand)) } };
}

function band(series, colour) {
  const known = series.x.map((_, i) => i).filter((i) => ![series.low[i], series.high[i]].includes(null));
  const runs = known.reduce((all, i) => (all.at(-1)?.at(-1) === i - 1 ? all.at(-1).push(i) : all.push([i]), all), []);
  const around = (there, back) => runs.flatMap((run) => [...run.map((i) => there[i]), ...run.toReversed().map((i) => back[i]), null]);
  return { x: around(series.x, series.x), y: around(series.low, series.high), mode: "none", fill: "toself", fillcolor: colour + "1c", hoverinfo: "skip" };
}

// Where a click on a point leads, unless the page has its own idea.
function follow({ record_id, station }) {
  if (record_id && site.live) location.hash = address({ record: record_id });
  else if (site.stations.has(station)) location.hash = address({ station });
}

function chart(block, onclick = follow) {
  const [traces, entries, targets, strands] = [[], [], [], block.strands ?? []];
  const hover = (name) => `${inert(name).replaceAll("%", "&#37;")}<br>${inert(block.x)}: %{x:.4~g}<br>${inert(block.y)}: %{y:.4~g}`;
  function enter(name, look, own, target) {
    entries.push({ name, look, indices: own.map((_, i) => traces.length + i) });
    for (const trace of own) targets.push(target), traces.push({ hovertemplate: trace.hoverinfo ? undefined : `${hover(name)}${trace.text ? "<br>%{text}" : ""}<extra></extra>`, ...trace });
  }
  const thinned = strands.filter((_, i) => i % Math.ceil(strands.length / MOST_STRANDS) === 0);
  [...Map.groupBy(thinned, (x) => x.series)].forEach(([name, own], i) => {
    const colour = name.startsWith("Rejected") ? "#d6453d" : ["#5b7590", ...COLOURS.slice(1)][i % COLOURS.length];
    const { meta, ...trace } = bundle(own, colour, Math.max(0.3, Math.min(0.7, 2.5 / Math.sqrt(thinned.length))));
    enter(name, `border-top: 1px solid ${colour}`, [trace], (point) => meta.owners[point]);
  });
  // The parts of one result's curve share a colour, and those after the first are dotted.
  const kin = (series) => (series.result ? `${series.result} ${series.part}` : series.name);
  const kinds = [...new Set(block.series.map(kin))];
  block.series.forEach((whole) => {
    const [series, i] = [whole.result ? parted(whole) : whole, kinds.indexOf(kin(whole))];
    const later = block.series.find((x) => kin(x) === kin(whole)) !== whole;
    const [colour, dash] = [series.colour ?? COLOURS[i % COLOURS.length], series.dash ?? (later ? "dot" : DASHES[Math.floor(i / COLOURS.length) % DASHES.length])];
    const joined = series.joined && series.x.length > 1;
    const look = joined ? { mode: "lines", line: { color: colour, width: series.width ?? (series.x.length > 300 ? 1.2 : 2), dash } } : { mode: "markers", marker: { color: colour, size: series.x.length > 500 ? 4 : 7, opacity: 0.7 } };
    const own = [series.low && series.high && joined && band(series, colour), { x: series.x, y: series.y, text: series.label?.map((x) => inert(x ?? "")), ...look }].filter(Boolean);
    const key = joined ? `border-top: 3px ${{ solid: "solid", dash: "dashed", dot: "dotted" }[dash]} ${colour}` : `width: 9px; height: 9px; border-radius: 50%; background: ${colour}`;
    enter(series.name ?? "", key, own, (point) => ({ series, record_id: series.record_id?.[point], station: series.link?.[point] }));
  });

  const values = (name) => [...block.series, ...thinned].flatMap((x) => x[name]);
  // A band may widen the axis by a half, so that a wild one does not flatten the curves.
  const spread = () => block.series.filter((x) => x.low && x.high).flatMap(({ y, low, high }) => y.flatMap((v, i) => (v > 0 && low[i] !== null ? [Math.max(low[i], v / 1.5), Math.min(high[i] ?? v, v * 1.5)] : [])));
  const shapes = (block.marks ?? []).map((x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1, dash: "dot" } }));
  const layout = () => ({ xaxis: axis(block.x, block.log.includes("x"), values("x")), yaxis: axis(block.y, block.log.includes("y"), [...values("y"), ...spread()]), shapes });
  const lit = { x: [], y: [], mode: "lines", line: { color: "#d55e00", width: 2 }, hoverinfo: "skip" };
  const element = plot(
    () => ({ traces: strands.length ? [...traces, lit] : traces, layout: layout() }),
    () => {
      const target = ({ points: [x] }) => ({ ...targets[x.curveNumber](x.pointNumber), at: x.x });
      element.on("plotly_relayout", (change) => followZoom(element, change));
      element.on("plotly_click", (event) => onclick(target(event)));
      if (strands.length) element.on("plotly_hover", (event) => element.light(target(event)));
    },
  );
  let shining = null;
  element.light = (strand) => {
    if (!strand.x || strand.x === shining?.x && strand.y === shining.y || !element.data) return;
    const { x, y } = parted((shining = strand));
    Plotly.restyle(element, { x: [x], y: [y] }, [traces.length]);
  };
  const legend = entries.map(({ name, look, indices }) =>
    button([html("i", { style: look }), name], ({ currentTarget: own }) => {
      own.ariaPressed = String(own.ariaPressed === "false");
      Plotly.restyle(element, { visible: own.ariaPressed === "true" }, indices);
    }, { "aria-pressed": "true" }),
  );
  const fewer = thinned.length < strands.length && note(`${thinned.length} of ${strands.length.toLocaleString("en")} curves are drawn.`);
  return [element, html("div", { class: "legend" }, legend), fewer];
}
