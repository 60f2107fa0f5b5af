// Tile layers and their credits. Tiles lie over the plain land, which shows wherever one fails.

import { get, once, url } from "../api.js";
import { fill, h } from "../dom.js";
import { t, worded } from "../language.js";
import { geography } from "../places.js";
import { preferences } from "../storage.js";
import { L } from "./leaflet.js";

const GSI_CREDITS = {
  base: "https://maps.gsi.go.jp/development/ichiran.html",
  hazard: "https://disaportal.gsi.go.jp/",
};
// A browser opens six connections to the node. Tiles must leave most of them for warnings.
const MOST_LOADING = 2;
const waiting = [];
let loading = 0;

function loadNext() {
  while (loading < MOST_LOADING && waiting.length) {
    const [tile, address] = waiting.shift();
    if (!tile.isConnected) continue;
    const ended = new AbortController();
    const free = () => {
      ended.abort();
      loading--;
      loadNext();
    };
    for (const kind of ["load", "error"]) tile.addEventListener(kind, free, ended);
    loading++;
    tile.src = address;
  }
}

/** Tiles from the node's own file, asked for a few at a time. */
const QueuedTiles = L.TileLayer.extend({
  createTile(place, done) {
    const tile = h("img", { alt: "", fetchpriority: "low" });
    tile.addEventListener("load", () => done(null, tile));
    tile.addEventListener("error", (error) => done(error, tile));
    waiting.push([tile, this.getTileUrl(place)]);
    setTimeout(loadNext); // once Leaflet has put it on the page
    return tile;
  },
});

const loadLayers = once(() => get(geography("map/tiles")));

function layerOf({ name, url: remote, min_zoom: minZoom, max_zoom: maxNativeZoom }) {
  const options = { minZoom, maxNativeZoom, maxZoom: 24, className: `tiles-${name}` };
  if (name === "hazard") Object.assign(options, { opacity: 0.75, zIndex: 2 });
  if (remote) return L.tileLayer(remote, options);
  return new QueuedTiles(url(geography(`map/tiles/${name}/{z}/{x}/{y}`)), options);
}

function creditOf({ name, gsi, credit }) {
  const link = { href: GSI_CREDITS[name], target: "_blank", rel: "noreferrer" };
  return gsi ? h("a", link, t(`map.gsi_${name}`)) : credit && h("span", credit);
}

/** Says so while the base map's latest tiles have all failed. */
function failureNote(map, layer) {
  const note = h("small", { hidden: true }, t("map.no_tiles"));
  let loaded = 0;
  layer.on("loading", () => (loaded = 0));
  layer.on("tileload", () => loaded++);
  layer.on("load", () => (note.hidden = loaded > 0));
  map.on("zoomend", () => (note.hidden ||= map.getZoom() < layer.options.minZoom));
  return note;
}

function hazardSwitch(map, layer) {
  const meaning = h("small");
  const box = h("input", { type: "checkbox", checked: preferences.read("map.hazard") ?? true });
  const explain = () => {
    const near = Math.round(map.getZoom()) >= layer.options.minZoom;
    fill(meaning, box.checked && t(near ? "map.hazard_meaning" : "map.hazard_zoom"));
  };
  const apply = () => {
    if (box.checked) layer.addTo(map);
    else layer.remove();
    explain();
  };
  box.addEventListener("change", () => {
    preferences.write("map.hazard", box.checked);
    apply();
  });
  map.on("zoomend", explain);
  apply();
  return [h("label.check", box, t("map.hazard")), meaning];
}

/** Adds the configured layers, with their credits to `credit` and their notes to `notes`. */
export async function addTiles(map, credit, notes) {
  for (const each of await loadLayers()) {
    if (each.detail) {
      const lack = t(each.name === "hazard" ? "map.no_hazard" : "map.no_tiles");
      notes.append(h("small", lack, " ", worded(each, "detail")));
      continue;
    }
    const layer = layerOf(each);
    credit.append(creditOf(each));
    if (each.name === "hazard") notes.append(...hazardSwitch(map, layer));
    else notes.append(failureNote(map, layer.addTo(map)));
    const pale = () => {
      const shown = map.getContainer().querySelector(".leaflet-tile-loaded") !== null;
      map.getContainer().classList.toggle("tiled", shown);
    };
    layer.on("tileload load remove", pale);
    map.on("zoomend", pale);
  }
}
