// Numbers and channels as people read them.

/** @import { Channel } from "./types.js" */

/** @param {number} number @param {string} noun */
export function countOf(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** @param {number} metres */
export function distanceText(metres) {
  return metres < 1000 ? `${metres.toFixed(metres < 10 ? 1 : 0)} m` : `${(metres / 1000).toFixed(1)} km`;
}

/** A share of a budget. @param {number} share */
export function shareText(share) {
  if (share >= 10) return `${(10 * Math.log10(share)).toFixed(1)} dB over`;
  return share < 0.001 ? "under 0.1%" : `${(100 * share).toFixed(1)}%`;
}

/** @param {Channel} channel */
export function channelName({ low, high }) {
  return `${Number(low.toPrecision(10))} to ${Number(high.toPrecision(10))} MHz`;
}

/** The parts that are not empty, joined. @param {unknown[]} parts @param {string} joint */
export function joined(parts, joint) {
  return parts.filter(Boolean).join(joint);
}
