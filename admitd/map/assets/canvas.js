// Keeps the map smooth however many links it has. Each frame moves the last finished picture to
// where the view now is, and spends a few milliseconds on painting the next one.

import { byId, element, sizedContext } from "./dom.js";
import { paintHighlights, paintLinks } from "./paint.js";
import { View } from "./view.js";

/** @import { Context, Highlight, Link } from "./types.js" */

/** @typedef {{ view: View, shown: Link[], highlights: Highlight[] }} State */
/** @typedef {{ canvas: HTMLCanvasElement, state?: State }} Picture The links, as painted for a state. */

const PAINT_MS_PER_FRAME = 6;

export class MapCanvas {
  /** @type {((view: View) => void)[]} What repaints each layer under the links. */
  layers = [];
  #canvas;
  #context;
  /** @type {State} */
  #state = { view: new View(0, 0), shown: [], highlights: [] };
  /** @type {Picture} */
  #picture = { canvas: element("canvas") };
  /** @type {Picture} */
  #next = { canvas: element("canvas") };
  /** @type {{ context: Context, steps: Generator<undefined, void> } | undefined} The work on the next picture. */
  #painting;
  #moved = false;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#canvas = canvas;
    this.#context = sizedContext(canvas, 0, 0);
    this.#resize();
    requestAnimationFrame(() => this.#frame());
    new ResizeObserver(() => this.#resize()).observe(canvas);
  }

  get view() {
    return this.#state.view;
  }

  get shown() {
    return this.#state.shown;
  }

  /**
   * Changes any of `view`, `shown` (placed links, in painting order) and `highlights`.
   * @param {Partial<State>} changes
   */
  update(changes) {
    Object.assign(this.#state, changes);
    this.#moved = true;
    if (this.#canvas.ariaBusy === "true") return;
    this.#canvas.ariaBusy = "true";
    requestAnimationFrame(() => this.#frame());
  }

  #resize() {
    const { clientWidth, clientHeight } = this.#canvas;
    this.#context = sizedContext(this.#canvas, clientWidth, clientHeight);
    this.update({ view: this.view.resized(clientWidth, clientHeight) });
  }

  #isSharp() {
    const [painted, { view, shown, highlights }] = [this.#picture.state, this.#state];
    return painted?.view === view && painted.shown === shown && painted.highlights === highlights;
  }

  #frame() {
    const finished = !this.#isSharp() && this.#paintSome();
    if (finished || this.#moved) this.#compose();
    this.#moved = false;
    if (this.#isSharp()) this.#canvas.ariaBusy = "false";
    else requestAnimationFrame(() => this.#frame());
  }

  /** Works on the next picture, and says whether that has become the current one. */
  #paintSome() {
    const next = this.#next;
    const deadline = performance.now() + PAINT_MS_PER_FRAME;
    if (!this.#painting) {
      const { view, shown, highlights } = this.#state;
      const context = sizedContext(next.canvas, view.width, view.height, { willReadFrequently: true });
      next.state = { view, shown, highlights };
      this.#painting = { context, steps: paintLinks(context, view, shown, !highlights.length) };
    }
    while (!this.#painting.steps.next().done) {
      // Browsers put painting off. Reading a pixel makes it happen now, while it is being timed.
      this.#painting.context.getImageData(0, 0, 1, 1);
      if (performance.now() > deadline) return false;
    }
    [this.#picture, this.#next] = [next, this.#picture];
    this.#painting = undefined;
    return true;
  }

  #compose() {
    const { view, highlights } = this.#state;
    const [canvas, painted] = [this.#picture.canvas, this.#picture.state?.view];
    const context = this.#context;
    context.clearRect(0, 0, view.width, view.height);
    if (painted) {
      const zoom = view.pixelsPerM / painted.pixelsPerM;
      const [width, height] = [painted.width * zoom, painted.height * zoom];
      const [x, y] = [view.screenX(painted.middleX), view.screenY(painted.middleY)];
      context.globalAlpha = highlights.length ? 0.65 : 1;
      context.imageSmoothingEnabled = false;
      context.drawImage(canvas, x - width / 2, y - height / 2, width, height);
      context.globalAlpha = 1;
    }
    for (const paintLayer of this.layers) paintLayer(view);
    paintHighlights(context, view, highlights);
    showScale(view);
  }
}

/** @param {View} view */
function showScale(view) {
  const mostM = 160 / view.pixelsPerM;
  const decade = 10 ** Math.floor(Math.log10(mostM));
  const lengthM = decade * ([5, 2].find((step) => step * decade <= mostM) ?? 1);
  const [length, unit] = lengthM >= 1000 ? [lengthM / 1000, "km"] : [lengthM, "m"];
  byId("scale-bar").style.width = `${lengthM * view.pixelsPerM}px`;
  byId("scale-label").textContent = `${length.toLocaleString("en")} ${unit}`;
}
