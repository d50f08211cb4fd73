// The legend, whose rows are also the filter by outcome, the channel menu and the search.

const SEARCHED_FACTS = ["tx_id", "rx_id", "owner", "cell", "bundle", "choice_group"];

function channelOf(link) {
  const [low, high] = [fact(link, "low_mhz"), fact(link, "high_mhz")];
  return low !== null && high !== null && low < high ? { low, high } : null;
}

function channelName({ low, high }) {
  return `${Number(low.toPrecision(10))} to ${Number(high.toPrecision(10))} MHz`;
}

function legendRow(picture, label, count) {
  return [picture, label, element("span", { className: "count" }, count.toLocaleString("en"))];
}

/** Fills in the legend, and returns each style's checkbox. */
function buildLegend() {
  const legend = byId("legend");
  const boxes = new Map();
  for (const [index, style] of styles.entries()) {
    if (style.heading !== styles[index - 1]?.heading) legend.append(element("h3", {}, style.heading));
    const checked = style.judged || !links.some((link) => link.style.judged);
    boxes.set(style, element("input", { type: "checkbox", checked }));
    legend.append(element("label", {}, boxes.get(style), ...legendRow(swatch(style), style.label, style.count)));
  }
  if (ring.count) {
    legend.append(element("label", { className: "key" }, ...legendRow(swatch(), "Impaired incumbent", ring.count)));
  }
  return boxes;
}

/** Fills in the channel menu, and returns the channels that follow "All channels". */
function buildChannelMenu() {
  const judged = links.filter((link) => link.style.judged);
  const distinct = new Map(judged.map(channelOf).filter(Boolean).map((c) => [`${c.low} ${c.high}`, c]));
  const channels = [...distinct.values()].sort((a, b) => a.low - b.low || a.high - b.high);
  for (const channel of channels) byId("channel").append(new Option(channelName(channel)));
  byId("channel").hidden = channels.length < 2;
  return channels;
}

/** Returns a function that gives the links which pass the filters, the topmost first. */
function buildFilters(onChange) {
  const boxes = buildLegend();
  const channels = buildChannelMenu();
  const { compare } = new Intl.Collator("en", { numeric: true });
  const ordered = styles.flatMap((style) =>
    links.filter((link) => link.style === style).sort((a, b) => compare(a.name, b.name)),
  );
  byId("legend").onchange = byId("channel").onchange = onChange;
  return () => {
    const chosen = channels[byId("channel").selectedIndex - 1];
    const overlaps = (channel) => channel && channel.low < chosen.high && chosen.low < channel.high;
    return ordered.filter((link) => boxes.get(link.style).checked && (!chosen || overlaps(channelOf(link))));
  };
}

/** The links that have `text` in a name or in another cell of their row, in any case, the best match first. */
function search(text) {
  const wanted = text.trim().toLowerCase();
  const others = [...SEARCHED_FACTS.map((name) => data.facts[name] ?? []), ...data.columns.map(([, cells]) => cells)];
  // 2 for the whole of one of the texts, 1 for a part.
  const match = (texts) =>
    Math.max(...texts.map((each) => each?.toLowerCase()).map((each) => (each === wanted ? 2 : each?.includes(wanted) ? 1 : 0)));
  const closeness = (link) =>
    (link.id === text) + Math.max(2 * match([link.id, link.name]), 1.5 * match(others.map((cells) => cells[link.row])));
  const found = links.map((link) => [link, closeness(link)]).filter(([, score]) => score > 0);
  return found.sort((a, b) => b[1] - a[1]).map(([link]) => link);
}
