// How links look on a canvas.

const LINKS_PER_STEP = 100;
const MOST_NAMES = 20;
const BEAM_COLOUR = "#7a3fd1";
const NARROWEST_BEAM_DEG = 1;

function paintLink(context, style, [x1, y1, x2, y2], size = 1, impaired = false) {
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
  if (impaired) paintRing(context);
  context.restore();
}

function paintRing(context) {
  context.strokeStyle = ring.colour;
  context.lineWidth = 1.5;
  context.stroke(ring.shape);
}

/** Paints `shown` in order, pausing often so that the caller can spread the work over frames. */
function* paintLinks(context, view, shown, withNames) {
  const visible = [];
  for (const [index, link] of shown.entries()) {
    const line = view.clipped(link);
    if (line) visible.push([link, line]);
    if (index % (50 * LINKS_PER_STEP) === 0) yield;
  }
  // The rule of crowd_scale in legend.py.
  const crowdScale = (count) => Math.min(1, Math.max(0.45, (400 / count) ** 0.25));
  const prominent = visible.filter(([link]) => link.style.prominent);
  for (const [index, [link, line]] of visible.entries()) {
    const size = crowdScale(link.style.prominent ? prominent.length : visible.length);
    paintLink(context, link.style, line, size, fact(link, "impaired"));
    if (index % LINKS_PER_STEP === 0) yield;
  }
  if (withNames && prominent.length <= MOST_NAMES) paintNames(context, view, prominent.reverse());
}

/** Names links beside their marks, leaving out a name that would cover an earlier one. */
function paintNames(context, view, named) {
  const taken = [];
  for (const [link] of named) {
    const [x, y] = [view.screenX(link.x2), view.screenY(link.y2)];
    const covers = ([otherX, otherY]) => Math.abs(otherX - x) < 110 && Math.abs(otherY - y) < 18;
    if (x < 0 || x > view.width || taken.some(covers)) continue;
    taken.push([x, y]);
    paintLabel(context, view, link.name, x, y - 14, "12px");
  }
}

/** Paints links large, on a halo, each with a label beside its mark. */
function paintHighlights(context, view, highlights) {
  const visible = highlights.map((h) => ({ ...h, line: h.link.placed && view.clipped(h.link) })).filter((h) => h.line);
  context.save();
  Object.assign(context, { strokeStyle: "#bdf0eeb0", lineWidth: 16, lineCap: "round" });
  for (const { line: [x1, y1, x2, y2] } of visible) {
    context.stroke(new Path2D(`M${x1} ${y1}L${x2} ${y2}m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0`));
  }
  context.restore();
  for (const { link, isChosen } of highlights) if (isChosen) paintBeams(context, view, link);
  for (const { link, line } of visible) {
    const colour = link.style.dash.length ? ring.colour : link.style.colour;
    paintLink(context, { ...link.style, colour }, line, 1.4, fact(link, "impaired"));
  }
  for (const { label, below, line } of visible) {
    paintLabel(context, view, label, line[2], line[3] + (below ? 30 : -22), "600 13px");
  }
}

/** Paints each directional antenna's half-power beam as a wedge that fades. Its length means nothing. */
function paintBeams(context, view, link) {
  const ends = view.endsOf(link);
  const reachPx = Math.min(Math.max(1.3 * Math.hypot(ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]), 160), 2000);
  for (const [end, bearingDeg, widthDeg] of data.beams[link.row]) {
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

/** Centres text on x, as far as the edges of the map allow. */
function paintLabel(context, view, label, x, y, font) {
  const text = label.length > 44 ? `${label.slice(0, 43)}…` : label;
  context.save();
  Object.assign(context, { font: `${font} system-ui, sans-serif`, textAlign: "center", lineJoin: "round" });
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 4, fillStyle: ring.colour });
  const half = context.measureText(text).width / 2 + 6;
  const middle = Math.min(Math.max(x, half), view.width - half);
  context.strokeText(text, middle, y);
  context.fillText(text, middle, y);
  context.restore();
}

/** Sizes a canvas for the screen's pixel density, which also clears it. */
function sizedContext(canvas, width, height, options) {
  canvas.width = Math.max(1, Math.round(width * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(height * devicePixelRatio));
  const context = canvas.getContext("2d", options);
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** A small picture of a style, or of the impaired ring when there is none. */
function swatch(style) {
  const canvas = element("canvas", { className: "swatch" });
  const context = sizedContext(canvas, 36, 22);
  if (style) {
    paintLink(context, style, [2, 11, 25, 11]);
  } else {
    context.translate(25, 11);
    paintRing(context);
  }
  return canvas;
}
