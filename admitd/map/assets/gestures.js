// Mouse, touch and keyboard on the map.

const CLICK_SLACK_PX = 4;
const KEY_MOVES = {
  ArrowLeft: (view) => view.panned(80, 0),
  ArrowRight: (view) => view.panned(-80, 0),
  ArrowUp: (view) => view.panned(0, 80),
  ArrowDown: (view) => view.panned(0, -80),
  "+": (view) => view.zoomed(2),
  "=": (view) => view.zoomed(2),
  "-": (view) => view.zoomed(0.5),
  0: (view, shown, width) => view.fitted(roomExtent ? [roomExtent] : shown, { width }),
};

/** `freeWidth` gives the part of the map that the card leaves. `onClick` gets the links under a click, likeliest first. */
function listenForGestures(canvas, map, freeWidth, onClick) {
  const pressed = new Map();
  let travelPx = 0;
  const linksUnder = (event) => map.view.linksAt(map.shown, event.offsetX, event.offsetY);
  const move = (change) => map.update({ view: change(map.view, map.shown, freeWidth()) });

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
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
  canvas.onpointerup = (event) => {
    if (pressed.delete(event.pointerId) && travelPx <= CLICK_SLACK_PX) onClick(linksUnder(event));
  };
  canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    // A pinch on a touchpad arrives as small turns of the wheel with Ctrl held.
    const factor = 2 ** (-pixels / (event.ctrlKey ? 80 : 240));
    move((view) => view.zoomed(factor, event.offsetX, event.offsetY));
  };
  canvas.ondblclick = (event) => move((view) => view.zoomed(2, event.offsetX, event.offsetY));
  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in KEY_MOVES)) return;
    event.preventDefault();
    move(KEY_MOVES[event.key]);
  };
  byId("zoom-in").onclick = () => move(KEY_MOVES["+"]);
  byId("zoom-out").onclick = () => move(KEY_MOVES["-"]);
  byId("fit").onclick = () => move(KEY_MOVES[0]);
}

/** The middle of one or two fingers, and how far apart they are. */
function grip(pressed) {
  const [[x1, y1], [x2, y2] = [x1, y1]] = pressed.values();
  return { x: (x1 + x2) / 2, y: (y1 + y2) / 2, spread: Math.max(Math.hypot(x2 - x1, y2 - y1), 1) };
}
