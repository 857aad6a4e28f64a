// Placing names over the whole view at once, so that none is cut at a tile's edge and none covers another.

import { project } from "./basemap-tiles.js";

const FONT = 'system-ui, "Segoe UI", Roboto, "Liberation Sans", sans-serif';
const CELL = 6; // pixels: the grid on which labels claim their room
const REPEAT = 320; // pixels between two labels of one name
const SHARPEST_BEND = 0.35; // radians from one letter to the next
const WIDEST_SWING = 0.8; // radians between a letter and its label as a whole
const JOINED_SCRIPT = /[\u0590-\u1cff]/; // right-to-left or shaped, so never set letter by letter

// The first in the list get their room first.
const STYLES = [
  { kind: "city", from: 4, to: 15, size: 16, weight: 600, colour: "place-text" },
  { kind: "town", from: 8, to: 16, size: 14, weight: 600, colour: "place-text" },
  { kind: "village", from: 11, to: 17, size: 12.5, weight: 500, colour: "place-text" },
  { kind: "suburb", from: 13, to: 16, size: 12, weight: 500, colour: "street-text" },
  { kind: "hamlet", from: 13, to: 19, size: 11.5, weight: 500, colour: "street-text" },
  { kind: "motorway", from: 12, along: true },
  { kind: "primary", from: 13, along: true },
  { kind: "secondary", from: 14, along: true },
  { kind: "tertiary", from: 14, along: true },
  { kind: "street", from: 15, along: true },
  { kind: "tunnel", from: 15, along: true },
  { kind: "pedestrian", from: 16, along: true },
  { kind: "river", from: 14, along: true, colour: "water-text" },
  { kind: "ferry", from: 13, along: true, colour: "water-text" },
  { kind: "service", from: 17, along: true },
  { kind: "track", from: 15, along: true },
  { kind: "path", from: 17, along: true },
];

export class Labels {
  #zoom;
  #placed = []; // { name, style, centre, pieces, cells }, in the world's pixels

  /** `view` is an L.Bounds in the world's pixels. A street's name stays where it is while the map is dragged. */
  draw(context, tiles, zoom, view, colour) {
    const kept = zoom === this.#zoom ? this.#placed.filter(({ centre }) => view.contains(centre)) : [];
    const styles = STYLES.filter(({ from, to = Infinity }) => from <= Math.round(zoom) && Math.round(zoom) <= to);
    const projected = [...tiles].map((tile) => project(tile, zoom, view));
    const room = new Room();
    Object.assign(context, { textAlign: "center", textBaseline: "middle", lineWidth: 3, strokeStyle: colour("halo") });
    this.#zoom = zoom;
    this.#placed = [];
    for (const style of styles) {
      const size = style.size ?? (zoom >= 17 ? 12.5 : 11);
      context.font = `${style.weight ?? 400} ${size}px ${FONT}`;
      context.fillStyle = colour(style.colour ?? "street-text");
      const place = (label) => {
        if (!label || !room.claim(label)) return;
        this.#placed.push({ ...label, style });
        write(context, label.pieces, view.min);
      };
      kept.filter((label) => label.style === style).forEach(place);
      for (const { name, points } of namedPaths(projected, style.kind, view.min)) {
        const width = context.measureText(name).width;
        if (!style.along) {
          place(straightLabel(name, points[0], 0, width, size + 10));
          continue;
        }
        const line = new Line(points);
        for (const middle of middles(line.length, width)) {
          const centre = line.at(middle);
          if (view.contains(centre) && room.mayTake(name, centre)) {
            place(labelAlong(context, name, line, middle, width, size));
          }
        }
      }
    }
  }
}

class Room {
  #cells = new Set();
  #centres = new Map(); // name -> where it is written

  /** A quick look, before the work of laying a label out. */
  mayTake(name, centre) {
    const repeats = this.#centres.get(name)?.some((other) => other.distanceTo(centre) < REPEAT);
    return !repeats && !cellsAround(centre, 2 * CELL).some((cell) => this.#cells.has(cell));
  }

  claim({ name, centre, cells }) {
    if (cells.some((cell) => this.#cells.has(cell))) return false;
    for (const cell of cells) this.#cells.add(cell);
    this.#centres.set(name, [...(this.#centres.get(name) ?? []), centre]);
    return true;
  }
}

class Line {
  constructor(points) {
    this.points = points;
    this.length = 0;
    this.distances = points.map((point, i) => (this.length += i && point.distanceTo(points[i - 1])));
  }

  at(distance) {
    const { points, distances } = this;
    let low = 0;
    let high = points.length - 1;
    while (high - low > 1) {
      const between = (low + high) >> 1;
      if (distances[between] <= distance) low = between;
      else high = between;
    }
    const share = (distance - distances[low]) / (distances[high] - distances[low] || 1);
    return points[low].add(points[high].subtract(points[low]).multiplyBy(share));
  }
}

/** The largest first, in the world's pixels. */
function namedPaths(projected, kind, origin) {
  const found = [];
  for (const { scale, offset, visible } of projected) {
    const shift = origin.add(offset);
    for (const { name, paths, left, top, right, bottom } of visible(kind, 0)) {
      for (const path of name ? paths : []) {
        const toPoint = (_, i) => L.point(path[2 * i] * scale + shift.x, path[2 * i + 1] * scale + shift.y);
        const span = Math.hypot(right - left, bottom - top) * scale;
        found.push({ name, span, points: Array.from({ length: path.length / 2 }, toPoint) });
      }
    }
  }
  return found.sort((a, b) => b.span - a.span);
}

/** Distances along a line at which a label would fit, from the line's middle outwards. */
function* middles(length, width) {
  for (let shift = 0; shift <= (length - width) / 2; shift += 30) {
    yield length / 2 + shift;
    if (shift) yield length / 2 - shift;
  }
}

const heading = (from, to) => Math.atan2(to.y - from.y, to.x - from.x);
const turn = (from, to) => Math.abs(Math.atan2(Math.sin(to - from), Math.cos(to - from)));

/** Null where the line bends too much to read. */
function labelAlong(context, name, line, middle, width, size) {
  const forwards = line.at(middle - width / 2).x <= line.at(middle + width / 2).x ? 1 : -1;
  const at = (distance) => line.at(middle + forwards * (distance - width / 2));
  const [start, end] = [at(0), at(width)];
  if (start.distanceTo(end) < 0.9 * width) return null;
  const angle = heading(start, end);
  const strays = (share) => L.LineUtil.pointToSegmentDistance(at(share * width), start, end) > 2.5;
  if (![0.2, 0.35, 0.5, 0.65, 0.8].some(strays)) {
    return straightLabel(name, start.add(end).divideBy(2), angle, width, size);
  }
  if (JOINED_SCRIPT.test(name)) return null;

  const pieces = [];
  let distance = 0;
  for (const text of name.normalize()) {
    const advance = context.measureText(text).width;
    const [before, after] = [-size, size].map((reach) => at(distance + advance / 2 + reach * 0.7));
    const piece = { text, centre: before.add(after).divideBy(2), angle: heading(before, after) };
    const previous = pieces.at(-1) ?? piece;
    if (turn(previous.angle, piece.angle) > SHARPEST_BEND || turn(angle, piece.angle) > WIDEST_SWING) return null;
    pieces.push(piece);
    distance += advance;
  }
  return { name, centre: line.at(middle), pieces, cells: pieces.flatMap(({ centre }) => cellsAround(centre, size)) };
}

function straightLabel(name, centre, angle, width, height) {
  const direction = L.point(Math.cos(angle), Math.sin(angle));
  const cells = [];
  for (let distance = -width / 2; distance < width / 2 + CELL; distance += CELL) {
    cells.push(...cellsAround(centre.add(direction.multiplyBy(distance)), height));
  }
  return { name, centre, pieces: [{ text: name, centre, angle }], cells };
}

function cellsAround({ x, y }, size) {
  const cells = [];
  for (let column = Math.floor((x - size / 2) / CELL); column * CELL < x + size / 2; column++) {
    for (let row = Math.floor((y - size / 2) / CELL); row * CELL < y + size / 2; row++) {
      cells.push((column % 2 ** 14) * 2 ** 14 + (row % 2 ** 14)); // wraps far beyond any screen
    }
  }
  return cells;
}

/** All the halos go first, so that none covers the letter before it. */
function write(context, pieces, origin) {
  for (const method of ["strokeText", "fillText"]) {
    for (const { text, centre, angle } of pieces) {
      context.save();
      context.translate(centre.x - origin.x, centre.y - origin.y);
      context.rotate(angle);
      context[method](text, 0, 0);
      context.restore();
    }
  }
}
