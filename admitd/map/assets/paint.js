// How links look on a canvas.

import { INK, element, sizedContext } from "./dom.js";
import { paintAreasAndSweeps, paintSpot, spokesOf } from "./shapes.js";

/** @import { Context, Highlight, Line, Link, Point, Style } from "./types.js" */
/** @import { View } from "./view.js" */

const LINKS_PER_STEP = 100;
const MOST_NAMES = 20;
const BEAM_COLOUR = "#7a3fd1";
const INTERFERENCE_COLOUR = "#c2185b";
const NARROWEST_BEAM_DEG = 1;

/** @param {Context} context @param {Style} style @param {Line} line @param {number} [size] @param {Path2D} [ring] */
function paintLink(context, style, line, size = 1, ring) {
  const [x1, y1, x2, y2] = line;
  if (x1 !== x2 || y1 !== y2) {
    context.strokeStyle = style.colour;
    context.lineWidth = style.line_width * size;
    context.setLineDash(style.dash);
    context.beginPath();
    context.moveTo(x1, y1);
    context.lineTo(x2, y2);
    context.stroke();
    context.setLineDash([]);
  }
  context.save();
  context.transform(size, 0, 0, size, x2, y2);
  context.fillStyle = style.colour;
  context.fill(style.path);
  context.strokeStyle = "#fff";
  context.lineWidth = 0.8;
  context.stroke(style.path);
  if (ring) paintRing(context, ring);
  context.restore();
}

/** Paints a link's areas, sweeps and further radios. @param {Context} context @param {View} view @param {Link} link */
function paintShapes(context, view, link, isLarge = false) {
  paintAreasAndSweeps(context, view, link, isLarge ? 3 : 1.5);
  for (const spoke of link.shapes ? spokesOf(link.shapes) : []) {
    const line = view.clipped(spoke);
    if (line) paintLink(context, link.style, line, isLarge ? 1.2 : 0.7);
  }
}

/** @param {Context} context @param {Path2D} ring */
function paintRing(context, ring) {
  context.strokeStyle = INK;
  context.lineWidth = 1.5;
  context.stroke(ring);
}

/**
 * Paints `shown` in order, pausing often so that the caller can spread the work over frames.
 * @param {Context} context
 * @param {View} view
 * @param {Link[]} shown
 * @param {boolean} withNames
 */
export function* paintLinks(context, view, shown, withNames) {
  /** @type {[Link, Line][]} */
  const visible = [];
  for (const [index, link] of shown.entries()) {
    const line = view.clipped(link);
    if (line) visible.push([link, line]);
    if (index % (50 * LINKS_PER_STEP) === 0) yield;
  }
  const shaped = shown.filter((link) => link.shapes);
  for (const [index, link] of shaped.entries()) {
    paintShapes(context, view, link);
    if (index % 5 === 0) yield;
  }
  /** The rule of crowd_scale in legend.py. @param {number} count */
  const crowdScale = (count) => Math.min(1, Math.max(0.45, (400 / count) ** 0.25));
  const prominent = visible.filter(([link]) => link.style.prominent);
  for (const [index, [link, line]] of visible.entries()) {
    const size = crowdScale(link.style.prominent ? prominent.length : visible.length);
    paintLink(context, link.style, line, size, link.ring);
    if (index % LINKS_PER_STEP === 0) yield;
  }
  for (const { shapes } of shaped) if (shapes?.spot && shapes.shows_spot) paintSpot(context, view, shapes.spot);
  if (withNames && prominent.length <= MOST_NAMES) paintNames(context, view, prominent.reverse());
}

/**
 * Names links beside their marks, leaving out a name that would cover an earlier one.
 * @param {Context} context
 * @param {View} view
 * @param {[Link, Line][]} named
 */
function paintNames(context, view, named) {
  /** @type {number[][]} */
  const taken = [];
  for (const [link] of named) {
    const [x, y] = [view.screenX(link.x2), view.screenY(link.y2)];
    /** @param {number[]} other */
    const covers = ([otherX, otherY]) => Math.abs(otherX - x) < 110 && Math.abs(otherY - y) < 18;
    if (x < 0 || x > view.width || taken.some(covers)) continue;
    taken.push([x, y]);
    paintLabel(context, view, link.name, x, y - 14, "12px");
  }
}

/**
 * Paints links large, on a halo, each with a label beside its mark.
 * @param {Context} context
 * @param {View} view
 * @param {Highlight[]} highlights
 */
export function paintHighlights(context, view, highlights) {
  const visible = highlights.flatMap((highlight) => {
    const line = highlight.link.placed && view.clipped(highlight.link);
    return line ? [{ ...highlight, line }] : [];
  });
  context.save();
  Object.assign(context, { strokeStyle: "#bdf0eeb0", lineWidth: 16, lineCap: "round" });
  for (const { line: [x1, y1, x2, y2] } of visible) {
    context.stroke(new Path2D(`M${x1} ${y1}L${x2} ${y2}m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0`));
  }
  context.restore();
  for (const { link } of highlights) paintShapes(context, view, link, true);
  const chosen = highlights.find(({ isChosen }) => isChosen)?.link;
  if (chosen) paintBeams(context, view, chosen);
  const spot = chosen?.shapes?.spot;
  for (const { link, reaches } of highlights) if (reaches) paintInterference(context, view, link, reaches, spot?.[0]);
  if (spot) paintSpot(context, view, spot);
  for (const { link, line } of visible) {
    const colour = link.style.dash.length ? INK : link.style.colour;
    paintLink(context, { ...link.style, colour }, line, 1.4, link.ring);
  }
  for (const { label, below, line } of visible) {
    paintLabel(context, view, label, line[2], line[3] + (below ? 30 : -22), "600 13px");
  }
}

/**
 * Paints a dotted line from one link's transmitter to another's receiver.
 * @param {Context} context
 * @param {View} view
 * @param {Link} sender
 * @param {Link} hearer
 * @param {Point} [place] Which of the hearer's places, if it has several.
 */
function paintInterference(context, view, sender, hearer, [x2, y2] = [hearer.x2, hearer.y2]) {
  const line = sender.placed && hearer.placed && view.clipped({ ...sender, x2, y2 });
  if (!line) return;
  context.save();
  Object.assign(context, { strokeStyle: INTERFERENCE_COLOUR, lineWidth: 2.5, lineCap: "round" });
  context.setLineDash([0, 6]);
  context.stroke(new Path2D(`M${line[0]} ${line[1]}L${line[2]} ${line[3]}`));
  context.restore();
}

/**
 * Paints each directional antenna's half-power beam as a wedge that fades. Its length means nothing.
 * @param {Context} context
 * @param {View} view
 * @param {Link} link
 */
function paintBeams(context, view, link) {
  const ends = view.endsOf(link);
  const reachPx = Math.min(Math.max(1.3 * Math.hypot(ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]), 160), 2000);
  for (const [end, bearingDeg, widthDeg] of link.beams) {
    const [x, y] = ends[end];
    const [middle, half] = [bearingDeg - 90, Math.max(widthDeg, NARROWEST_BEAM_DEG) / 2].map((deg) => (deg * Math.PI) / 180);
    const fade = context.createRadialGradient(x, y, 0, x, y, reachPx);
    fade.addColorStop(0, `${BEAM_COLOUR}70`);
    fade.addColorStop(1, `${BEAM_COLOUR}00`);
    context.beginPath();
    context.moveTo(x, y);
    context.arc(x, y, reachPx, middle - half, middle + half);
    context.closePath();
    Object.assign(context, { fillStyle: fade, strokeStyle: fade, lineWidth: 1 });
    context.fill();
    context.stroke();
  }
}

/**
 * Centres text on x, as far as the edges of the map allow.
 * @param {Context} context
 * @param {View} view
 * @param {string} label
 * @param {number} x
 * @param {number} y
 * @param {string} font
 */
function paintLabel(context, view, label, x, y, font) {
  const text = label.length > 44 ? `${label.slice(0, 43)}…` : label;
  context.save();
  Object.assign(context, { font: `${font} system-ui, sans-serif`, textAlign: "center", lineJoin: "round" });
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 4, fillStyle: INK });
  const half = context.measureText(text).width / 2 + 6;
  const middle = Math.min(Math.max(x, half), view.width - half);
  context.strokeText(text, middle, y);
  context.fillText(text, middle, y);
  context.restore();
}

/** A small picture of a style. @param {Style} style */
export function swatch(style) {
  const canvas = element("canvas", { className: "swatch" });
  paintLink(sizedContext(canvas, 36, 22), style, [2, 11, 25, 11]);
  return canvas;
}

/** A small picture of an impaired incumbent's ring. @param {Path2D} ring */
export function ringSwatch(ring) {
  const canvas = element("canvas", { className: "swatch" });
  const context = sizedContext(canvas, 36, 22);
  context.translate(25, 11);
  paintRing(context, ring);
  return canvas;
}
