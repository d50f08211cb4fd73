// The base map: Web Mercator tiles, bent to the map's own projection.

const TILE_PX = 256;
const DEEPEST_ZOOM = 19;
const MOST_TILES_SHOWN = 400;
const MOST_TILES_KEPT = 1000;
// Tiles are asked for only once the view has been still for this long.
const REST_MS = 150;
// The far side of the Earth is torn around the map's rim, and is left out.
const FARTHEST_M = 12e6;
const EQUATOR_M = 2 * Math.PI * 6378137;

/** A longitude and a latitude, in radians, as metres east and north. The formula of projection.py. */
function project(longitude, latitude) {
  const { middle_m: middle, axes } = data.base_map;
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

/** Where a point of a tile is on screen, or null if it is too far round the Earth.
 * `right` and `down` go from 0 to 1 across the tile. */
function pixelOfTile(view, { z, x, y }, right, down) {
  const turn = (steps) => 2 * Math.PI * (steps / 2 ** z - 0.5);
  const [east, north] = project(turn(x + right), Math.atan(Math.sinh(-turn(y + down))));
  return Math.hypot(east, north) > FARTHEST_M ? null : [view.screenX(east), view.screenY(north)];
}

/** The tiles that cover the view, at the zoom whose pixels are nearest to the screen's. */
function tilesInView(view) {
  // Mercator's pixels shrink with the cosine of the latitude, which is the north axis's z.
  const worldPx = EQUATOR_M * Math.max(data.base_map.axes[1][2], 0.1) * view.pixelsPerM;
  const zoom = Math.min(Math.max(Math.round(Math.log2(worldPx / TILE_PX)), 2), DEEPEST_ZOOM);
  const quarters = ({ z, x, y }) => [0, 1, 2, 3].map((n) => ({ z: z + 1, x: 2 * x + (n % 2), y: 2 * y + (n >> 1) }));
  const meetsView = (tile) => {
    const points = [0, 0.5, 1].flatMap((right) => [0, 0.5, 1].map((down) => pixelOfTile(view, tile, right, down))).filter(Boolean);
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

/** One of a tile's `cells` by `cells` parts as a parallelogram on screen, and how far off its last corner then is. */
function cornersOf(view, tile, column, row, cells) {
  const corners = [0, 1, 2, 3].map((n) => pixelOfTile(view, tile, (column + (n % 2)) / cells, (row + (n >> 1)) / cells));
  if (corners.includes(null)) return null;
  const [origin, ...others] = corners;
  const [across, down, last] = others.map(([x, y]) => [x - origin[0], y - origin[1]]);
  return { origin, across, down, skewPx: Math.hypot(last[0] - across[0] - down[0], last[1] - across[1] - down[1]) };
}

/** Paints a tile in cells that are each as good as flat. `image` is its own, or that of `coarser` zooms before. */
function paintTile(context, view, tile, image, coarser) {
  const whole = cornersOf(view, tile, 0, 0, 1);
  const cells = whole ? Math.min(Math.ceil(Math.sqrt(whole.skewPx / 1.5)) || 1, 12) : 12;
  const parts = 2 ** coarser;
  const side = image.naturalWidth / parts / cells;
  for (let cell = 0; cell < cells * cells; cell++) {
    const [column, row] = [cell % cells, Math.floor(cell / cells)];
    const corners = cornersOf(view, tile, column, row, cells);
    if (!corners) continue;
    const { origin, across, down, skewPx } = corners;
    const source = [((tile.x % parts) * cells + column) * side, ((tile.y % parts) * cells + row) * side, side, side];
    context.save();
    context.transform(...across, ...down, ...origin);
    // A little overlap hides the seams.
    context.drawImage(image, ...source, 0, 0, ...[across, down].map((edge) => 1 + (1 + skewPx) / Math.hypot(...edge)));
    context.restore();
  }
}

/** Fetches and paints the tiles. It fetches nothing until it is asked to paint. */
class BaseMap {
  #images = new Map();
  #failed = new Set();
  #wanted = [];
  #timer;
  #onArrival;

  constructor(onArrival) {
    this.#onArrival = onArrival;
  }

  paint(context, view) {
    this.#wanted = tilesInView(view);
    for (const tile of this.#wanted) {
      // A coarser tile stands in for one that has not come, or that the server does not have.
      for (let coarser = 0; coarser <= tile.z; coarser++) {
        const image = this.#images.get(addressOf(tile, coarser));
        if (!(image?.complete && image.naturalWidth)) continue;
        paintTile(context, view, tile, image, coarser);
        break;
      }
    }
    const allFailed = this.#wanted.length && this.#wanted.every((tile) => this.#failed.has(addressOf(tile)));
    byId("tile-trouble").textContent = allFailed ? `No tiles came from ${data.base_map.origin}.` : "";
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
    for (const address of this.#wanted.map((tile) => addressOf(tile))) {
      const image = this.#images.get(address) ?? this.#load(address);
      // The map's order is that of the last use.
      this.#images.delete(address);
      this.#images.set(address, image);
    }
    for (const address of [...this.#images.keys()].slice(0, -MOST_TILES_KEPT)) this.#images.delete(address);
  }

  #load(address) {
    const onerror = () => {
      this.#failed.add(address);
      this.#onArrival();
    };
    return element("img", { onload: this.#onArrival, onerror, src: address });
  }
}

function addressOf({ z, x, y }, coarser = 0) {
  const numbers = { z: z - coarser, x: x >> coarser, y: y >> coarser };
  return data.base_map.address.replace(/{([zxy])}/g, (_, name) => numbers[name]);
}
