// What lies under the links: the base map and the shaded relief, each with a canvas and a switch.

import { byId, element, sizedContext } from "./dom.js";
import { BaseMap } from "./tiles.js";

/** @import { BaseMapData, Context, PageData, Square } from "./types.js" */
/** @import { View } from "./view.js" */

/**
 * Shows a layer's switch, and returns what repaints the layer for a view while that is on.
 * @param {string} name The id of its canvas.
 * @param {(context: Context, view: View) => void} paint
 * @param {(isOn: boolean) => void} onSwitch
 * @returns {(view: View) => void}
 */
export function groundLayer(name, paint, onSwitch) {
  const [canvas, box] = [byId(name, HTMLCanvasElement), byId(`show-${name}`, HTMLInputElement)];
  byId(`${name}-switch`).hidden = false;
  box.onchange = () => onSwitch(box.checked);
  return (view) => {
    canvas.hidden = !box.checked;
    if (box.checked) paint(sizedContext(canvas, view.width, view.height), view);
  };
}

/** @param {Context} context @param {View} view @param {HTMLImageElement} image @param {Square} square */
export function paintSquare(context, view, image, { west_m: west, north_m: north, side_m: side }) {
  const sidePx = side * view.pixelsPerM;
  if (image.complete) context.drawImage(image, view.screenX(west), view.screenY(north), sidePx, sidePx);
}

/** The base map's layer, or none if its server would refuse this page. @param {BaseMapData} source @param {() => void} repaint */
function baseMapLayers(source, repaint) {
  if (source.needs_referer && !["http:", "https:"].includes(location.protocol)) {
    byId("no-tiles").hidden = false;
    return [];
  }
  const baseMap = new BaseMap(source, repaint);
  byId("tiles-switch").title = `Loads tiles from ${source.origin}, which learns where you look.`;
  const credit = byId("attribution", HTMLAnchorElement);
  credit.textContent = source.attribution;
  if (source.terms) credit.href = source.terms;
  /** @param {boolean} isOn */
  const onSwitch = (isOn) => {
    byId("credit").hidden = !isOn;
    if (!isOn) baseMap.stop();
    repaint();
  };
  return [groundLayer("tiles", (context, view) => baseMap.paint(context, view), onSwitch)];
}

/** @param {NonNullable<PageData["relief"]>} relief @param {() => void} repaint */
function reliefLayer(relief, repaint) {
  const image = element("img", { onload: repaint, src: relief.image });
  const [lowest, highest] = relief.heights_m.map((height) => Math.round(height).toLocaleString("en"));
  byId("heights").textContent = `The ground rises from ${lowest} m, in green, to ${highest} m.`;
  return groundLayer("relief", (context, view) => paintSquare(context, view, image, relief), repaint);
}

/**
 * The layers that this page has, each as a function of the view.
 * @param {PageData} data
 * @param {() => void} repaint Called when one of them changes.
 */
export function groundLayers({ base_map: source, relief }, repaint) {
  return [...(source ? baseMapLayers(source, repaint) : []), ...(relief ? [reliefLayer(relief, repaint)] : [])];
}
