// A link's facts in words, for its card.

import { isRefused, missesALimit } from "./band.js";
import { channelName, countOf, distanceText, joined } from "./words.js";

/** @import { Band } from "./band.js" */
/** @import { End, Facts, Link } from "./types.js" */

/** @type {Record<string, string | undefined>} */
const HEIGHT_REFERENCES = { ground: " above ground", sea_level: " above sea level" };
/** @type {Record<string, string | undefined>} */
const ENVELOPES = { f699: "ITU-R F.699", f1245: "ITU-R F.1245", s465: "ITU-R S.465" };

/** @param {Link} link */
export function outcomeOf(link) {
  const { facts, style } = link;
  if (facts.outcome === "incumbent") return facts.impaired ? "Incumbent, impaired" : "Incumbent";
  if (!isRefused(link)) return style.label;
  if (facts.waiting) return facts.dry_run ? "Would wait for room" : style.label;
  const verdict = facts.dry_run ? "Would be refused" : "Refused";
  return `${style.judged ? verdict : "Bad row"}: ${style.label.toLowerCase()}`;
}

/** The power at which a refused link would fit, as a sentence, or an empty one. @param {Link} link */
export function remedyOf({ facts, channel }) {
  const { fits_at_dbm: dbm, fits_low_mhz: low = 0, fits_high_mhz: high = 0 } = facts;
  if (dbm === undefined) return "";
  const where = low === channel?.low && high === channel.high ? "" : ` on ${channelName({ low, high })}`;
  return `It would fit at ${dbm} dBm${where}, if it were offered by itself.`;
}

/**
 * How the reserve bears on the figures of a link's card, as a sentence, or an empty one.
 * @param {Band} band
 * @param {Link} link
 */
export function reserveText(band, link) {
  const { admission_margin_db: marginDb, budget_share: share = 1, min_room_dbm: roomDbm } = band.data.reserve;
  const ofBudget = share < 1 && `one batch may take only ${rounded(100 * share, "%")} of what is left of a link's budget`;
  const ofNewLinks = [
    marginDb && `a new link needs ${marginDb} dB more than its least SINR`,
    roomDbm !== undefined && `a new link must be able to bear ${rounded(roomDbm, " dBm")} more interference`,
  ];
  if (!isRefused(link)) {
    return link.facts.outcome === "incumbent" && "budget_used" in link.facts && ofBudget ? `There is a reserve: ${ofBudget}.` : "";
  }
  if (!missesALimit(link)) return "";
  const blocker = band.blockerOf(link);
  // A grant that blocks it may be of the same batch, and so a new link itself, or an older one.
  const isIncumbent = blocker?.facts.outcome === "incumbent";
  const rules = joined(blocker === link ? ofNewLinks : isIncumbent ? [ofBudget] : [ofBudget, ...ofNewLinks], ", and ");
  return rules && `The limit includes the reserve: ${rules}.`;
}

/** A number without needless zeros, and its unit. @param {number | undefined} value @param {string} unit */
function rounded(value, unit, digits = 1) {
  return value === undefined ? "" : `${Number(value.toFixed(digits))}${unit}`;
}

/** A number with one decimal, and its unit. @param {number | undefined} value @param {string} unit */
function tenths(value, unit, factor = 1) {
  return value === undefined ? "" : `${(value * factor).toFixed(1)}${unit}`;
}

/** A radio's id, position and height, a line each. @param {Facts} facts @param {End} end */
function radioText(facts, end) {
  /** @param {string[]} parts */
  const pair = (...parts) => parts.some(Boolean) && parts.map((part) => part || "?").join(", ");
  const position =
    pair(rounded(facts[`${end}_lat`], "°", 6), rounded(facts[`${end}_lon`], "°", 6)) ||
    pair(rounded(facts[`${end}_x_m`], " m", 2), rounded(facts[`${end}_y_m`], " m", 2));
  const reference = HEIGHT_REFERENCES[facts[`${end}_height_reference`] ?? ""];
  const heightM = facts[`${end}_z_m`] ?? facts[`${end}_height_m`];
  const [radiusM, corners, more] = [facts[`${end}_radius_m`], facts[`${end}_corner_count`], facts[`${end}_more_count`]];
  const lines = [
    facts[`${end}_id`],
    corners ? `anywhere in a polygon of ${countOf(corners, "corner")}` : position,
    radiusM && `anywhere within ${distanceText(radiusM)}`,
    (reference || heightM) && rounded(heightM, ` m${reference ?? " high"}`),
    `${end}_indoor_loss_db` in facts && `indoors, behind ${rounded(facts[`${end}_indoor_loss_db`], " dB")}`,
    more && `and ${more.toLocaleString("en")} more`,
  ];
  return joined(lines, "\n");
}

/** An antenna, and on a second line its radio's mask. @param {Facts} facts @param {End} end */
function antennaText(facts, end) {
  const [pattern, envelope, widthDeg] = [facts[`${end}_pattern`], facts[`${end}_envelope`], facts[`${end}_beamwidth_deg`]];
  const isDirectional = pattern || envelope || (widthDeg && widthDeg < 360);
  const gain = rounded(facts[`${end}_gain_dbi`], " dBi");
  const [azimuth, elevation] = [rounded(facts[`${end}_azimuth_deg`], "°"), rounded(facts[`${end}_elevation_deg`], "°")];
  const parts = [
    gain,
    isDirectional ? (pattern ?? ENVELOPES[envelope ?? ""] ?? rounded(widthDeg, "° wide")) : gain && "omnidirectional",
    rounded(facts[`${end}_vertical_beamwidth_deg`], "° tall"),
    isDirectional && azimuth && `azimuth ${azimuth}`,
    facts[`${end}_sweep_deg`] && `sweeps ${rounded(facts[`${end}_sweep_deg`], "°")}`,
    elevation && `elevation ${elevation}`,
  ];
  const mask = end === "tx" ? facts.emission_mask : facts.receiver_mask;
  return joined([joined(parts, ", "), mask && `${mask} mask`], "\n");
}

/**
 * Pairs of a name and a text.
 * @param {Band} band
 * @param {Link} link
 */
export function factRows(band, link) {
  const { facts } = link;
  const lengthM = link.placed ? Math.hypot(link.x2 - link.x1, link.y2 - link.y1) : 0;
  // A dry run does not tell the SINR that it would leave to the links on air, and may not tell their budgets.
  const before = band.data.dry_run && !facts.dry_run ? " before" : "";
  const isForecast = "budget_used_before" in facts;
  const rows = {
    "Id": facts.name ? link.id : "",
    [`SINR${before}`]: tenths(facts.sinr_db, " dB"),
    "Missed by": tenths(facts.shortfall_db, " dB").replace(/^0\.0/, "under 0.1"),
    "Fails at": facts.blocking_radio ?? "",
    "Least SINR": tenths(facts.min_sinr_db, " dB"),
    [`Budget used${isForecast ? " after" : before}`]: tenths(facts.budget_used, "%", 100),
    ...(isForecast && { "Budget used before": tenths(facts.budget_used_before, "%", 100) }),
    "Nearest its limit": facts.nearest_limit ?? "",
    "Interference cap": tenths(facts.max_interference_dbm, " dBm"),
    "Cap holds": facts.cap_probability ? `${rounded(100 * facts.cap_probability, "%")} of the time` : "",
    "Power": facts.outcome === "waiting" ? "" : tenths(facts.power_dbm, " dBm"),
    "Full power": tenths(facts.full_power_dbm, " dBm"),
    "Least power": tenths(facts.min_power_dbm, " dBm"),
    "Channel": link.channel ? channelName(link.channel) : "",
    "Duty cycle": tenths(facts.duty_cycle, "%", 100),
    "Length": lengthM ? distanceText(lengthM) : "",
    "Transmitter": radioText(facts, "tx"),
    "Sends with": antennaText(facts, "tx"),
    "Receiver": radioText(facts, "rx"),
    "Listens with": antennaText(facts, "rx"),
    "Weight": String(facts.weight ?? ""),
    "Choice group": facts.choice_group ?? "",
    "Cell": facts.cell ?? "",
    "Bundle": facts.bundle ?? "",
    "Owner": facts.owner ?? "",
    "Adaptive": facts.adaptive ? "yes" : "",
    "Starts": facts.start_time ?? "",
    "Ends": facts.end_time ?? "",
    "Expires": facts.expire_time ?? "",
  };
  return Object.entries(rows).filter(([, text]) => text);
}
