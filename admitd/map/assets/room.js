// The layer of `admitd room --map`: its picture, its legend, and what it says of one place.

/** The layer's square as a link from corner to corner, so that a view can be fitted to it. */
const roomExtent = data.room && {
  placed: true,
  x1: data.room.west_m,
  y1: data.room.north_m,
  x2: data.room.west_m + data.room.side_m,
  y2: data.room.north_m - data.room.side_m,
};

function paintCrossHair(context, x, y) {
  context.beginPath();
  context.arc(x, y, 5, 0, 2 * Math.PI);
  for (const [dx, dy] of [[9, 0], [0, 9]]) {
    context.moveTo(x - dx, y - dy);
    context.lineTo(x + dx, y + dy);
  }
  context.lineWidth = 1.5;
  context.stroke();
}

function roomLayer(repaint) {
  const { west_m: west, north_m: north, side_m: side, own_m: own, title, shades } = data.room;
  const image = element("img", { src: data.room.image, onload: repaint });
  const rows = shades.toReversed().map(({ label, colour, share }) => {
    const patch = element("span", { className: "patch" });
    patch.style.background = colour;
    const percent = share > 0 && share < 0.005 ? "<1" : Math.round(100 * share);
    return element("li", {}, patch, label, element("span", { className: "count" }, `${percent}%`));
  });
  const mark = element("canvas", { className: "swatch" });
  paintCrossHair(sizedContext(mark, 36, 22), 18, 11);
  rows.push(element("li", {}, mark, "Where the file has it"));
  byId("room-legend").append(element("h3", {}, title), element("ul", {}, ...rows));
  const paint = (context, view) => {
    const sidePx = side * view.pixelsPerM;
    context.imageSmoothingEnabled = false;
    if (image.complete) context.drawImage(image, view.screenX(west), view.screenY(north), sidePx, sidePx);
    paintCrossHair(context, view.screenX(own[0]), view.screenY(own[1]));
  };
  return groundLayer("room", paint, (isOn) => {
    byId("room-legend").hidden = !isOn;
    repaint();
  });
}

/** A sentence about the cell under the pixel (x, y), or an empty one outside the grid. */
function roomAt(view, x, y) {
  const { west_m: west, north_m: north, side_m: side, cells_a_side: size, places, positions } = data.room;
  const cellPx = (side * view.pixelsPerM) / size;
  const [column, row] = [x - view.screenX(west), y - view.screenY(north)].map((px) => Math.floor(px / cellPx));
  if (Math.min(column, row) < 0 || Math.max(column, row) >= size) return "";
  const at = (name) => places[name][row * size + column];
  const where = `At ${positions[row * size + column]}:`;
  if (!at("fitting_channels")) return `${where} no room. ${at("detail")}`;
  const [least, most, others] = [at("min_power_dbm"), at("max_power_dbm"), at("fitting_channels") - 1];
  const from = least === null ? "up" : `from ${least} up`;
  const powers = most !== null ? `${from} to ${most} dBm` : least !== null ? `${least} dBm or more` : "any power";
  const channel = channelName({ low: at("low_mhz"), high: at("high_mhz") });
  const limit = at("blocking_link_id") && `, limited by ${at("blocking_link_id")}`;
  return `${where} ${powers} on ${channel}${limit}.${others ? ` It also fits on ${countOf(others, "other channel")}.` : ""}`;
}

/** Tells of the place under the pointer, or under a finger. */
function listenForPlaces(canvas, map) {
  const tell = (event) => {
    const text = byId("show-room").checked ? roomAt(map.view, event.offsetX, event.offsetY) : "";
    Object.assign(byId("place"), { textContent: text, hidden: !text });
  };
  canvas.addEventListener("pointermove", tell);
  canvas.addEventListener("pointerdown", tell);
}
