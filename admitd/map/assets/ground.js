// What lies under the links: the base map, the shaded relief and the room, each with a canvas and a switch.

/** Returns what repaints the layer for a view. A layer that is switched off does nothing. */
function groundLayer(name, paint, onSwitch) {
  const [canvas, box] = [byId(name), byId(`show-${name}`)];
  box.parentElement.hidden = false;
  box.onchange = () => onSwitch(box.checked);
  return (view) => {
    canvas.hidden = !box.checked;
    if (box.checked) paint(sizedContext(canvas, view.width, view.height), view);
  };
}

function baseMapLayer(repaint) {
  const { origin, attribution, terms } = data.base_map;
  const baseMap = new BaseMap(repaint);
  byId("show-tiles").parentElement.title = `Loads tiles from ${origin}, which learns where you look.`;
  Object.assign(byId("attribution"), { textContent: attribution }, terms && { href: terms });
  return groundLayer("tiles", (context, view) => baseMap.paint(context, view), (isOn) => {
    byId("credit").hidden = !isOn;
    if (!isOn) baseMap.stop();
    repaint();
  });
}

function reliefLayer(repaint) {
  const { west_m: west, north_m: north, side_m: side, heights_m: heights } = data.relief;
  const image = element("img", { onload: repaint, src: data.relief.image });
  const [lowest, highest] = heights.map((height) => Math.round(height).toLocaleString("en"));
  byId("heights").textContent = `The ground rises from ${lowest} m, in green, to ${highest} m.`;
  const paint = (context, view) => {
    const sidePx = side * view.pixelsPerM;
    if (image.complete) context.drawImage(image, view.screenX(west), view.screenY(north), sidePx, sidePx);
  };
  return groundLayer("relief", paint, repaint);
}

/** The layers that this page has, each as a function of the view. They call `repaint` when they change. */
function groundLayers(repaint) {
  const layers = { base_map: baseMapLayer, relief: reliefLayer, room: roomLayer };
  return Object.entries(layers).filter(([name]) => data[name]).map(([, layer]) => layer(repaint));
}
