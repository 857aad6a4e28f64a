// The base map as a Leaflet layer: shapes on a canvas a tile, and names on one canvas over them all.

import { Labels } from "./basemap-labels.js";
import { paintTile } from "./basemap-paint.js";
import { TILE_SIZE, TileSource } from "./basemap-tiles.js";

const LABEL_PANE = "basemap-labels";
const LABEL_MARGIN = 200; // pixels around the view, so that a short drag finds its names already drawn

/** `urlTemplate` is like "/map/BUILD/{z}/{x}/{y}.json". */
export function baseLayer(urlTemplate) {
  return new BaseLayer(urlTemplate);
}

/** Looks up --map-* properties, each once. */
function themeColours() {
  const style = getComputedStyle(document.documentElement);
  const known = {};
  return (name) => (known[name] ??= style.getPropertyValue(`--map-${name}`).trim());
}

/** Clears the canvas, and gives it the screen's own resolution. The context counts in CSS pixels. */
function sharpContext(canvas, width, height) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(canvas.width / width, canvas.height / height);
  context.lineJoin = "round";
  return context;
}

const BaseLayer = L.GridLayer.extend({
  options: {
    minZoom: 3,
    maxZoom: 19,
    tileSize: TILE_SIZE,
    noWrap: true,
    bounds: [[-85, -180], [85, 180]],
    updateWhenZooming: false,
    attribution: "© OpenStreetMap contributors",
  },

  initialize(urlTemplate) {
    L.setOptions(this, {});
    this.source = new TileSource(urlTemplate);
    this.labels = new Labels();
    this.shown = new Map(); // canvas -> { coords, tile }, with no tile until it has arrived
    this.on("tileunload", (event) => this.shown.delete(event.tile));
  },

  onAdd(map) {
    this.map = map;
    this.colour = themeColours();
    this.listening = new AbortController();
    document.addEventListener("themechange", () => this.repaint(), { signal: this.listening.signal });
    this.watchResolution();
    map.getContainer().classList.add("basemap");
    if (!map.getPane(LABEL_PANE)) map.createPane(LABEL_PANE);
    // SVGOverlay pins any element to the ground, and scales it while the map zooms.
    this.overlay = L.svgOverlay(document.createElement("canvas"), map.getBounds(), { pane: LABEL_PANE }).addTo(map);
    L.GridLayer.prototype.onAdd.call(this, map);
  },

  onRemove(map) {
    L.GridLayer.prototype.onRemove.call(this, map);
    this.listening.abort();
    cancelAnimationFrame(this.frame);
    map.getContainer().classList.remove("basemap");
    this.overlay.remove();
  },

  getEvents() {
    const events = L.GridLayer.prototype.getEvents.call(this);
    return {
      ...events,
      zoomstart: () => (this.zooming = true),
      moveend: (event) => {
        events.moveend.call(this, event);
        this.zooming = false;
        this.relabelSoon();
      },
    };
  },

  createTile(coords, done) {
    const canvas = document.createElement("canvas");
    this.shown.set(canvas, { coords });
    this.fill(canvas, coords, done);
    return canvas;
  },

  /** Keeps trying while the tile is in view: a wall display must recover from an outage by itself. */
  async fill(canvas, coords, done) {
    for (let pause = 1000; this.shown.has(canvas); pause = Math.min(2 * pause, 15000)) {
      const tile = await this.source.load(coords).catch(() => null);
      if (tile && this.shown.has(canvas)) {
        this.shown.set(canvas, { coords, tile });
        this.paint(canvas);
        this.relabelSoon();
        return done(null, canvas);
      }
      await new Promise((resume) => setTimeout(resume, pause));
    }
  },

  paint(canvas) {
    const { coords, tile } = this.shown.get(canvas);
    if (tile) paintTile(sharpContext(canvas, TILE_SIZE, TILE_SIZE), tile, coords, this.colour);
  },

  repaint() {
    this.colour = themeColours();
    for (const canvas of this.shown.keys()) this.paint(canvas);
    this.relabelSoon();
  },

  /** A window can be dragged to a screen of another resolution. */
  watchResolution() {
    const changed = () => {
      this.repaint();
      this.watchResolution();
    };
    const resolution = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
    resolution.addEventListener("change", changed, { once: true, signal: this.listening.signal });
  },

  relabelSoon() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.relabel());
  },

  relabel() {
    if (this.zooming) return;
    const { map } = this;
    const zoom = map.getZoom();
    const { min, max } = map.getPixelBounds();
    const margin = [LABEL_MARGIN, LABEL_MARGIN];
    const view = L.bounds(min.subtract(margin).round(), max.add(margin).round());
    const current = [...this.shown.values()].filter(({ coords, tile }) => tile && coords.z === Math.round(zoom));
    const size = view.getSize();
    const context = sharpContext(this.overlay.getElement(), size.x, size.y);
    this.overlay.setBounds(L.latLngBounds(map.unproject(view.min), map.unproject(view.max)));
    this.labels.draw(context, new Set(current.map(({ tile }) => tile)), zoom, view, this.colour);
  },
});
