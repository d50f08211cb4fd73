// How links look on a canvas.

const LINKS_PER_STEP = 100;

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
function* paintLinks(context, view, shown) {
  const visible = [];
  for (const [index, link] of shown.entries()) {
    const line = view.clipped(link);
    if (line) visible.push([link, line]);
    if (index % (50 * LINKS_PER_STEP) === 0) yield;
  }
  // The rule of crowd_scale in legend.py.
  const crowdScale = (count) => Math.min(1, Math.max(0.45, (400 / count) ** 0.25));
  const prominentCount = visible.filter(([link]) => link.style.prominent).length;
  for (const [index, [link, line]] of visible.entries()) {
    const size = crowdScale(link.style.prominent ? prominentCount : visible.length);
    paintLink(context, link.style, line, size, fact(link, "impaired"));
    if (index % LINKS_PER_STEP === 0) yield;
  }
}

/** Paints one link large, on a halo, with a label beside its mark. */
function paintHighlight(context, view, { link, label, below }) {
  const line = link.placed && view.clipped(link);
  if (!line) return;
  const [x1, y1, x2, y2] = line;
  context.save();
  Object.assign(context, { strokeStyle: "#ffe98a", lineWidth: 13, lineCap: "round" });
  context.stroke(new Path2D(`M${x1} ${y1}L${x2} ${y2}m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0`));
  context.restore();
  const colour = link.style.dash.length ? ring.colour : link.style.colour;
  paintLink(context, { ...link.style, colour }, line, 1.4, fact(link, "impaired"));

  const text = label.length > 44 ? `${label.slice(0, 43)}…` : label;
  context.save();
  Object.assign(context, { font: "600 13px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 5, fillStyle: ring.colour });
  const half = context.measureText(text).width / 2 + 6;
  const at = [Math.min(Math.max(x2, half), view.width - half), y2 + (below ? 28 : -18)];
  context.strokeText(text, ...at);
  context.fillText(text, ...at);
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
