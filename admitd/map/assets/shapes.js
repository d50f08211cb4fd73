// A link's areas, sweeps and worst place on a canvas. shapes.py works them out.

/** @import { Context, Link, Pointing, Segment, Shapes } from "./types.js" */
/** @import { View } from "./view.js" */

// These match svg.py.
const SWEEP_PX = 26;
const SPOT_PX = 7;
const POINTER_PX = 30;
const SPOT_COLOUR = "#c2185b";

/** The lines from a link's further radios. @param {Shapes} shapes @returns {Segment[]} */
export function spokesOf({ spokes }) {
  return spokes.map(([x1, y1, x2, y2]) => ({ placed: true, x1, y1, x2, y2 }));
}

/** Every line that is drawn for these shapes, which a view must fit and a click may hit. @param {Shapes} shapes */
export function segmentsOf(shapes) {
  const edges = shapes.areas.flatMap((corners) =>
    corners.map(([x1, y1], index) => {
      const [x2, y2] = corners[(index + 1) % corners.length];
      return { placed: true, x1, y1, x2, y2 };
    }),
  );
  return [...spokesOf(shapes), ...edges];
}

/**
 * Paints a link's areas as tinted outlines, and its sweeps as wedges whose length means nothing.
 * @param {Context} context
 * @param {View} view
 * @param {Link} link
 */
export function paintAreasAndSweeps(context, view, { shapes, style }, lineWidth = 1.5) {
  if (!shapes) return;
  context.save();
  Object.assign(context, { strokeStyle: style.colour, fillStyle: `${style.colour}24`, lineWidth, lineJoin: "round" });
  const finish = () => {
    context.closePath();
    context.fill();
    context.stroke();
  };
  for (const corners of shapes.areas) {
    context.beginPath();
    for (const [x, y] of corners) context.lineTo(view.screenX(x), view.screenY(y));
    finish();
  }
  context.lineWidth = 1;
  for (const [[x, y], firstDeg, widthDeg] of shapes.sweeps) {
    context.beginPath();
    if (widthDeg < 360) context.moveTo(view.screenX(x), view.screenY(y));
    context.arc(view.screenX(x), view.screenY(y), SWEEP_PX, angleOf(firstDeg ?? 0), angleOf((firstDeg ?? 0) + widthDeg));
    finish();
  }
  context.restore();
}

/**
 * Paints a ring at a place, with a pointer along any bearing.
 * @param {Context} context
 * @param {View} view
 * @param {Pointing} spot
 */
export function paintSpot(context, view, [[eastM, northM], bearingDeg]) {
  const [x, y] = [view.screenX(eastM), view.screenY(northM)];
  context.save();
  context.beginPath();
  context.arc(x, y, SPOT_PX, 0, 2 * Math.PI);
  if (bearingDeg !== null) {
    const [right, down] = [Math.cos(angleOf(bearingDeg)), Math.sin(angleOf(bearingDeg))];
    context.moveTo(x + SPOT_PX * right, y + SPOT_PX * down);
    context.lineTo(x + POINTER_PX * right, y + POINTER_PX * down);
  }
  for (const [strokeStyle, lineWidth] of [["#fff", 5.5], [SPOT_COLOUR, 3]]) {
    Object.assign(context, { strokeStyle, lineWidth, lineCap: "round" }).stroke();
  }
  context.restore();
}

/** A canvas's angle for a bearing from the top of the map. @param {number} bearingDeg */
function angleOf(bearingDeg) {
  return ((bearingDeg - 90) * Math.PI) / 180;
}
