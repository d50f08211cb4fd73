// Joins the parts of the page.

const map = new MapCanvas(byId("map"));
const filteredLinks = buildFilters(applyFilters);
const everything = map.view.fitted(roomExtent ? [roomExtent] : filteredLinks());
let listed = [];
let chosen;

function applyFilters() {
  map.update({ shown: filteredLinks().filter((link) => link.placed).reverse() });
  showResults();
}

/** Lists the links that pass the filters. A search looks at the hidden ones too. */
function showResults() {
  const text = byId("search").value;
  listed = text ? search(text) : filteredLinks();
  byId("filters").hidden = Boolean(text);
  byId("found").textContent = `${countOf(listed.length, "link")}${text ? " found" : ""}`;
  listLinks(byId("results"), listed, goTo);
}

/** How much of the map, from its left, is not under the card. */
function freeWidth() {
  const [card, canvas] = ["details", "map"].map((id) => byId(id).getBoundingClientRect());
  return card.left > canvas.left ? card.left - canvas.left : canvas.width;
}

function keepChosenClear() {
  if (chosen) map.update({ view: map.view.clearing(chosen, freeWidth()) });
}

/** Selects a link, or none, and returns what it highlights. */
function select(link, beside = []) {
  chosen = link;
  byId("details").hidden = !link;
  const highlights = [];
  if (link) {
    showDetails(link, beside, goTo);
    const interferer = interfererOf(link);
    const other = interferer ?? blockerOf(link) ?? link;
    const below = link.y2 < other.y2;
    const label = `${interferer ? "Hears" : blockerHeading(link)} ${other.name}`;
    if (other !== link) highlights.push({ link: other, label, below: !below });
    highlights.push({ link, label: link.name, below, isChosen: true });
  }
  map.update({ highlights });
  return highlights.map((highlight) => highlight.link);
}

/** Selects a link and brings it, and its blocker or its budget's main users, into the part of the map that the card leaves free. */
function goTo(link) {
  const highlighted = select(link);
  const users = budgetUsers(link).slice(0, 3).map(([id]) => firstWithId.get(id)).filter(Boolean);
  // A short link is shown with its surroundings.
  const leastSpanM = everything.width / everything.pixelsPerM / 30;
  map.update({ view: map.view.fitted([...highlighted, ...users], { width: freeWidth(), leastSpanM, marginPx: 130 }) });
}

listenForGestures(byId("map"), map, freeWidth, ([link, ...beside]) => {
  select(link, beside);
  keepChosenClear();
});
if (data.room) listenForPlaces(byId("map"), map);
new ResizeObserver(keepChosenClear).observe(byId("map"));
byId("search").oninput = () => {
  select(undefined); // On a small screen, the card would hide the results.
  showResults();
};
byId("search").onkeydown = (event) => {
  if (event.key === "Enter" && listed.length) goTo(listed[0]);
};
document.onkeydown = (event) => {
  if (event.key === "Escape") select(undefined);
};

const isBlank = !data.room && !links.some((link) => link.placed);
byId("blank").hidden = !isBlank;
byId("scale").hidden = document.querySelector("nav").hidden = isBlank;
map.update({ view: everything });
applyFilters();
