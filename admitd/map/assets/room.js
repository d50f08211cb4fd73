// The layer of `admitd room --map`: its picture, its legend, and what it says of one place.

import { Band } from "./band.js";
import { byId, element, sizedContext } from "./dom.js";
import { groundLayer, paintSquare } from "./ground.js";
import { channelName, countOf } from "./words.js";

/** @import { Channel, Context, RoomData, RoomSheet, Segment } from "./types.js" */
/** @import { View } from "./view.js" */

/** The channels that have a picture of their own, in the order of `by_channel`. @param {RoomData} room @returns {Channel[]} */
export function roomChannels(room) {
  return room.by_channel.map(({ places }) => ({ low: places.low_mhz[0], high: places.high_mhz[0] }));
}

/** @param {Context} context @param {number} x @param {number} y */
function paintCrossHair(context, x, y) {
  context.beginPath();
  context.arc(x, y, 5, 0, 2 * Math.PI);
  for (const [dx, dy] of [[9, 0], [0, 9]]) {
    context.moveTo(x - dx, y - dy);
    context.lineTo(x + dx, y + dy);
  }
  context.lineWidth = 1.5;
  context.stroke();
}

/** What a link may do in one cell, in words. @param {Band} band @param {RoomSheet} sheet @param {number} cell */
function placeText(band, { places }, cell) {
  const blockerId = places.blocking_link_id[cell];
  const blocker = band.withId(blockerId);
  if (!places.fitting_channels[cell]) return `no room. ${Band.naming(places.detail[cell], [blocker])}`;
  const [least, most] = [places.min_power_dbm[cell], places.max_power_dbm[cell]];
  const from = least === null ? "up" : `from ${least} up`;
  const powers = most !== null ? `${from} to ${most} dBm` : least !== null ? `${least} dBm or more` : "any power";
  const [low, high, spacing] = [places.low_mhz[cell], places.high_mhz[cell], places.duplex_spacing_mhz[cell]];
  const back = spacing ? ` and back on ${channelName({ low: low + spacing, high: high + spacing })}` : "";
  const limit = blockerId && `, limited by ${blocker?.name ?? blockerId}`;
  const others = places.fitting_channels[cell] - 1;
  return `${powers} on ${channelName({ low, high })}${back}${limit}.${others ? ` It also fits on ${countOf(others, "other channel")}.` : ""}`;
}

export class RoomLayer {
  #room;
  #sheet;
  /** @type {Map<RoomSheet, HTMLImageElement>} */
  #images;

  /** @param {RoomData} room @param {() => void} repaint */
  constructor(room, repaint) {
    this.#room = room;
    this.#sheet = room.best;
    const sheets = [room.best, ...room.by_channel];
    this.#images = new Map(sheets.map((sheet) => [sheet, element("img", { onload: repaint, src: sheet.image })]));
    const { west_m: west, north_m: north, side_m: side, own_m: own } = room;
    /** @type {Segment} The square from corner to corner, so that a view can be fitted to it. */
    this.extent = { placed: true, x1: west, y1: north, x2: west + side, y2: north - side };
    /** @param {Context} context @param {View} view */
    const paint = (context, view) => {
      context.imageSmoothingEnabled = false;
      const image = this.#images.get(this.#sheet);
      if (image) paintSquare(context, view, image, room);
      paintCrossHair(context, view.screenX(own[0]), view.screenY(own[1]));
    };
    this.paint = groundLayer("room", paint, (isOn) => {
      byId("room-legend").hidden = !isOn;
      repaint();
    });
  }

  /** Colours each cell by one channel or, with none, by its best. @param {Channel | null} channel */
  showChannel(channel) {
    const { title, shades, best, by_channel: sheets } = this.#room;
    const index = roomChannels(this.#room).findIndex(({ low, high }) => low === channel?.low && high === channel.high);
    this.#sheet = sheets[index] ?? best;
    const rows = shades.map(({ label, colour }, number) => {
      const [patch, share] = [element("span", { className: "patch" }), this.#sheet.shares[number]];
      patch.style.background = colour;
      const percent = share > 0 && share < 0.005 ? "<1" : Math.round(100 * share);
      return element("li", {}, patch, label, element("span", { className: "count" }, `${percent}%`));
    });
    const mark = element("canvas", { className: "swatch" });
    paintCrossHair(sizedContext(mark, 36, 22), 18, 11);
    const key = element("ul", {}, ...rows.reverse(), element("li", {}, mark, "Where the file has it"));
    byId("room-legend").replaceChildren(element("h3", {}, channel ? `${title}, on ${channelName(channel)}` : title), key);
    byId("place").hidden = true;
  }

  /** Tells of the cell under the pixel (x, y). @param {Band} band @param {View} view @param {number} x @param {number} y */
  tellOf(band, view, x, y) {
    const { west_m: west, north_m: north, side_m: side, cells_a_side: size, positions } = this.#room;
    const cellPx = (side * view.pixelsPerM) / size;
    const [column, row] = [x - view.screenX(west), y - view.screenY(north)].map((px) => Math.floor(px / cellPx));
    const [line, cell] = [byId("place"), row * size + column];
    line.hidden = !byId("show-room", HTMLInputElement).checked || Math.min(column, row) < 0 || Math.max(column, row) >= size;
    line.textContent = line.hidden ? "" : `At ${positions[cell]}: ${placeText(band, this.#sheet, cell)}`;
  }
}
