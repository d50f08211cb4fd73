// Joins the parts of the page.

const map = new MapCanvas(byId("map"));
const filteredLinks = buildFilters(applyFilters);
const everything = map.view.fitted(links);
let listed = [];

function applyFilters() {
  map.update({ shown: filteredLinks().filter((link) => link.placed).reverse() });
  showResults();
}

/** Lists the links that pass the filters. A search looks at the hidden ones too. */
function showResults() {
  const text = byId("search").value;
  listed = text ? search(text) : filteredLinks();
  byId("found").textContent = `${countOf(listed.length, "link")}${text ? " found" : ""}`;
  listLinks(byId("results"), listed, goTo);
}

/** Selects a link, or none, and returns what it highlights. */
function select(link, beside = []) {
  byId("details").hidden = !link;
  const highlights = [];
  if (link) {
    showDetails(link, beside, goTo);
    const blocker = blockerOf(link) ?? link;
    const below = link.y2 < blocker.y2;
    if (blocker !== link) highlights.push({ link: blocker, label: `Blocked by ${blocker.id}`, below: !below });
    highlights.push({ link, label: link.id, below });
  }
  map.update({ highlights });
  return highlights.map((highlight) => highlight.link);
}

/** Selects a link and brings it and its blocker into the part of the map that the card leaves free. */
function goTo(link) {
  const highlighted = select(link);
  const { offsetLeft, offsetTop } = byId("details");
  const free = offsetLeft > offsetTop ? { width: offsetLeft } : { height: offsetTop };
  // A short link is shown with its surroundings.
  const leastSpanM = everything.width / everything.pixelsPerM / 30;
  map.update({ view: map.view.fitted(highlighted, { ...free, leastSpanM }) });
}

listenForGestures(byId("map"), map, ([link, ...beside]) => select(link, beside));
byId("search").oninput = showResults;
byId("search").onkeydown = (event) => {
  if (event.key === "Enter" && listed.length) goTo(listed[0]);
};
document.onkeydown = (event) => {
  if (event.key === "Escape") select(undefined);
};

const isBlank = !links.some((link) => link.placed);
byId("blank").hidden = !isBlank;
byId("scale").hidden = document.querySelector("nav").hidden = isBlank;
map.update({ view: everything });
applyFilters();
