// Lists of links, and the card that explains the selected one.

const LIST_PAGE = 200;

/** Fills a list with buttons, a page at a time. */
function listLinks(list, listed, onSelect) {
  const addPage = (start) => {
    for (const link of listed.slice(start, start + LIST_PAGE)) {
      const name = element("bdi", {}, link.id || "(no id)");
      const button = element("button", { title: link.id, onclick: () => onSelect(link) }, swatch(link.style), name);
      list.append(element("li", {}, button));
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

function outcomeOf(link) {
  const outcome = fact(link, "outcome");
  if (outcome === "incumbent") return fact(link, "impaired") ? "Incumbent, impaired" : "Incumbent";
  return outcome === "admitted" ? "Granted" : `Refused: ${link.style.label.toLowerCase()}`;
}

function radioText(link, end) {
  const numbers = (names, digits) =>
    names.map((name) => fact(link, `${end}_${name}`)).map((n) => (n === null ? "?" : Number(n.toFixed(digits))));
  const [geo, flat] = [numbers(["lat", "lon"], 6), numbers(["x_m", "y_m"], 2)];
  const known = (pair) => pair.some((number) => number !== "?");
  const position = (known(geo) && `${geo.join("°, ")}°`) || (known(flat) && `${flat.join(" m, ")} m`);
  return [fact(link, `${end}_id`), position].filter(Boolean).join("\n") || null;
}

function lengthText({ placed, x1, y1, x2, y2 }) {
  const metres = placed ? Math.hypot(x2 - x1, y2 - y1) : 0;
  if (metres === 0) return null;
  return metres < 1000 ? `${metres.toFixed(metres < 10 ? 1 : 0)} m` : `${(metres / 1000).toFixed(1)} km`;
}

function factRows(link) {
  const measure = (name, unit, factor = 1) =>
    fact(link, name) === null ? null : `${(fact(link, name) * factor).toFixed(1)}${unit}`;
  const rows = {
    "SINR": measure("sinr_db", " dB"),
    "Missed by": measure("shortfall_db", " dB")?.replace(/^0\.0/, "under 0.1") ?? null,
    "Least SINR": measure("min_sinr_db", " dB"),
    "Budget used": measure("budget_used", "%", 100),
    "Interference cap": measure("max_interference_dbm", " dBm"),
    "Power": measure("power_dbm", " dBm"),
    "Channel": channelOf(link) && channelName(channelOf(link)),
    "Length": lengthText(link),
    "Transmitter": radioText(link, "tx"),
    "Receiver": radioText(link, "rx"),
    "Weight": fact(link, "weight"),
    "Choice group": fact(link, "choice_group"),
    "Owner": fact(link, "owner"),
    "Expires": fact(link, "expire_time"),
  };
  return Object.entries(rows)
    .filter(([, value]) => value !== null)
    .flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, String(value))]);
}

/** `beside` are the other links under the same click. */
function showDetails(link, beside, onSelect) {
  const related = (id, heading, listed) =>
    listed.length ? [element("h3", {}, heading), listLinks(element("ul", { id, className: "links" }), listed, onSelect)] : [];
  const note = (text) => (text ? [element("p", {}, text)] : []);
  const blocker = blockerOf(link);
  const blockerId = fact(link, "blocking_link_id");
  const interferer = interfererOf(link);
  const interfererId = fact(link, "interferer_link_id");
  const blocked = links.filter((other) => other !== link && [blockerOf(other), interfererOf(other)].includes(link));
  byId("details").replaceChildren(
    element("button", { className: "close", ariaLabel: "Close", onclick: () => onSelect(undefined) }, "×"),
    element("h2", {}, link.id || "(no id)"),
    element("p", { className: "outcome" }, swatch(link.style), outcomeOf(link)),
    ...note(fact(link, "detail")),
    ...note(blocker === link && "It would miss its own limit."),
    ...note(!blocker && blockerId !== null && `Blocked by ${blockerId}, which is not on this map.`),
    ...note(!interferer && interfererId !== null && `It hears ${interfererId} most, which is not on this map.`),
    ...note(!link.placed && "It has no position to draw."),
    ...related("blocker", "Blocked by", blocker && blocker !== link ? [blocker] : []),
    ...related("interferer", "Hears most", interferer ? [interferer] : []),
    element("dl", {}, ...factRows(link)),
    ...related("blocked", `Blocks ${countOf(blocked.length, "link")}`, blocked),
    ...related("beside", `${countOf(beside.length, "more link")} here`, beside),
  );
}
