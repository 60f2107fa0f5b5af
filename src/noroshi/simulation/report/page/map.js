"use strict";
const $ = (selector) => document.querySelector(selector);
const data = JSON.parse($("#data").textContent);
const slider = $("#time");
const styles = getComputedStyle(document.documentElement);
const colour = (name) => styles.getPropertyValue(`--${name}`).trim();
const strategy = () => $("[name=strategy]:checked").value;
const say = (name, values) => data.words[name].replace(/\{(\w+)\}/g, (_, key) => values[key]);
const MEANS = ["waiting", "cell", "relay", "relay", "speaker", "wrong"];
const ROLES = ["silent", "ringing", "added", "failed"];
const WATER = ["#9fd0ee", "#74b6e3", "#4a97d1", "#2a72b5"]; // by class of depth

// Positions come in the town's metres. A trace has no place on Earth, so it keeps them.
const [lat, lon, northMetres, eastMetres] = data.origin ?? [0, 0, 1, 1];
const at = (x, y) => [lat + y / northMetres, lon + x / eastMetres];
const within = ([west, south, east, north]) => [at(west, south), at(east, north)];
const around = (x, y, half) => within([x - half, y - half, x + half, y + half]);
const chunks = (list, size) =>
  Array.from({ length: list.length / size }, (_, index) => list.slice(index * size, (index + 1) * size));
const line = (flat) => chunks(flat, 2).map(([x, y]) => at(x, y));

const map = L.map("map", {
  crs: data.origin ? L.CRS.EPSG3857 : L.CRS.Simple,
  minZoom: data.origin ? 5 : -25,
  maxZoom: data.origin ? 19 : 5,
  zoomSnap: 0.25,
  zoomControl: false,
  scrollWheelZoom: false,
  preferCanvas: true,
});
map.attributionControl.setPrefix("Leaflet");
map.fitBounds(within(data.box), { padding: [12, 12] });
L.control.zoom({ zoomInTitle: data.words.zoom_in, zoomOutTitle: data.words.zoom_out }).addTo(map);
L.control.scale({ imperial: false }).addTo(map);
// The wheel scrolls the page until the map has been clicked.
map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
map.createPane("pictures").style.zIndex = 300;
map.createPane("people").style.zIndex = 450;

function text(words) {
  return Object.assign(document.createElement("span"), { textContent: words });
}

function marker(x, y, className, size, title, label = "") {
  const icon = L.divIcon({ className: "", html: Object.assign(text(label), { className }), iconSize: [size, size] });
  return L.marker(at(x, y), { icon, keyboard: false }).bindTooltip(text(title)).addTo(map);
}

// A picture is runs of pixels from the south-west: each a length, then its values.
function picture({ box, columns, rows, runs }, className) {
  const canvas = $("#picture").content.firstElementChild.cloneNode();
  Object.assign(canvas, { width: columns, height: rows });
  const pen = document.adoptNode(canvas).getContext("2d");
  const layer = L.svgOverlay(canvas, within(box), { pane: "pictures", className });
  layer.paint = (fillOf) => {
    pen.clearRect(0, 0, columns, rows);
    let pixel = 0;
    for (const [length, ...values] of runs) {
      const fill = fillOf(...values);
      if (fill) {
        pen.fillStyle = fill;
        pen.fillRect(pixel % columns, rows - 1 - Math.floor(pixel / columns), length, 1);
      }
      pixel += length;
    }
    return layer;
  };
  return layer;
}

function drawTown() {
  for (const { address, credit, opacity, finest_zoom } of data.tiles) {
    L.tileLayer(address, { attribution: credit, opacity, maxNativeZoom: finest_zoom, maxZoom: 19 }).addTo(map);
  }
  const plain = { interactive: false, fill: false };
  L.polyline(chunks(data.roads, 4).map(line), { ...plain, color: colour("road"), weight: 0.8 }).addTo(map);
  L.polyline(data.borders.map(line), { ...plain, color: colour("ink"), weight: 1.5 }).addTo(map);
  const size = data.shelters.length > 100 ? 8 : 14;
  for (const [x, y, name] of data.shelters) marker(x, y, "shelter", size, name);
  for (const [x, y, name] of data.equipment) marker(x, y, "owned", 12, name);
  data.plan.forEach(([x, y, name], index) => marker(x, y, "bought", 22, name, index + 1));
}

function layersOf(name) {
  const run = data.strategies[name];
  const shade = data.water
    ? { interactive: false, fill: false, color: colour("waiting"), weight: 0.7 }
    : { interactive: false, stroke: false, fillColor: colour("gap"), fillOpacity: 1 };
  const squares = run.gaps.map(([x, y]) => L.rectangle(around(x, y, data.square / 2), shade));
  const zones = (run.zones ?? []).map((zone) =>
    picture(zone, "zone").paint((value) => value && colour(value === 1 ? "forwarding" : "delivery")),
  );
  const rings = (data.stations ?? []).map(([role, x, y, radius]) => {
    const shown = ROLES[role] === "added" && name !== "geocast_replan" ? "silent" : ROLES[role];
    const weight = ["ringing", "added"].includes(shown) ? 1.6 : 0.8;
    const dashArray = shown === "failed" ? "4 4" : null;
    return L.circle(at(x, y), { radius, weight, dashArray, color: colour(shown), opacity: 0.6, fill: false, interactive: false });
  });
  return L.layerGroup([...squares, ...zones, ...rings]);
}

function now() {
  const [start, end] = data.span;
  if (slider.value === slider.max) return end;
  const part = slider.value / slider.max;
  const elapsed = data.stretched ? Math.expm1(Math.log1p(end - start) * part) : (end - start) * part;
  return start + Math.floor(elapsed * 10) / 10;
}

// A path is triples of seconds since setting out, x and y.
function positionOn(path, seconds) {
  let index = 0;
  while (index + 3 < path.length && path[index + 3] <= seconds) index += 3;
  if (index + 3 === path.length || seconds <= path[0]) return at(path[index + 1], path[index + 2]);
  const part = (seconds - path[index]) / (path[index + 3] - path[index]);
  return at(...[1, 2].map((axis) => path[index + axis] + part * (path[index + 3 + axis] - path[index + axis])));
}

const radius = Math.min(Math.max(map.getSize().x / Math.sqrt(data.concerned.length) / 10, 2.2), 4.2);
const renderer = L.canvas({ pane: "people" });
const dots = data.concerned.map(() => L.circleMarker(at(0, 0), { renderer, radius, interactive: false }).addTo(map));
const looks = { absent: { opacity: 0, fillOpacity: 0 } };
for (const name of [...MEANS, "other", "caught"]) {
  const [fillColor, color] = name === "waiting" ? ["#fff", colour(name)] : [colour(name), "#fff"];
  looks[name] = { fillColor, color, weight: name === "waiting" ? 1.5 : 0.6, opacity: 1, fillOpacity: 1 };
}

function drawPeople(run, seconds) {
  dots.forEach((dot, person) => {
    const path = data.paths[run.paths[person]], caught = run.caught?.[person] ?? Infinity;
    const walked = Math.min(seconds, caught) - (run.leaves[person] ?? Infinity);
    let look = data.concerned[person] ? "waiting" : "other";
    if (seconds >= (run.alerted[person] ?? Infinity)) look = MEANS[run.means[person]];
    if (seconds >= caught) look = "caught";
    if (path[0] > Math.max(walked, 0)) look = "absent"; // not in the trace yet
    dot.setLatLng(positionOn(path, walked));
    if (dot.look !== look) dot.setStyle(looks[(dot.look = look)]);
  });
}

function showClock(run, seconds) {
  const reached = run.reached[data.moments.findLastIndex((moment) => moment <= seconds)];
  const elapsed = seconds - data.span[0];
  const time = elapsed < 60
    ? say("clock_seconds", { seconds: elapsed.toFixed(1) })
    : say("clock_minutes", { minutes: Math.floor(elapsed / 60), seconds: Math.floor(elapsed % 60) });
  $("#clock").value = say("clock", { time, share: reached === 1 ? 100 : (100 * Math.min(reached, 0.999)).toFixed(1) });
}

const water = data.water && picture(data.water, "water").addTo(map);
const strategyLayers = {};
let playing = null;

function draw() {
  const name = strategy(), run = data.strategies[name], seconds = now();
  strategyLayers[name] ??= layersOf(name);
  for (const [other, layers] of Object.entries(strategyLayers)) {
    if (other === name) layers.addTo(map);
    else layers.remove();
  }
  water?.paint((depth, arrival) => depth && (seconds >= arrival ? `${WATER[depth - 1]}b0` : colour("will-flood")));
  $("#map").classList.toggle("without-zones", !$("#zones")?.checked);
  drawPeople(run, seconds);
  showClock(run, seconds);
  for (const list of document.querySelectorAll("[data-strategy]")) {
    list.hidden = !["etws", name].includes(list.dataset.strategy);
  }
}

function togglePlay() {
  clearInterval(playing);
  if (!playing && slider.value === slider.max) slider.value = 0;
  playing = playing ? null : setInterval(() => {
    slider.stepUp(2);
    draw();
    if (slider.value === slider.max) togglePlay();
  }, 40);
  $("#play").textContent = data.words[playing ? "pause" : "play"];
}

$("#play").addEventListener("click", togglePlay);
addEventListener("input", draw);
for (const link of document.querySelectorAll(".link")) {
  link.addEventListener("click", () => {
    map.fitBounds(around(+link.dataset.x, +link.dataset.y, 2 * data.square));
    $("#map").scrollIntoView({ block: "center" });
  });
}
if (data.origin) drawTown();
draw();
