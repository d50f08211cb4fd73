// Mouse, touch and keyboard on the map.

import { byId } from "./dom.js";

/** @import { MapCanvas } from "./canvas.js" */
/** @import { Link, Point } from "./types.js" */
/** @import { View } from "./view.js" */

// How far a press may travel and still be a click, and how near a link it must be. A finger is less exact.
const MOUSE_PX = { slack: 4, reach: 8 };
const FINGER_PX = { slack: 10, reach: 22 };

/**
 * @param {HTMLCanvasElement} canvas
 * @param {MapCanvas} map
 * @param {() => View} fitted Gives the view that shows everything.
 * @param {(links: Link[]) => void} onClick Gets the links under a click, likeliest first.
 */
export function listenForGestures(canvas, map, fitted, onClick) {
  /** @type {Record<string, (view: View) => View>} */
  const keyMoves = {
    ArrowLeft: (view) => view.panned(80, 0),
    ArrowRight: (view) => view.panned(-80, 0),
    ArrowUp: (view) => view.panned(0, 80),
    ArrowDown: (view) => view.panned(0, -80),
    "+": (view) => view.zoomed(2),
    "=": (view) => view.zoomed(2),
    "-": (view) => view.zoomed(0.5),
    0: fitted,
  };
  /** @type {Map<number, Point>} */
  const pressed = new Map();
  let [travelPx, pointer] = [0, MOUSE_PX];
  /** @param {MouseEvent} event */
  const linksUnder = (event) => map.view.linksAt(map.shown, event.offsetX, event.offsetY, pointer.reach);
  /** @param {(view: View) => View} change */
  const move = (change) => map.update({ view: change(map.view) });

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointer = event.pointerType === "touch" ? FINGER_PX : MOUSE_PX;
    travelPx = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
  };
  canvas.onpointermove = (event) => {
    if (!pressed.has(event.pointerId)) {
      const [link] = linksUnder(event);
      canvas.classList.toggle("over-link", Boolean(link));
      canvas.title = link?.name ?? "";
      return;
    }
    const before = grip(pressed);
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
    const { x, y, spread } = grip(pressed);
    travelPx += Math.hypot(x - before.x, y - before.y);
    move((view) => view.panned(x - before.x, y - before.y).zoomed(spread / before.spread, x, y));
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  // Not on pointerup: after a finger lifts, the browser would take the focus back from the card.
  canvas.onclick = (event) => {
    if (travelPx <= pointer.slack) onClick(linksUnder(event));
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    // A pinch on a touchpad arrives as small turns of the wheel with Ctrl held.
    const factor = 2 ** (-pixels / (event.ctrlKey ? 80 : 240));
    move((view) => view.zoomed(factor, event.offsetX, event.offsetY));
  };
  canvas.ondblclick = (event) => move((view) => view.zoomed(2, event.offsetX, event.offsetY));
  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in keyMoves)) return;
    event.preventDefault();
    move(keyMoves[event.key]);
  };
  byId("zoom-in").onclick = () => move(keyMoves["+"]);
  byId("zoom-out").onclick = () => move(keyMoves["-"]);
  byId("fit").onclick = () => move(keyMoves[0]);
}

/** The middle of one or two fingers, and how far apart they are. @param {Map<number, Point>} pressed */
function grip(pressed) {
  const [[x1, y1], [x2, y2] = [x1, y1]] = pressed.values();
  return { x: (x1 + x2) / 2, y: (y1 + y2) / 2, spread: Math.max(Math.hypot(x2 - x1, y2 - y1), 1) };
}
