// A path seen from the side: the ground, both antennas and the line of sight between them.

import { INK, element, sizedContext } from "./dom.js";
import { distanceText } from "./words.js";

/** @import { Context, Link, Profile } from "./types.js" */

const PROFILE_PX = { width: 306, height: 130, top: 18, bottom: 6, side: 6 };
const LIGHT_M_PER_US = 299.792458;

/**
 * The picture of one of a link's profiles, with a caption that says whether the path is clear.
 * @param {Link} link
 * @param {Profile} profile
 */
export function profileFigure(link, profile) {
  const { clearance_m: clearance, length_m: length } = profile;
  const metres = Math.abs(clearance).toFixed(Math.abs(clearance) < 10 ? 1 : 0);
  const verdict = clearance >= 0 ? `clears the ground by ${metres} m` : `is blocked by ${metres} m of ground`;
  const caption = `Over ${distanceText(length)}, the line of sight ${verdict}.`;
  const canvas = element("canvas", { role: "img", ariaLabel: caption });
  const wavelengthM = link.channel ? (2 * LIGHT_M_PER_US) / (link.channel.low + link.channel.high) : 0;
  paintProfile(sizedContext(canvas, PROFILE_PX.width, PROFILE_PX.height), profile, wavelengthM);
  return element("figure", {}, canvas, element("figcaption", { className: "muted small" }, caption));
}

/**
 * The ground is raised by the Earth's bulge, so that the ray is straight. Around it lies its first Fresnel zone.
 * @param {Context} context
 * @param {Profile} profile
 * @param {number} wavelengthM
 */
function paintProfile(context, profile, wavelengthM) {
  const { length_m: length, antennas_m: [start, end], bulge_m: bulge, clearance_m: clearance } = profile;
  const { width, height, top, bottom, side } = PROFILE_PX;
  const shares = profile.ground_m.map((_, index) => index / (profile.ground_m.length - 1));
  const ground = shares.map((share, index) => profile.ground_m[index] + 4 * bulge * share * (1 - share));
  /** @param {number} sign */
  const zone = (sign) =>
    shares.map((share) => start + share * (end - start) + sign * Math.sqrt(wavelengthM * length * share * (1 - share)));
  const [lowest, highest] = [Math.min(...ground), Math.max(...ground, start, end)];
  /** @param {number} share */
  const x = (share) => side + share * (width - 2 * side);
  /** @param {number} metres */
  const y = (metres) => height - bottom - ((metres - lowest) / Math.max(highest - lowest, 10)) * (height - top - bottom);
  /** @param {number[]} heights */
  const line = (heights) => heights.map((metres, index) => `${x(shares[index])} ${y(metres)}`).join("L");
  const colour = clearance >= 0 ? "#0a66c2" : "#cc4c02";

  context.fillStyle = "#d9d2b8";
  context.fill(new Path2D(`M${line(ground)}V${height}H${side}Z`));
  context.strokeStyle = "#8a8062";
  context.stroke(new Path2D(`M${line(ground)}`));
  context.fillStyle = `${colour}26`;
  context.fill(new Path2D(`M${line(zone(1))}ZM${line(zone(-1))}Z`));
  Object.assign(context, { strokeStyle: colour, lineWidth: 1.5 });
  context.stroke(new Path2D(`M${x(0)} ${y(start)}L${x(1)} ${y(end)}`));
  Object.assign(context, { strokeStyle: INK, fillStyle: INK, lineWidth: 2, font: "11px system-ui, sans-serif" });
  context.stroke(new Path2D(`M${x(0)} ${y(ground[0])}V${y(start) - 2}M${x(1)} ${y(ground[ground.length - 1])}V${y(end) - 2}`));
  context.fillText(`Transmitter, ${Math.round(start).toLocaleString("en")} m`, 0, 11);
  context.textAlign = "right";
  context.fillText(`Receiver, ${Math.round(end).toLocaleString("en")} m`, width, 11);
}
