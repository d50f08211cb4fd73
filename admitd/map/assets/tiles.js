// The base map: Web Mercator tiles, bent to the map's own projection.

import { byId, element } from "./dom.js";

/** @import { BaseMapData, Context, Point } from "./types.js" */
/** @import { View } from "./view.js" */

/** @typedef {{ z: number, x: number, y: number }} Tile */

const TILE_PX = 256;
const DEEPEST_ZOOM = 19;
const MOST_TILES_SHOWN = 400;
const MOST_TILES_KEPT = 1000;
// Tiles are asked for only once the view has been still for this long.
const REST_MS = 150;
// The far side of the Earth is torn around the map's rim, and is left out.
const FARTHEST_M = 12e6;
const EQUATOR_M = 2 * Math.PI * 6378137;

/**
 * A longitude and a latitude, in radians, as metres east and north. The formula of projection.py.
 * @param {BaseMapData} source
 * @param {number} longitude
 * @param {number} latitude
 */
function project(source, longitude, latitude) {
  const { middle_m: middle, axes } = source;
  const squared = 6.69437999e-3;
  const normalM = 6378137 / Math.sqrt(1 - squared * Math.sin(latitude) ** 2);
  const dx = normalM * Math.cos(latitude) * Math.cos(longitude) - middle[0];
  const dy = normalM * Math.cos(latitude) * Math.sin(longitude) - middle[1];
  const dz = normalM * (1 - squared) * Math.sin(latitude) - middle[2];
  const [east, north, up] = axes.map(([x, y, z]) => x * dx + y * dy + z * dz);
  const radiusM = Math.hypot(...middle);
  const arcM = radiusM * Math.atan2(Math.hypot(east, north), radiusM + up);
  const bearing = Math.atan2(east, north);
  return [arcM * Math.sin(bearing), arcM * Math.cos(bearing)];
}

/**
 * Where a point of a tile is on screen, or null if it is too far round the Earth.
 * `right` and `down` go from 0 to 1 across the tile.
 * @param {BaseMapData} source
 * @param {View} view
 * @param {Tile} tile
 * @param {number} right
 * @param {number} down
 * @returns {Point | null}
 */
function pixelOfTile(source, view, tile, right, down) {
  const { z, x, y } = tile;
  /** @param {number} steps */
  const turn = (steps) => 2 * Math.PI * (steps / 2 ** z - 0.5);
  const [east, north] = project(source, turn(x + right), Math.atan(Math.sinh(-turn(y + down))));
  return Math.hypot(east, north) > FARTHEST_M ? null : [view.screenX(east), view.screenY(north)];
}

/**
 * The tiles that cover the view, at the zoom whose pixels are nearest to the screen's.
 * @param {BaseMapData} source
 * @param {View} view
 */
function tilesInView(source, view) {
  // Mercator's pixels shrink with the cosine of the latitude, which is the north axis's z.
  const worldPx = EQUATOR_M * Math.max(source.axes[1][2], 0.1) * view.pixelsPerM;
  const zoom = Math.min(Math.max(Math.round(Math.log2(worldPx / TILE_PX)), 2), DEEPEST_ZOOM);
  /** @param {Tile} tile */
  const quarters = ({ z, x, y }) => [0, 1, 2, 3].map((n) => ({ z: z + 1, x: 2 * x + (n % 2), y: 2 * y + (n >> 1) }));
  /** @param {Tile} tile */
  const meetsView = (tile) => {
    const points = [0, 0.5, 1].flatMap((right) => [0, 0.5, 1].map((down) => pixelOfTile(source, view, tile, right, down))).filter((point) => point !== null);
    return points.length && [view.width, view.height].every((size, axis) => {
      const [low, high] = [Math.min, Math.max].map((pick) => pick(...points.map((point) => point[axis])));
      // A large tile's edges bow out between the points.
      const slack = (high - low) / 2 ** tile.z;
      return high + slack > 0 && low - slack < size;
    });
  };
  let tiles = quarters({ z: 0, x: 0, y: 0 });
  for (let z = 2; z <= zoom; z++) {
    const finer = tiles.flatMap(quarters).filter(meetsView);
    if (finer.length > MOST_TILES_SHOWN) break;
    tiles = finer;
  }
  return tiles;
}

/**
 * One of a tile's `cells` by `cells` parts as a parallelogram on screen, and how far off its last corner then is.
 * @param {BaseMapData} source
 * @param {View} view
 * @param {Tile} tile
 * @param {number} column
 * @param {number} row
 * @param {number} cells
 */
function cornersOf(source, view, tile, column, row, cells) {
  const corners = [0, 1, 2, 3].map((n) => pixelOfTile(source, view, tile, (column + (n % 2)) / cells, (row + (n >> 1)) / cells));
  const [origin, ...others] = corners.filter((corner) => corner !== null);
  if (others.length < 3) return null;
  const [across, down, last] = others.map(([x, y]) => [x - origin[0], y - origin[1]]);
  return { origin, across, down, skewPx: Math.hypot(last[0] - across[0] - down[0], last[1] - across[1] - down[1]) };
}

/**
 * Paints a tile in cells that are each as good as flat. `image` is its own, or that of `coarser` zooms before.
 * @param {BaseMapData} source
 * @param {Context} context
 * @param {View} view
 * @param {Tile} tile
 * @param {HTMLImageElement} image
 * @param {number} coarser
 */
function paintTile(source, context, view, tile, image, coarser) {
  const whole = cornersOf(source, view, tile, 0, 0, 1);
  const cells = whole ? Math.min(Math.ceil(Math.sqrt(whole.skewPx / 1.5)) || 1, 12) : 12;
  const parts = 2 ** coarser;
  const side = image.naturalWidth / parts / cells;
  for (let cell = 0; cell < cells * cells; cell++) {
    const [column, row] = [cell % cells, Math.floor(cell / cells)];
    const corners = cornersOf(source, view, tile, column, row, cells);
    if (!corners) continue;
    const { origin, across, down, skewPx } = corners;
    const [left, top] = [((tile.x % parts) * cells + column) * side, ((tile.y % parts) * cells + row) * side];
    // A little overlap hides the seams.
    const [width, height] = [across, down].map((edge) => 1 + (1 + skewPx) / Math.hypot(...edge));
    context.save();
    context.transform(across[0], across[1], down[0], down[1], ...origin);
    context.drawImage(image, left, top, side, side, 0, 0, width, height);
    context.restore();
  }
}

/** Fetches and paints the tiles. It fetches nothing until it is asked to paint. */
export class BaseMap {
  /** @type {Map<string, HTMLImageElement>} */
  #images = new Map();
  /** @type {Set<string>} */
  #failed = new Set();
  /** @type {Tile[]} */
  #wanted = [];
  #timer = 0;
  #source;
  #onArrival;

  /** @param {BaseMapData} source @param {() => void} onArrival */
  constructor(source, onArrival) {
    this.#source = source;
    this.#onArrival = onArrival;
  }

  /** @param {Context} context @param {View} view */
  paint(context, view) {
    this.#wanted = tilesInView(this.#source, view);
    for (const tile of this.#wanted) {
      // A coarser tile stands in for one that has not come, or that the server does not have.
      for (let coarser = 0; coarser <= tile.z; coarser++) {
        const image = this.#images.get(addressOf(this.#source, tile, coarser));
        if (!(image?.complete && image.naturalWidth)) continue;
        paintTile(this.#source, context, view, tile, image, coarser);
        break;
      }
    }
    const allFailed = this.#wanted.length && this.#wanted.every((tile) => this.#failed.has(addressOf(this.#source, tile)));
    byId("tile-trouble").textContent = allFailed ? `No tiles came from ${this.#source.origin}.` : "";
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#fetch(), REST_MS);
  }

  /** Asks for no more. What failed is tried again after the next `paint`. */
  stop() {
    clearTimeout(this.#timer);
    for (const address of this.#failed) this.#images.delete(address);
    this.#failed.clear();
  }

  #fetch() {
    for (const address of this.#wanted.map((tile) => addressOf(this.#source, tile))) {
      const image = this.#images.get(address) ?? this.#load(address);
      // The map's order is that of the last use.
      this.#images.delete(address);
      this.#images.set(address, image);
    }
    for (const address of [...this.#images.keys()].slice(0, -MOST_TILES_KEPT)) this.#images.delete(address);
  }

  /** @param {string} address */
  #load(address) {
    const onerror = () => {
      this.#failed.add(address);
      this.#onArrival();
    };
    // The server learns the page's host, as OpenStreetMap demands, but not its path.
    return element("img", { referrerPolicy: "origin", onload: this.#onArrival, onerror, src: address });
  }
}

/** @param {BaseMapData} source @param {Tile} tile */
function addressOf(source, tile, coarser = 0) {
  const { z, x, y } = tile;
  /** @type {Record<string, number>} */
  const numbers = { z: z - coarser, x: x >> coarser, y: y >> coarser };
  return source.address.replace(/{([zxy])}/g, (_, name) => String(numbers[name]));
}
