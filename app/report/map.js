// The map of stations and events, drawn by Leaflet over the coast that came with the data.

const RAMPS = {
  plain: ["#fde725", "#5ec962", "#21918c", "#3b528b", "#440154"],
  signed: ["#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"],
};
const NO_LAYER = "Nothing";

// The ends leave out the furthest 2%, so that one wild value does not take all the colours.
function colouring(layer) {
  const known = layer.values.filter((x) => x !== null).sort((a, b) => a - b);
  const cut = Math.floor(known.length * 0.02);
  let [low, high] = [known[cut], known.at(-1 - cut)];
  if (layer.scale === "signed") [low, high] = [-Math.max(-low, high), Math.max(-low, high)];
  const [to, from] = layer.scale === "log" && known[0] > 0 ? [Math.log, Math.exp] : [(x) => x, (x) => x];
  const ramp = RAMPS[layer.scale] ?? RAMPS.plain;
  function colour(value) {
    const at = (high > low ? Math.min(Math.max((to(value) - to(low)) / (to(high) - to(low)), 0), 0.9999) : 0.5) * (ramp.length - 1);
    const part = (i, k) => parseInt(ramp[Math.floor(at) + i].slice(k, k + 2), 16);
    return `rgb(${[1, 3, 5].map((k) => Math.round(part(0, k) + (at % 1) * (part(1, k) - part(0, k))))})`;
  }
  const ends = [(known[0] < low ? "≤ " : "") + plain(low, 2), plain(from((to(low) + to(high)) / 2), 2), (known.at(-1) > high ? "≥ " : "") + plain(high, 2)];
  const key = html("div", { class: "ramp" }, html("div", { style: `background: linear-gradient(to right, ${ramp})` }), ends.map((x) => html("span", {}, x)));
  return { colour, key };
}

function graticule(map) {
  const lines = L.layerGroup().addTo(map);
  function draw() {
    const box = map.getBounds();
    const step = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30].find((x) => x > (box.getEast() - box.getWest()) / (map.getSize().x / 90)) ?? 60;
    const add = (from, to, text, side) => {
      L.polyline([from, to], { color: "#5a6b80", weight: 1, opacity: 0.14, interactive: false, pane: "coast" }).addTo(lines);
      L.marker(from, { icon: L.divIcon({ html: html("span", {}, text), className: `degrees ${side}`, iconSize: [0, 0] }), interactive: false, keyboard: false }).addTo(lines);
    };
    const degrees = (x, sides) => `${Number(Math.abs(x).toFixed(3))}°${sides[Number(x < 0)]}`;
    lines.clearLayers();
    for (let x = Math.ceil(box.getWest() / step) * step; x < box.getEast(); x += step) add([box.getSouth(), x], [box.getNorth(), x], degrees(((x + 540) % 360) - 180, "EW"), "below");
    for (let y = Math.ceil(box.getSouth() / step) * step; y < box.getNorth(); y += step) add([y, box.getWest()], [y, box.getEast()], degrees(y, "NS"), "beside");
  }
  map.on("moveend", draw);
  draw();
}

let lastView = null;

function drawMap(places) {
  const [element, key, source] = [html("div", { class: "map" }), html("div", { class: "key" }), html("div")];
  const markers = { event: [], station: [] };
  const named = (name) => places.layers.find((x) => x.name === name);
  let map, layer = route().colour === NO_LAYER ? undefined : (named(route().colour) ?? places.layers[0]);

  function paint() {
    const [shades, lacking] = [layer && colouring(layer), layer?.of === "station" && layer.values.includes(null)];
    for (const [kind, own] of Object.entries(markers)) {
      own.forEach((marker, i) => {
        const value = layer?.of === kind ? layer.values[i] : undefined;
        const usual = kind === "event" ? { color: "#b5482a", fillColor: "#b5482a", fillOpacity: 0.06, opacity: 0.55 } : { color: INK, fillColor: value === null ? "#fff" : "#44546a", fillOpacity: 0.9, opacity: value === null ? 0.35 : 0.9 };
        marker.setStyle(typeof value === "number" ? { color: INK, fillColor: shades.colour(value), fillOpacity: 0.95, opacity: 0.8 } : usual);
        if (kind === "station") marker.setRadius((own.length > 300 ? 4.5 : 7) * (value === null ? 0.6 : 1));
        if (kind === "station" && lacking && value !== null) marker.bringToFront();
      });
    }
    const sign = (name, text) => html("span", {}, html("i", { class: name }), text);
    refill(key, layer && html("b", {}, layer.name), shades?.key, lacking && sign("lacking", "no value"), places.event.id.length > 0 && sign("event", "earthquake, by magnitude"));
    refill(source, layer && provenance(layer));
  }

  function draw() {
    const many = places.station.id.length + places.event.id.length > 600;
    map = L.map(element, { attributionControl: false, zoomSnap: 0.25, preferCanvas: many, maxBounds: places.frame, maxZoom: 20, scrollWheelZoom: site.live, zoomAnimation: false });
    const points = Object.keys(markers).flatMap((kind) => places[kind].latitude.map((y, i) => [y, places[kind].longitude[i]]));
    if (lastView && site.live) map.setView(...lastView);
    else map.fitBounds(points, { padding: [36, 36], maxZoom: points.length > 1 ? 18 : 9 });
    map.setMinZoom(Math.min(map.getZoom(), map.getBoundsZoom(places.frame, true)));
    map.on("moveend", () => (lastView = [map.getCenter(), map.getZoom()]));
    map.createPane("coast").style.zIndex = 300;
    for (const [rings, fillColor] of [[places.land, "#f7f6f1"], [places.lakes, "#dce9f2"]]) {
      L.polygon(rings.map((x) => [x]), { color: "#9fb0c0", weight: 0.8, fillColor, fillOpacity: 1, interactive: false, pane: "coast" }).addTo(map);
    }
    graticule(map);
    L.control.scale({ imperial: false, position: "topright" }).addTo(map);
    for (const [kind, own] of Object.entries(markers)) {
      const { id, latitude, longitude, magnitude } = places[kind];
      id.forEach((name, i) => {
        const size = magnitude?.[i] ?? null;
        const marker = L.circleMarker([latitude[i], longitude[i]], { weight: 1, radius: Math.max(2.5, (id.length > 300 ? 1.6 : 3) * ((size ?? 3) - 2)), className: kind });
        const value = () => layer?.of === kind && layer.values[i] !== null && `: ${plain(layer.values[i], 3)}`;
        marker.once("mouseover", () => marker.bindTooltip(() => html("span", {}, html("b", {}, name), size !== null && `, M ${size}`, value())).openTooltip());
        if (kind === "station" || site.live) marker.on("click", () => (location.hash = address({ [kind]: name })));
        own.push(marker.addTo(map));
      });
    }
    paint();
    element.classList.add("drawn");
  }

  function choose(name) {
    layer = named(name);
    history.replaceState(null, "", address({ colour: name }));
    paint();
  }
  return html(
    "div",
    { class: "block places" },
    html("div", { class: "tools" }, choice("Colour by", [...places.layers.map((x) => x.name), NO_LAYER], layer?.name ?? NO_LAYER, choose)),
    whenPlaced(element, draw, () => map.off("moveend").remove()),
    key,
    places.unplaced > 0 && note(`${counted(places.unplaced, "station")} with no latitude and longitude ${places.unplaced > 1 ? "are" : "is"} not shown.`),
    source,
  );
}
