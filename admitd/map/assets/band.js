// The page's data, as one object a link.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
// Thin grey dashes would be lost on shaded ground.
const onRelief = (style) => data.relief && style.dash.length && { colour: "#4a5058", line_width: 1.3 };
const styles = data.styles.map((style) => ({ ...style, ...onRelief(style), path: new Path2D(style.mark) }));
const ring = { ...data.ring, shape: new Path2D(data.ring.path) };

const links = data.ends_m.map((ends, row) => ({
  row,
  id: data.facts.id[row],
  name: data.facts.name?.[row] ?? (data.facts.id[row] || "(no id)"),
  style: styles[data.style_numbers[row]],
  placed: ends.length > 0,
  // From the transmitter to the receiver, in metres. A link with one end starts where it ends.
  x1: ends.at(0),
  y1: ends.at(1),
  x2: ends.at(-2),
  y2: ends.at(-1),
}));

/** One of a link's facts, or null. */
function fact(link, name) {
  return data.facts[name]?.[link.row] ?? null;
}

/** The other cells of a link's row in its file, as pairs of a header and a text. */
function otherCells(link) {
  return data.columns.map(([header, cells]) => [header, cells[link.row]]).filter(([, cell]) => cell !== null);
}

// Ids may repeat. Links on air come first, and they are the ones that block others.
const firstWithId = new Map(links.toReversed().map((link) => [link.id, link]));

/** The link whose limit a refused link would break, which may be itself. */
function blockerOf(link) {
  const id = fact(link, "blocking_link_id");
  if (id === null) return undefined;
  return id === link.id && fact(link, "outcome") !== "duplicate_id" ? link : firstWithId.get(id);
}

/** The link that a refused link would hear most, if that is what breaks its own limit. */
function interfererOf(link) {
  return firstWithId.get(fact(link, "interferer_link_id"));
}

/** For an incumbent, the secondaries that it hears: each as an id, the dBm received and a share of its budget. */
function budgetUsers(link) {
  const heard = (fact(link, "outcome") === "incumbent" && data.paths[link.row]?.heard) || [];
  return heard.filter(([, , share]) => share !== null);
}

function countOf(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** An element. Strings among `children` become text, never markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
