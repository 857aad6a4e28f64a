// Fetching and decoding the base map's tiles. routing/basemap/encoding.py describes them.

export const TILE_SIZE = 256;

const DEEPEST_LEVEL = 14; // the server stores the even zooms up to this one
const TILES_KEPT = 96;

export class TileSource {
  #urlTemplate;
  #recent = new Map(); // URL -> promise of a tile, the least recently used first

  constructor(urlTemplate) {
    this.#urlTemplate = urlTemplate;
  }

  /** The stored tile that covers this one. */
  load({ z, x, y }) {
    const level = Math.min(z - (z % 2), DEEPEST_LEVEL);
    const url = L.Util.template(this.#urlTemplate, { z: level, x: x >> (z - level), y: y >> (z - level) });
    const tile = this.#recent.get(url) ?? this.#fetch(url);
    this.#recent.delete(url);
    this.#recent.set(url, tile);
    if (this.#recent.size > TILES_KEPT) this.#recent.delete(this.#recent.keys().next().value);
    return tile;
  }

  async #fetch(url) {
    try {
      const response = await fetch(url);
      if (!response.ok) throw new Error(`${url} answered HTTP ${response.status}`);
      const tile = await response.json();
      for (const [kind, shapes] of Object.entries(tile.shapes)) tile.shapes[kind] = shapes.map(decodeShape);
      return tile;
    } catch (error) {
      this.#recent.delete(url);
      throw error;
    }
  }
}

function decodeShape([name, ...paths]) {
  const shape = { name, paths, left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const path of paths) {
    for (let i = 0, x = 0, y = 0; i < path.length; i += 2) {
      path[i] = x += path[i];
      path[i + 1] = y += path[i + 1];
      shape.left = Math.min(shape.left, x);
      shape.top = Math.min(shape.top, y);
      shape.right = Math.max(shape.right, x);
      shape.bottom = Math.max(shape.bottom, y);
    }
  }
  return shape;
}

/** A tile seen through `view`, an L.Bounds in the world's pixels at `zoom`: a point is at point * scale + offset. */
export function project(tile, zoom, view) {
  const [z, x, y] = tile.square;
  const side = TILE_SIZE * 2 ** (zoom - z);
  const scale = side / tile.units;
  const offset = { x: x * side - view.min.x, y: y * side - view.min.y };
  const size = view.getSize();
  const inView = (shape, margin) =>
    shape.right * scale + offset.x > -margin &&
    shape.bottom * scale + offset.y > -margin &&
    shape.left * scale + offset.x < size.x + margin &&
    shape.top * scale + offset.y < size.y + margin;
  const visible = (kind, margin) => (tile.shapes[kind] ?? []).filter((shape) => inView(shape, margin));
  return { scale, offset, visible };
}
