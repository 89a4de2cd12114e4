// Curves and points in SVG, with a tip under the pointer and a legend that turns series off and on.

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const DASHES = [null, "7 3", "2 3"];
const FRAME = { left: 62, right: 632, top: 8, bottom: 388 };

function scale(low, high, log, from, to) {
  const warp = log ? Math.log10 : (value) => value;
  const place = (value) => from + ((warp(value) - warp(low)) / (warp(high) - warp(low))) * (to - from);
  const ticks = [];
  const decades = warp(high) - warp(low);
  if (log && decades > 0.6) {
    for (let power = Math.floor(warp(low)); power <= warp(high); power++) {
      for (const digit of decades < 3 ? [1, 2, 5] : [1]) ticks.push(Number(`${digit}e${power}`));
    }
  } else {
    const unit = 10 ** Math.floor(Math.log10((high - low) / 7));
    const step = [1, 2, 5, 10].map((digit) => digit * unit).find((size) => (high - low) / size <= 8);
    for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push(i * step);
  }
  return { place, ticks: ticks.filter((tick) => tick >= low && tick <= high) };
}

function extent(values, log, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value === null || (log && value <= 0)) continue;
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [1, 10];
  const reach = (log ? Math.log(high / low) : high - low) * margin || 0.5;
  return log ? [low / Math.exp(reach), high * Math.exp(reach)] : [low - reach, high + reach];
}

// Runs of indices at which a series has values, broken where its frequencies skip.
function runs(series, ...columns) {
  const found = [];
  const step = (i) => Math.abs(Math.log(series.x[i] / series.x[i - 1]));
  series.x.forEach((_, i) => {
    if (columns.some((column) => column[i] === null)) return;
    const skips = i > 1 && step(i) > 2.5 * step(i - 1);
    if (found.at(-1)?.at(-1) === i - 1 && !skips) found.at(-1).push(i);
    else found.push([i]);
  });
  return found;
}

function drawSeries(series, x, y) {
  const at = (i, column) => `${x.place(series.x[i]).toFixed(1)},${y.place(column[i]).toFixed(1)}`;
  const through = (run, column) => run.map((i) => at(i, column)).join("L");
  const shapes = [];
  if (series.low && series.high) {
    const outline = (run) => `M${through(run, series.low)}L${through([...run].reverse(), series.high)}Z`;
    shapes.push(svg("path", { d: runs(series, series.low, series.high).map(outline).join(""), fill: series.colour, opacity: 0.13 }));
  }
  const stroke = { fill: "none", stroke: series.colour, "stroke-linecap": "round" };
  if (series.joined) {
    const d = runs(series, series.y).map((run) => `M${through(run, series.y)}h0`).join("");
    shapes.push(svg("path", { d, ...stroke, "stroke-width": 1.8, "stroke-dasharray": series.dashes }));
  } else {
    const d = runs(series, series.y).flat().map((i) => `M${at(i, series.y)}h0`).join("");
    shapes.push(svg("path", { d, ...stroke, "stroke-width": series.x.length > 300 ? 4 : 7, opacity: 0.75 }));
  }
  return svg("g", { class: "series" }, shapes);
}

function drawAxes(block, x, y) {
  const { left, right, top, bottom } = FRAME;
  const label = (text, attributes) => svg("text", { fill: "#33404f", "text-anchor": "middle", ...attributes }, text);
  const grid = x.ticks.map((t) => `M${x.place(t)},${top}V${bottom}`).concat(y.ticks.map((t) => `M${left},${y.place(t)}H${right}`));
  return [
    svg("path", { d: grid.join(""), stroke: "#e4e6ea" }),
    svg("rect", { x: left, y: top, width: right - left, height: bottom - top, fill: "none", stroke: "#8a93a0" }),
    ...x.ticks.map((t) => label(plain(t, 7), { x: x.place(t), y: bottom + 16 })),
    ...y.ticks.map((t) => label(plain(t, 7), { x: left - 6, y: y.place(t) + 4, "text-anchor": "end" })),
    label(block.x, { x: (left + right) / 2, y: bottom + 36 }),
    label(block.y, { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }),
  ];
}

// The same name keeps its colour from one station's page to the next.
const seriesSeen = new Map();
function styleOf(block, series, place) {
  if (!block.parameters.station) return place;
  if (!seriesSeen.has(block.query)) seriesSeen.set(block.query, []);
  const kind = (x) => x.name.replace(/-\d{8}T\d{6}.*/, "");
  const repeat = block.series.slice(0, place).filter((other) => kind(other) === kind(series)).length;
  const [seen, name] = [seriesSeen.get(block.query), kind(series) + repeat];
  if (!seen.includes(name)) seen.push(name);
  return seen.indexOf(name);
}

function chart(block) {
  const [logX, logY] = [block.log.includes("x"), block.log.includes("y")];
  const tip = document.getElementById("tip");
  const canvas = svg("svg", { viewBox: "0 0 645 432", role: "img", "aria-label": block.title });
  const marker = svg("circle", { r: 0, fill: "none", stroke: "#000" });
  const all = block.series.map((series, place) => {
    const style = styleOf(block, series, place);
    return { ...series, shown: true, colour: COLOURS[style % 7], dashes: DASHES[Math.floor(style / 7) % 3] };
  });
  let [x, y, nearest] = [null, null, null];

  function draw() {
    const shown = all.filter((series) => series.shown);
    const limits = block.limits ?? [
      ...extent(shown.flatMap((series) => series.x), logX, 0.03),
      ...extent(shown.flatMap((series) => series.y), logY, 0.12),
    ];
    x = scale(limits[0], limits[1], logX, FRAME.left, FRAME.right);
    y = scale(limits[2], limits[3], logY, FRAME.bottom, FRAME.top);
    const coast = (block.coast ?? []).map((p, i, points) => (p ? `${points[i - 1] ? "L" : "M"}${x.place(p[0])},${y.place(p[1])}` : ""));
    const [width, height] = [FRAME.right - FRAME.left, FRAME.bottom - FRAME.top];
    const box = { x: FRAME.left, y: FRAME.top, width, height, viewBox: `${FRAME.left} ${FRAME.top} ${width} ${height}` };
    const shore = svg("path", { d: coast.join(""), fill: "none", stroke: "#8a93a0", "stroke-width": 0.7 });
    canvas.replaceChildren(...drawAxes(block, x, y), svg("svg", box, shore, shown.map((series) => drawSeries(series, x, y))), marker);
  }

  function hover(event) {
    const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(canvas.getScreenCTM().inverse());
    let least = 30;
    nearest = null;
    for (const series of all.filter((series) => series.shown)) {
      series.y.forEach((value, i) => {
        const distance = value === null ? Infinity : Math.hypot(x.place(series.x[i]) - pointer.x, y.place(value) - pointer.y);
        if (distance < least) [least, nearest] = [distance, { series, i }];
      });
    }
    if (!nearest) return leave();
    const { series, i } = nearest;
    const digits = block.isMap ? 7 : 3;
    const range = series.low?.[i] && series.high?.[i] ? ` (${plain(series.low[i], 3)}–${plain(series.high[i], 3)})` : "";
    tip.textContent = `${series.label?.[i] ?? series.name}\n${block.x}: ${plain(series.x[i], digits)}\n${block.y}: ${plain(series.y[i], digits)}${range}`;
    tip.hidden = false;
    tip.style.left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20) + "px";
    tip.style.top = event.clientY + 14 + "px";
    canvas.style.cursor = series.link?.[i] ? "pointer" : "";
    fill(marker, { cx: x.place(series.x[i]), cy: y.place(series.y[i]), r: 5 }, []);
  }

  function leave() {
    tip.hidden = true;
    canvas.style.cursor = "";
    marker.setAttribute("r", 0);
  }

  function follow() {
    const link = nearest?.series.link?.[nearest.i];
    if (link) location.hash = stationAddress(link);
  }

  const legend = all.map((series) => {
    function toggle(event) {
      series.shown = !series.shown;
      event.currentTarget.setAttribute("aria-pressed", series.shown);
      draw();
    }
    const line = series.joined ? (series.dashes ? "dashed" : "solid") : "dotted";
    return html("button", { "aria-pressed": true, onclick: toggle }, html("i", { style: `color:${series.colour};border-top-style:${line}` }), series.name);
  });
  draw();
  return [fill(canvas, { onmousemove: hover, onmouseleave: leave, onclick: follow }, []), html("div", { class: "legend" }, legend)];
}
