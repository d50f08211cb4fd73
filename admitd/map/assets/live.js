// The live page: the map of main.js, kept current, beside the band's latest events and its schedule.

import { byId, element } from "./dom.js";
import { page } from "./main.js";
import { isPressing, steadily } from "./steady.js";

/** @import { Facts, Link, PageData, Paths, Profile } from "./types.js" */

/** @typedef {{ time: string, id: string, text: string }} Item An event, or a scheduled start or end. */
/** @typedef {{ trouble: string, revision: number, subtitle: string, frame: string, events: Item[], scheduled: Item[] }} News */
/** @typedef {{ events: Item[], has_more: boolean, facts?: Facts, paths?: Paths | null, profiles?: Profile[] }} CardData */
/** @typedef {{ news?: News, news_version?: string, links?: PageData, links_version?: string }} Changes */

const POLL_MS = 200;
const CARD_POLL_MS = 1000;
const PATIENCE_MS = 15_000;

const first = page.band().data;
const details = byId("details");
const status = element("p", { id: "status", className: "small", role: "status" }, "Connecting…");
const revisionLabel = element("span", { id: "revision" });
const subtitle = document.querySelector("header p") ?? element("p");
const panel = element("section", { id: "live", ariaLabel: "What is happening" });
const versions = { news: "", links: "" };
let hasHadLinks = page.band().links.some((link) => link.placed);

/**
 * The card that is open. It stays open when its link leaves the band, to tell why.
 * @type {{ id: string, besideIds: string[], data?: CardData, trouble?: string } | undefined}
 */
let open;

/** @param {string} path @param {Record<string, string>} query */
async function fetchJson(path, query) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** The reader's own time of day, with the date if that is not today. @param {string} text */
function timeElement(text) {
  const time = new Date(text);
  const isToday = time.toDateString() === new Date().toDateString();
  return element("time", { dateTime: text, title: text }, isToday ? time.toLocaleTimeString() : time.toLocaleString());
}

/** A headed list, in which each item opens its link's card. @param {string} id @param {string} heading @param {Item[]} items @param {string} none */
function itemList(id, heading, items, none) {
  const rows = items.map((item) => {
    const button = element("button", { onclick: () => openCard(item.id) }, timeElement(item.time), element("bdi", {}, item.text));
    return element("li", {}, button);
  });
  const list = element("ul", { id, className: "events" }, ...rows);
  return [element("h3", {}, heading), ...(rows.length ? [list] : [element("p", { className: "muted small" }, none)])];
}

/** @param {string} id */
function openCard(id) {
  const link = page.band().withId(id);
  if (link) return page.goTo(link);
  if (!id) return;
  const opener = document.activeElement;
  open = { id, besideIds: [] };
  showOpenCard();
  page.card.enter(opener);
  fetchCard();
}

/** Draws the open card again, from the latest that is known of its link. */
function showOpenCard() {
  const [shown, band] = [open, page.band()];
  if (!shown) return;
  const link = band.withId(shown.id);
  if (link) {
    const { facts, paths, profiles } = shown.data ?? {};
    // The card's own answer may be from before the link's last change.
    const isCurrent = facts?.outcome === link.facts.outcome && (facts.outcome === "waiting" || (facts.power_dbm === link.facts.power_dbm && facts.low_mhz === link.facts.low_mhz));
    if (isCurrent) Object.assign(link.facts, facts);
    band.data.paths = band.links.map((other) => (other === link && isCurrent && paths) || null);
    band.data.profiles = Object.assign([], { [link.row]: profiles });
    return page.showCard(link, shown.besideIds.flatMap((id) => band.withId(id) ?? []));
  }
  page.closeCard();
  open = shown;
  details.replaceChildren(
    element("button", { className: "close", ariaLabel: "Close", onclick: page.closeCard }, "×"),
    element("h2", { id: "details-title" }, shown.id),
    element("p", { className: "outcome" }, "Not in the band now"),
    ...history(),
  );
  details.hidden = false;
}

/** The open card's last section. */
function history() {
  const { data, trouble } = open ?? {};
  /** @param {string | false | undefined} text */
  const remark = (text) => (text ? [element("p", { className: "muted small" }, text)] : []);
  return [
    ...itemList("history", "History", data?.events ?? [], data ? "Nothing has happened to it in the history that is kept." : "Loading…"),
    ...remark(data?.has_more && "admitd history lists earlier events."),
    ...remark(trouble && `This card could not be brought up to date: ${trouble}`),
  ];
}

/** Called by main.js whenever it shows or closes a card. @param {Link} [link] @param {Link[]} [beside] */
function onCard(link, beside = []) {
  const isNew = link?.id !== open?.id;
  open = link && { ...(isNew ? {} : open), id: link.id, besideIds: beside.map(({ id }) => id) };
  if (!link) return;
  details.append(...history());
  if (isNew) fetchCard();
}

async function fetchCard() {
  if (!open) return;
  const { id } = open;
  const answer = await fetchJson("link", { id }).then(
    (data) => ({ data, trouble: undefined }),
    (error) => ({ data: open?.data, trouble: error.message }),
  );
  if (open?.id !== id || isPressing() || JSON.stringify([open.data, open.trouble]) === JSON.stringify([answer.data, answer.trouble])) return;
  Object.assign(open, answer);
  steadily(showOpenCard);
}

/** @param {PageData} links */
function showLinks(links) {
  const shown = open;
  // The card is drawn once, below, with what only this module knows.
  page.onCard = () => {};
  page.showBand({ ...links, relief: first.relief });
  [page.onCard, open] = [onCard, shown];
  showOpenCard();
  if (!hasHadLinks) page.fitAll();
  hasHadLinks ||= page.band().links.some((link) => link.placed);
}

/** @param {News} news */
function showNews({ trouble, revision, subtitle: range, events, scheduled }) {
  showTrouble(trouble && `${trouble[0].toUpperCase()}${trouble.slice(1)}${/[.?]$/.test(trouble) ? "" : "."}`);
  revisionLabel.textContent = `revision ${revision}`;
  subtitle.replaceChildren(`${range}, `, revisionLabel);
  panel.replaceChildren(
    ...itemList("scheduled", "Scheduled", scheduled, "Nothing is scheduled."),
    ...itemList("events", "Latest events", events, "Nothing has happened in the history that is kept."),
  );
}

/** @param {string} trouble Empty if the page is current. */
function showTrouble(trouble) {
  const text = trouble ? `${trouble} This is the band as it was last seen. Trying again…` : "Live";
  // A screen reader reads out every change.
  if (status.textContent !== text) status.textContent = text;
  status.classList.toggle("lost", Boolean(trouble));
  panel.classList.toggle("stale", Boolean(trouble));
}

async function fetchChanges() {
  /** @type {Changes | undefined} */
  const changes = await fetchJson("changes", versions).catch(() => undefined);
  if (!changes) {
    versions.news = "";
    return showTrouble("Lost admitd map, which serves this page.");
  }
  const { news, links } = changes;
  // The base map and the relief were made for another projection.
  if (news && news.frame !== first.frame) return location.reload();
  if (!(news || links) || isPressing()) return;
  steadily(() => {
    if (links) showLinks(links);
    if (news) showNews(news);
  });
  Object.assign(versions, { news: changes.news_version ?? versions.news, links: changes.links_version ?? versions.links });
  if (links) fetchCard();
}

/** Calls `work` for ever, with a pause after each time. @param {() => Promise<void>} work @param {number} pauseMs */
function repeat(work, pauseMs) {
  work().finally(() => setTimeout(() => repeat(work, pauseMs), pauseMs));
}

byId("remark").after(status);
document.querySelector("main")?.after(panel);
page.onCard = onCard;
const recalled = page.chosen();
if (recalled) onCard(recalled);
repeat(fetchChanges, POLL_MS);
repeat(fetchCard, CARD_POLL_MS);
