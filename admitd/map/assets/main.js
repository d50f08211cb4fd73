// Joins the parts of the page, and holds what the reader has chosen: a filter, a view and a link.

import { Band, missesALimit } from "./band.js";
import { MapCanvas } from "./canvas.js";
import { Card, blockerHeading } from "./card.js";
import { byId } from "./dom.js";
import { FilterControls } from "./filters.js";
import { listenForGestures } from "./gestures.js";
import { groundLayers } from "./ground.js";
import { listLinks } from "./lists.js";
import { recall, rememberOnLeaving } from "./memory.js";
import { RoomLayer } from "./room.js";
import { search } from "./search.js";
import { View } from "./view.js";
import { countOf } from "./words.js";

/** @import { Filter, Highlight, Link, PageData } from "./types.js" */

/** @type {PageData} */
const data = JSON.parse(byId("data").textContent ?? "");
const canvas = byId("map", HTMLCanvasElement);
const searchBox = byId("search", HTMLInputElement);
const recalled = recall();
const map = new MapCanvas(canvas);
const repaint = () => map.update({});
const room = data.room && new RoomLayer(data.room, repaint);
const card = new Card(goTo, closeCard);

/** @type {Filter} */
const filter = recalled?.filter ?? { ticks: {}, channel: null };
/** @type {Band} */
let band;
/** @type {FilterControls} */
let controls;
/** @type {Link | undefined} */
let chosen;
/** @type {Link[]} */
let listed = [];

/** What the live page builds on. It sets `onCard`, which is called as a card is shown or closed. */
export const page = {
  showBand, showCard, closeCard, goTo, fitAll, card,
  band: () => band,
  chosen: () => chosen,
  /** @type {(link?: Link, beside?: Link[]) => void} */
  onCard: () => {},
};

/**
 * Shows a band's links under the reader's filter and view.
 * @param {PageData} newData
 * @param {{ id: string, outcome: string }} [open] The link whose card is to be open, if it is still there.
 */
function showBand(newData, open) {
  band = new Band(newData);
  controls = new FilterControls(band, filter, applyFilter);
  const isBlank = !room && !band.links.some((link) => link.placed);
  byId("omissions").textContent = byId("blank").textContent = newData.omissions;
  byId("spots").hidden = !band.links.some(({ shapes }) => shapes?.spot && shapes.shows_spot);
  byId("blank").hidden = !isBlank;
  byId("scale").hidden = byId("zoom").hidden = isBlank;
  applyFilter();
  const link = band.links.find(({ id, facts }) => id === open?.id && facts.outcome === open.outcome) ?? band.withId(open?.id);
  if (link) showCard(link);
  else closeCard();
}

function applyFilter() {
  map.update({ shown: controls.passing().filter((link) => link.placed).reverse() });
  room?.showChannel(filter.channel);
  showResults();
}

/** Lists the links that pass the filter. A search looks at the hidden ones too. */
function showResults() {
  const found = searchBox.value.trim() ? search(band, searchBox.value) : null;
  listed = found ? [...found.keys()] : controls.passing();
  byId("filters").hidden = Boolean(found);
  byId("found").textContent = `${countOf(listed.length, "link")}${found ? " found" : ""}`;
  listLinks(byId("results"), listed, goTo, (link) => found?.get(link) ?? "");
}

/** How much of the map, from its left, is not under the card. */
function freeWidth() {
  const [cardBox, mapBox] = [byId("details").getBoundingClientRect(), canvas.getBoundingClientRect()];
  return cardBox.left > mapBox.left ? cardBox.left - mapBox.left : mapBox.width;
}

function keepChosenClear() {
  if (chosen) map.update({ view: map.view.clearing(chosen, freeWidth()) });
}

/** A link, and the one that it hears or that blocks it. @param {Link} link @returns {Highlight[]} */
function highlightsOf(link) {
  const interferer = band.interfererOf(link);
  const other = interferer ?? band.blockerOf(link) ?? link;
  const own = { link, label: link.name, below: link.y2 < other.y2, isChosen: true };
  if (other === link) return [own];
  const label = `${interferer ? "Hears" : blockerHeading(link)} ${other.name}`;
  return [
    { link: other, label, below: !own.below, reaches: interferer && link },
    { ...own, reaches: !interferer && missesALimit(link) ? other : undefined },
  ];
}

/** @param {Link} link @param {Link[]} [beside] */
function showCard(link, beside = []) {
  chosen = link;
  card.show(band, link, beside);
  map.update({ highlights: highlightsOf(link) });
  page.onCard(link, beside);
}

/** Opens a link's card because the reader asked for it. @param {Link} link @param {Link[]} [beside] */
function select(link, beside) {
  const opener = document.activeElement;
  showCard(link, beside);
  card.enter(opener);
}

function closeCard() {
  chosen = undefined;
  card.close();
  map.update({ highlights: [] });
  page.onCard();
}

/** Selects a link and brings it, and its blocker or its budget's main users, into the part of the map that the card leaves free. @param {Link} link */
function goTo(link) {
  select(link);
  const users = (band.data.paths[link.row]?.users ?? []).slice(0, 3).flatMap(([id]) => band.withId(id) ?? []);
  const wanted = [...highlightsOf(link).map((highlight) => highlight.link), ...users];
  // A short link is shown with its surroundings.
  const leastSpanM = everything.width / everything.pixelsPerM / 30;
  map.update({ view: map.view.fitted(wanted, { width: freeWidth(), leastSpanM, marginPx: 130 }) });
}

/** The view of all that passes the filter. */
function fitted() {
  return map.view.fitted(room ? [room.extent] : map.shown, { width: freeWidth() });
}

function fitAll() {
  everything = fitted();
  map.update({ view: everything });
}

map.layers = [...groundLayers(data, repaint), ...(room ? [room.paint] : [])];
searchBox.value = recalled?.search ?? "";
showBand(data, recalled?.chosen);
let everything = fitted();
map.update({ view: recalled ? new View(map.view.width, map.view.height, ...recalled.view) : everything });
// In a notebook's frame the page may load before it has a size to fit the links in.
if (!map.view.width || !map.view.height) {
  const untilSized = new ResizeObserver(() => {
    if (!map.view.width || !map.view.height) return;
    untilSized.disconnect();
    fitAll();
  });
  untilSized.observe(canvas);
}

listenForGestures(canvas, map, fitted, ([link, ...beside]) => {
  if (link) select(link, beside);
  else closeCard();
  keepChosenClear();
});
if (room) {
  /** @param {PointerEvent} event */
  const tell = (event) => room.tellOf(band, map.view, event.offsetX, event.offsetY);
  canvas.addEventListener("pointermove", tell);
  canvas.addEventListener("pointerdown", tell);
}
new ResizeObserver(keepChosenClear).observe(canvas);
searchBox.addEventListener("input", () => {
  closeCard(); // On a small screen, the card would hide the results.
  showResults();
});
searchBox.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && listed.length) goTo(listed[0]);
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || byId("details").hidden) return;
  event.preventDefault(); // Or it would also clear the search, to which the focus may return.
  closeCard();
});
rememberOnLeaving(() => ({
  filter,
  search: searchBox.value,
  view: [map.view.middleX, map.view.middleY, map.view.pixelsPerM],
  chosen: chosen && { id: chosen.id, outcome: chosen.facts.outcome },
}));
