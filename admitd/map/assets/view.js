// Which part of the world is on screen.

/** @import { Line, Link, Point, Segment } from "./types.js" */

const SMALLEST_SPAN_M = 10;
const PIXELS_PER_M_RANGE = [1e-6, 500];
const CLEARANCE_PX = 40;

/** Never changed once made, so a picture can remember the view that it was painted for. */
export class View {
  /** @param {number} width @param {number} height */
  constructor(width, height, middleX = 0, middleY = 0, pixelsPerM = 1) {
    this.width = width;
    this.height = height;
    this.middleX = middleX;
    this.middleY = middleY;
    this.pixelsPerM = pixelsPerM;
  }

  /** @param {number} x */
  screenX(x) {
    return this.width / 2 + (x - this.middleX) * this.pixelsPerM;
  }

  /** @param {number} y */
  screenY(y) {
    return this.height / 2 - (y - this.middleY) * this.pixelsPerM;
  }

  /** Both ends of a link, in pixels. @param {Segment} link @returns {[Point, Point]} */
  endsOf(link) {
    const { x1, y1, x2, y2 } = link;
    return [[this.screenX(x1), this.screenY(y1)], [this.screenX(x2), this.screenY(y2)]];
  }

  /** @param {number} width @param {number} height */
  resized(width, height) {
    return new View(width, height, this.middleX, this.middleY, this.pixelsPerM);
  }

  /** @param {number} right @param {number} down */
  panned(right, down) {
    const scale = this.pixelsPerM;
    return new View(this.width, this.height, this.middleX - right / scale, this.middleY + down / scale, scale);
  }

  /** Keeps the place under the pixel (x, y) where it is. @param {number} factor */
  zoomed(factor, x = this.width / 2, y = this.height / 2) {
    const [least, most] = PIXELS_PER_M_RANGE;
    const scale = Math.min(Math.max(this.pixelsPerM * factor, least), most);
    const [right, down] = [x - this.width / 2, y - this.height / 2];
    const { middleX, middleY } = this.panned(-right, -down);
    return new View(this.width, this.height, middleX, middleY, scale).panned(right, down);
  }

  /** Shows `shown` whole, in the left `width` pixels. @param {Segment[]} shown @returns {View} */
  fitted(shown, { width = this.width, leastSpanM = SMALLEST_SPAN_M, marginPx = 60 } = {}) {
    let [west, east, south, north] = [Infinity, -Infinity, Infinity, -Infinity];
    for (const { x1, y1, x2, y2 } of shown.filter((link) => link.placed).flatMap((link) => (link.more ? [link, ...link.more] : link))) {
      [west, east] = [Math.min(west, x1, x2), Math.max(east, x1, x2)];
      [south, north] = [Math.min(south, y1, y2), Math.max(north, y1, y2)];
    }
    if (west > east) return this;
    /** @param {number} pixels */
    const room = (pixels) => Math.max(pixels - 2 * marginPx, pixels * 0.6, 1);
    const scale = Math.min(
      room(width) / Math.max(east - west, leastSpanM),
      room(this.height) / Math.max(north - south, leastSpanM),
    );
    const centred = new View(this.width, this.height, (west + east) / 2, (south + north) / 2, scale);
    return centred.panned((width - this.width) / 2, 0);
  }

  /**
   * Moves what is on screen of a link into the left `width` pixels, shrinking it if it must.
   * @param {Segment} link
   * @param {number} width
   * @returns {View}
   */
  clearing(link, width) {
    const line = link.placed && this.clipped(link);
    if (!line || width >= this.width) return this;
    const [left, right] = [Math.min(line[0], line[2]), Math.max(line[0], line[2])];
    if (right <= width - CLEARANCE_PX) return this;
    // More of a link that runs off the screen would come into view, so all of it has to fit.
    const end = Math.max(...this.endsOf(link).map(([x]) => x));
    const factor = Math.min(1, (width - 2 * CLEARANCE_PX) / (end - left));
    return this.zoomed(factor, end, (line[1] + line[3]) / 2).panned(width - CLEARANCE_PX - end, 0);
  }

  /**
   * The part of a link that is on screen, in pixels, or null. Dashing the rest would take long.
   * @param {Segment} link
   * @returns {Line | null}
   */
  clipped(link) {
    const [x, y] = [this.screenX(link.x1), this.screenY(link.y1)];
    const [dx, dy] = [this.screenX(link.x2) - x, this.screenY(link.y2) - y];
    let [from, to] = [0, 1];
    /** @param {number} start @param {number} step @param {number} size */
    const keepWithin = (start, step, size) => {
      const [low, high] = [(-20 - start) / step, (size + 20 - start) / step];
      from = Math.max(from, Math.min(low, high));
      to = Math.min(to, Math.max(low, high));
    };
    keepWithin(x, dx, this.width);
    keepWithin(y, dy, this.height);
    return from <= to ? [x + from * dx, y + from * dy, x + to * dx, y + to * dy] : null;
  }

  /**
   * The links that a click at the pixel (x, y) may mean, likeliest first.
   * @param {Link[]} shown
   * @param {number} x
   * @param {number} y
   * @param {number} reachPx
   */
  linksAt(shown, x, y, reachPx) {
    /** @param {Segment} line */
    const distanceTo = (line) => {
      const [endX, endY] = [this.screenX(line.x2) - x, this.screenY(line.y2) - y];
      const [dx, dy] = [this.screenX(line.x1) - x - endX, this.screenY(line.y1) - y - endY];
      const along = Math.min(Math.max(-(endX * dx + endY * dy) / (dx * dx + dy * dy) || 0, 0), 1);
      const [gapX, gapY] = [endX + along * dx, endY + along * dy];
      if (gapX * gapX + gapY * gapY > reachPx ** 2) return Infinity;
      // A mark beats a line that passes through it.
      return Math.min(Math.hypot(gapX, gapY), Math.hypot(endX, endY) - reachPx);
    };
    const near = [];
    for (const link of shown) {
      let distance = distanceTo(link);
      for (const line of link.more ?? []) distance = Math.min(distance, distanceTo(line));
      // A link beats those that it is drawn over.
      if (distance < Infinity) near.push({ link, rank: distance + link.style.rank / 2 });
    }
    return near.sort((a, b) => a.rank - b.rank).map(({ link }) => link);
  }
}
