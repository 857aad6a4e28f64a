// The zones, hatched more densely the worse they are covered.

import { map } from "../map/map.js";
import { element, isShown, page, query, request } from "../shared/page.js";

const REFRESH_MS = 10_000;
const HATCH_PIXELS = { gap: 5, thin: 9, fair: 16 };
const layer = L.layerGroup().addTo(map);
const renderer = L.canvas();

function hatching(band) {
  const size = HATCH_PIXELS[band];
  const colour = getComputedStyle(document.documentElement).getPropertyValue(`--${band}`);
  if (!size) return { fillColor: colour, fillOpacity: 0.12 };
  const context = element("canvas", { width: size, height: size }).getContext("2d");
  Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 1.5, globalAlpha: 0.2 });
  context.fillRect(0, 0, size, size);
  context.globalAlpha = 1;
  context.stroke(new Path2D(`M0 ${size}L${size} 0`));
  return { fillColor: context.createPattern(context.canvas, "repeat"), fillOpacity: 0.65 };
}

export async function showCoverage() {
  const isWanted = () => isShown(query("[data-panel=coverage]"));
  const response = isWanted() && (await request(`${page.root}/desk/coverage`).catch(() => null));
  const cells = response?.ok ? await response.json() : [];
  const styles = {};
  layer.clearLayers();
  for (const [band, west, south, east, north] of isWanted() ? cells : []) {
    styles[band] ??= { renderer, stroke: false, interactive: false, ...hatching(band) };
    L.rectangle([[south, west], [north, east]], styles[band]).addTo(layer);
  }
}

setInterval(showCoverage, REFRESH_MS);
