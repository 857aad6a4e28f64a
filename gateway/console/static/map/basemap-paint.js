// How the base map's areas and lines look. Colours are the names of --map-* properties.

import { project, TILE_SIZE } from "./basemap-tiles.js";

// Both lists run from the bottom up.
const AREAS = [
  { kind: "sea", colour: "sea" },
  { kind: "land", colour: "land" },
  { kind: "urban", colour: "urban" },
  { kind: "wood", colour: "wood" },
  { kind: "park", colour: "park" },
  { kind: "sand", colour: "sand" },
  { kind: "water", colour: "sea" },
  { kind: "quay", colour: "land" },
  { kind: "building", colour: "building", from: 16 },
];

// `widths` gives pixels at some zooms. A line is not drawn before the first of them.
const LINES = [
  { kind: "coast", colour: "coast", widths: { 3: 0.5, 12: 1, 19: 1.5 } },
  { kind: "stream", colour: "river", widths: { 14: 0.7, 19: 3 } },
  { kind: "river", colour: "river", widths: { 10: 0.6, 14: 1.8, 19: 10 } },
  { kind: "ferry", colour: "coast", widths: { 8: 0.8, 14: 1.4 }, dash: [6, 5] },
  { kind: "pier", colour: "land", widths: { 14: 1, 19: 12 } },
  { kind: "runway", colour: "building", widths: { 10: 1.5, 14: 7, 19: 90 } },
  { kind: "tunnel", colour: "rail", widths: { 9: 0.8, 14: 2, 19: 6 }, dash: [5, 4] },
  { kind: "path", colour: "path", widths: { 15: 0.7, 19: 1.6 }, dash: [3, 3] },
  { kind: "track", colour: "path", widths: { 14: 0.9, 19: 3 }, dash: [7, 3] },
  { kind: "rail", colour: "rail", widths: { 10: 0.6, 19: 2.5 } },
  { kind: "pedestrian", colour: "pedestrian", widths: { 14: 0.6, 16: 2, 19: 9 } },
  { kind: "service", colour: "street", edged: true, widths: { 15: 1, 19: 9 } },
  { kind: "street", colour: "street", edged: true, widths: { 12: 0.6, 14: 1.2, 15: 2.6, 16: 4.5, 19: 20 } },
  { kind: "tertiary", colour: "main", edged: true, widths: { 10: 0.6, 14: 2.8, 16: 6.5, 19: 24 } },
  { kind: "secondary", colour: "main", edged: true, widths: { 10: 0.9, 14: 3.6, 16: 8, 19: 28 } },
  { kind: "primary", colour: "trunk", edged: true, widths: { 8: 0.9, 14: 4.2, 16: 9, 19: 30 } },
  { kind: "motorway", colour: "trunk", edged: true, widths: { 6: 0.8, 14: 5, 16: 10, 19: 32 } },
];

export function paintTile(context, tile, coords, colour) {
  const corner = L.point(coords.x, coords.y).multiplyBy(TILE_SIZE);
  const seen = project(tile, coords.z, L.bounds(corner, corner.add([TILE_SIZE, TILE_SIZE])));
  context.fillStyle = colour(tile.ground);
  context.fillRect(0, 0, TILE_SIZE, TILE_SIZE);
  for (const area of AREAS.filter(({ from = 0 }) => coords.z >= from)) {
    context.fillStyle = colour(area.colour);
    for (const shape of seen.visible(area.kind, 0)) context.fill(trace([shape], seen), "evenodd");
  }

  const lines = LINES.map((line) => ({ ...line, width: widthAt(line.widths, coords.z) }))
    .filter(({ width }) => width)
    .map((line) => ({ ...line, path: trace(seen.visible(line.kind, line.width + 1), seen) }));
  const stroke = ({ path, dash }, name, width) => {
    context.setLineDash(dash ?? []);
    context.lineCap = dash ? "butt" : "round";
    context.strokeStyle = colour(name);
    context.lineWidth = width;
    context.stroke(path);
  };
  const roads = lines.filter(({ edged }) => edged);
  for (const line of lines.filter(({ edged }) => !edged)) stroke(line, line.colour, line.width);
  // All the edges go first, so that roads flow into each other at junctions.
  for (const road of roads.filter(isWide)) stroke(road, `${road.colour}-edge`, road.width + 1.6);
  for (const road of roads) stroke(road, isWide(road) ? road.colour : `${road.colour}-thin`, road.width);
}

/** A narrower road has no room for edges, and is one plain line. */
function isWide(road) {
  return road.width >= 2.4;
}

function widthAt(widths, zoom) {
  const zooms = Object.keys(widths).map(Number);
  const below = zooms.findLast((level) => level <= zoom);
  const above = zooms.find((level) => level > zoom);
  if (below === undefined) return 0;
  if (above === undefined) return widths[below];
  return widths[below] * (widths[above] / widths[below]) ** ((zoom - below) / (above - below));
}

function trace(shapes, { scale, offset }) {
  const traced = new Path2D();
  for (const path of shapes.flatMap((shape) => shape.paths)) {
    traced.moveTo(path[0] * scale + offset.x, path[1] * scale + offset.y);
    for (let i = 2; i < path.length; i += 2) traced.lineTo(path[i] * scale + offset.x, path[i + 1] * scale + offset.y);
  }
  return traced;
}
