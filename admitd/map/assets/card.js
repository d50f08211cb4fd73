// Lists of links, and the card that explains the selected one.

const LIST_PAGE = 200;

/** Fills a list with buttons, a page at a time. `remarkOf` gives what stands at a row's right. */
function listLinks(list, listed, onSelect, remarkOf = () => "") {
  const addPage = (start) => {
    for (const link of listed.slice(start, start + LIST_PAGE)) {
      const remark = element("span", { className: "count" }, remarkOf(link));
      const parts = [swatch(link.style), element("bdi", {}, link.name), remark];
      list.append(element("li", {}, element("button", { title: link.name, onclick: () => onSelect(link) }, ...parts)));
    }
    const left = listed.length - start - LIST_PAGE;
    if (left <= 0) return;
    const onclick = () => {
      list.lastChild.remove();
      addPage(start + LIST_PAGE);
    };
    list.append(element("li", {}, element("button", { className: "muted", onclick }, `${countOf(left, "more link")}…`)));
  };
  list.replaceChildren();
  list.scrollTop = 0;
  addPage(0);
  return list;
}

/** What a refused link's blocker is to it. */
function blockerHeading(link) {
  return { partner_refused: "Goes only with", alternative_chosen: "Gave way to" }[fact(link, "outcome")] ?? "Blocked by";
}

function table(id, rows) {
  return element("dl", { id }, ...rows.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, String(value))]));
}

function shareText(share) {
  if (share >= 10) return `${(10 * Math.log10(share)).toFixed(1)} dB over`;
  return share < 0.001 ? "under 0.1%" : `${(100 * share).toFixed(1)}%`;
}

/** The card's lists of whom a link hears and loads. `section` makes one, as in `showDetails`. */
function pathSections(link, section) {
  const { heard = [], caused = [] } = data.paths[link.row] ?? {};
  const list = (id, heading, paths, remark) => {
    const known = paths.filter(([otherId]) => firstWithId.has(otherId));
    const remarks = new Map(known.map(([otherId, dbm, share]) => [firstWithId.get(otherId), remark(`${dbm.toFixed(1)} dBm`, share)]));
    return section(id, heading, [...remarks.keys()], (other) => remarks.get(other));
  };
  const users = budgetUsers(link);
  const others = heard.filter((path) => !users.includes(path));
  const shareOrLevel = (level, share) => (share === null ? level : shareText(share));
  return [
    ...list("users", "Who uses its budget", users, shareOrLevel),
    ...list("heard", users.length ? "Incumbents that it hears" : "Strongest interferers", others, (level) => level),
    ...list("caused", "Its share of others' budgets", caused, shareOrLevel),
  ];
}

/** The card's lists of the links that name the same bundle, and of the others in its cell. */
function groupSections(link, section) {
  const sharing = (name) => links.filter((other) => other !== link && fact(link, name) !== null && fact(other, name) === fact(link, name));
  const partners = new Set(sharing("bundle"));
  const channel = (other) => (channelOf(other) ? channelName(channelOf(other)) : "");
  return [
    ...section("bundled", `Also in bundle ${fact(link, "bundle")}`, [...partners], channel),
    ...section("cellmates", `Also in cell ${fact(link, "cell")}`, sharing("cell").filter((other) => !partners.has(other)), channel),
  ];
}

function profileSections(link) {
  return (data.profiles?.[link.row] ?? []).flatMap((profile) => [
    element("h3", {}, profile.to === null ? "Its own path" : `Its path to ${firstWithId.get(profile.to).name}`),
    profileFigure(link, profile),
  ]);
}

/** `beside` are the other links under the same click. */
function showDetails(link, beside, onSelect) {
  const section = (id, heading, listed, remarkOf) =>
    listed.length ? [element("h3", {}, heading), listLinks(element("ul", { id, className: "links" }), listed, onSelect, remarkOf)] : [];
  const note = (text) => (text ? [element("p", {}, text)] : []);
  const blocker = blockerOf(link);
  const blockerId = fact(link, "blocking_link_id");
  const interferer = interfererOf(link);
  const interfererId = fact(link, "interferer_link_id");
  const blocked = links.filter((other) => other !== link && [blockerOf(other), interfererOf(other)].includes(link));
  // The daemon's sentence knows other links by their ids.
  const named = (text, other) => text?.replace(`'${other.id}'`, () => `'${other.name}'`);
  const detail = [blocker, interferer].filter(Boolean).reduce(named, fact(link, "detail"));
  const cells = otherCells(link);
  const isLeftOut = link.style.judged && !data.paths[link.row] && data.paths.some(Boolean);
  byId("details").replaceChildren(
    element("button", { className: "close", ariaLabel: "Close", onclick: () => onSelect(undefined) }, "×"),
    element("h2", {}, link.name),
    element("p", { className: "outcome" }, swatch(link.style), outcomeOf(link)),
    ...note(detail ?? (blocker === link && "It would miss its own limit.")),
    ...note(!blocker && blockerId !== null && `${blockerHeading(link)} ${blockerId}, which is not on this map.`),
    ...note(!interferer && interfererId !== null && `It hears ${interfererId} most, which is not on this map.`),
    ...note(!link.placed && "It has no position to draw."),
    ...section("blocker", blockerHeading(link), blocker && blocker !== link ? [blocker] : []),
    ...section("interferer", "Hears most", interferer ? [interferer] : []),
    ...profileSections(link),
    table("facts", factRows(link)),
    ...groupSections(link, section),
    ...pathSections(link, section),
    ...note(isLeftOut && "Its interferers are not on this page; admitd explain lists them."),
    ...(cells.length ? [element("h3", {}, "Also in its row"), table("cells", cells)] : []),
    ...section("blocked", `Blocks ${countOf(blocked.length, "link")}`, blocked),
    ...section("beside", `${countOf(beside.length, "more link")} here`, beside),
  );
  byId("details").scrollTop = 0;
}
