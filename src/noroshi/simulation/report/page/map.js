"use strict";
const $ = (selector) => document.querySelector(selector);
const data = JSON.parse($("#data").textContent);
const canvas = $("#map"), slider = $("#time"), pen = canvas.getContext("2d");
const styles = getComputedStyle(document.documentElement);
const colour = (name) => styles.getPropertyValue(`--${name}`);
const MEANS = ["waiting", "cell", "relay", "relay", "wrong"];
const ROLES = ["silent", "ringing", "added", "failed"];

const [west, south, east, north] = data.box;
const view = { x: (west + east) / 2, y: (south + north) / 2, zoom: 1 };
let scale = 1; // pixels a metre
let width = 0, height = 0, playing = null;

const strategy = () => $("[name=strategy]:checked").value;
const px = (x) => width / 2 + (x - view.x) * scale;
const py = (y) => height / 2 - (y - view.y) * scale;

// The slider has the scale of the first chart.
function now() {
  const [start, end] = data.span;
  if (slider.value === slider.max) return end;
  const part = slider.value / slider.max;
  const elapsed = data.stretched ? Math.expm1(Math.log1p(end - start) * part) : (end - start) * part;
  return start + Math.floor(elapsed * 10) / 10;
}

// A path is triples of seconds since setting out, x and y.
function positionOn(path, seconds) {
  let at = 0;
  while (at + 3 < path.length && path[at + 3] <= seconds) at += 3;
  if (at + 3 === path.length || seconds <= path[0]) return [path[at + 1], path[at + 2]];
  const part = (seconds - path[at]) / (path[at + 3] - path[at]);
  return [1, 2].map((axis) => path[at + axis] + part * (path[at + 3 + axis] - path[at + axis]));
}

function zonePicture(zone) {
  const picture = document.createElement("canvas");
  [picture.width, picture.height] = [zone.rows[0].length, zone.rows.length];
  const brush = picture.getContext("2d");
  zone.rows.forEach((row, up) => {
    for (const run of row.matchAll(/1+|2+/g)) {
      brush.fillStyle = colour(run[0][0] === "1" ? "forwarding" : "delivery");
      brush.fillRect(run.index, zone.rows.length - 1 - up, run[0].length, 1);
    }
  });
  return picture;
}

function stroke(name, lineWidth, dashes = []) {
  Object.assign(pen, { strokeStyle: colour(name), lineWidth });
  pen.setLineDash(dashes);
  pen.stroke();
}

function drawLines(points, each) {
  for (let at = 0; at < points.length; at += 2) {
    pen[at % (2 * each) ? "lineTo" : "moveTo"](px(points[at]), py(points[at + 1]));
  }
}

function drawTown() {
  pen.imageSmoothingEnabled = false;
  for (const zone of data.zones[strategy()]) {
    const [left, bottom, right, top] = zone.box;
    zone.picture ??= zonePicture(zone);
    pen.drawImage(zone.picture, px(left), py(top), (right - left) * scale, (top - bottom) * scale);
  }
  pen.beginPath();
  drawLines(data.roads, 2);
  stroke("road", 0.6);
  pen.beginPath();
  for (const ring of data.borders) drawLines(ring, ring.length);
  stroke("ink", 1.5);
  pen.globalAlpha = 0.6;
  ROLES.forEach((name, role) => {
    pen.beginPath();
    for (const [, x, y, radius] of data.stations.filter((station) => station[0] === role)) {
      pen.moveTo(px(x + radius), py(y));
      pen.arc(px(x), py(y), radius * scale, 0, 2 * Math.PI);
    }
    const shown = name === "added" && strategy() !== "geocast_replan" ? "silent" : name;
    stroke(shown, ["ringing", "added"].includes(shown) ? 1.6 : 0.8, name === "failed" ? [4, 4] : []);
  });
  pen.globalAlpha = 1;
  const size = data.shelters.length > 100 && view.zoom < 4 ? 3 : 7;
  pen.beginPath();
  for (const [x, y] of data.shelters) {
    pen.moveTo(px(x), py(y) - 1.2 * size);
    pen.lineTo(px(x) + size, py(y) + 0.7 * size);
    pen.lineTo(px(x) - size, py(y) + 0.7 * size);
  }
  pen.fillStyle = colour("ink");
  pen.fill();
}

function drawPeople(run, seconds) {
  const radius = Math.min(Math.max((width * view.zoom) / Math.sqrt(data.paths.length) / 10, 2.2), 4.2);
  const dots = {};
  data.paths.forEach((path, person) => {
    const walked = seconds - (run.leaves[person] ?? Infinity);
    if (path[0] > Math.max(walked, 0)) return; // not in the trace yet
    const [x, y] = positionOn(path, walked);
    const alerted = seconds >= (run.alerted[person] ?? Infinity);
    const name = alerted ? MEANS[run.means[person]] : data.concerned[person] ? "waiting" : "other";
    const shape = (dots[name] ??= new Path2D());
    shape.moveTo(px(x) + radius, py(y));
    shape.arc(px(x), py(y), radius, 0, 2 * Math.PI);
  });
  pen.setLineDash([]);
  for (const [name, shape] of Object.entries(dots)) {
    const hollow = name === "waiting";
    pen.fillStyle = colour(hollow ? "ground" : name);
    Object.assign(pen, { strokeStyle: colour(hollow ? name : "ground"), lineWidth: hollow ? 1.6 : 0.6 });
    pen.fill(shape);
    pen.stroke(shape);
  }
}

function drawScale() {
  const power = 10 ** Math.floor(Math.log10(150 / scale));
  const metres = power * [5, 2, 1].find((times) => times * power * scale <= 150);
  pen.fillStyle = colour("ground");
  pen.fillRect(6, height - 36, Math.max(metres * scale, 44) + 16, 30);
  Object.assign(pen, { fillStyle: colour("ink"), font: "12px system-ui, sans-serif" });
  pen.fillRect(14, height - 15, metres * scale, 2);
  pen.fillText(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, 14, height - 21);
}

function draw() {
  const run = data.strategies[strategy()], seconds = now();
  [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  scale = 0.92 * view.zoom * Math.min(width / (east - west || 100), height / (north - south || 100));
  pen.fillStyle = colour("gap");
  const side = data.square * scale;
  for (const [x, y] of run.gaps) pen.fillRect(px(x) - side / 2, py(y) - side / 2, side, side);
  if (data.stations) drawTown();
  drawPeople(run, seconds);
  drawScale();

  const share = run.reached[data.moments.findLastIndex((moment) => moment <= seconds)];
  const elapsed = seconds - data.span[0];
  const clock = elapsed < 60 ? `${elapsed.toFixed(1)} s` : `${Math.floor(elapsed / 60)} min ${Math.floor(elapsed % 60)} s`;
  $("#clock").value = `${clock} · ${share === 1 ? 100 : (100 * Math.min(share, 0.999)).toFixed(1)}% reached`;
  for (const list of document.querySelectorAll("[data-strategy]")) {
    list.hidden = !["etws", strategy()].includes(list.dataset.strategy);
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
  $("#play").textContent = playing ? "Pause" : "Play";
}

function zoomAt(event, factor) {
  const zoom = Math.min(Math.max(view.zoom * factor, 0.5), 200);
  const pull = (1 - view.zoom / zoom) / scale;
  view.x += (event.offsetX - width / 2) * pull;
  view.y -= (event.offsetY - height / 2) * pull;
  view.zoom = zoom;
  event.preventDefault();
  draw();
}

$("#play").addEventListener("click", togglePlay);
addEventListener("input", draw);
addEventListener("resize", draw);
canvas.addEventListener("dblclick", (event) => zoomAt(event, event.shiftKey ? 0.5 : 2));
canvas.addEventListener("wheel", (event) => event.ctrlKey && zoomAt(event, 1.003 ** -event.deltaY));
canvas.addEventListener("pointermove", (event) => {
  if (!event.buttons) return;
  view.x -= event.movementX / scale;
  view.y += event.movementY / scale;
  draw();
});
for (const link of document.querySelectorAll(".link")) {
  link.addEventListener("click", () => {
    const zoom = (view.zoom * height) / (scale * data.square * 5);
    Object.assign(view, { x: +link.dataset.x, y: +link.dataset.y, zoom });
    draw();
    canvas.scrollIntoView({ block: "center" });
  });
}
draw();
