// The card that explains the selected link.

import { Band, missesALimit } from "./band.js";
import { byId, element } from "./dom.js";
import { factRows, outcomeOf, remedyOf, reserveText } from "./facts.js";
import { listLinks } from "./lists.js";
import { swatch } from "./paint.js";
import { profileFigure } from "./profile.js";
import { channelName, countOf, shareText } from "./words.js";

/** @import { Link, PathKind, Profile } from "./types.js" */

/** What a refused link's blocker is to it. @param {Link} link */
export function blockerHeading({ facts }) {
  return { partner_refused: "Goes only with", alternative_chosen: "Gave way to", admitted: "Gave way to" }[facts.outcome] ?? "Blocked by";
}

/** @param {string} id @param {[string, string][]} rows */
function table(id, rows) {
  return element("dl", { id }, ...rows.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
}

/** A paragraph, if there is a text. @param {string | false | undefined} text @param {Partial<HTMLElement>} [properties] */
function note(text, properties = {}) {
  return text ? [element("p", properties, text)] : [];
}

/** Shows one link at a time. It takes the focus as it opens, and gives it back as it closes. */
export class Card {
  #element = byId("details");
  /** @type {Element | null} */
  #opener = null;
  #onSelect;
  #onClose;

  /** @param {(link: Link) => void} onSelect @param {() => void} onClose */
  constructor(onSelect, onClose) {
    this.#onSelect = onSelect;
    this.#onClose = onClose;
  }

  /**
   * Shows a link, without moving the focus or the scroll, so that it can also refresh an open card.
   * @param {Band} band
   * @param {Link} link
   * @param {Link[]} beside The other links under the same click.
   */
  show(band, link, beside) {
    const blocked = band.links.filter((other) => other !== link && [band.blockerOf(other), band.interfererOf(other)].includes(link));
    const cells = band.otherCells(link);
    this.#element.replaceChildren(
      element("button", { className: "close", ariaLabel: "Close", onclick: () => this.#onClose() }, "×"),
      element("h2", { id: "details-title" }, link.name),
      element("p", { className: "outcome" }, swatch(link.style), outcomeOf(link)),
      ...this.#why(band, link),
      ...profiles(band, link),
      table("facts", factRows(band, link)),
      ...this.#groups(band, link),
      ...this.#paths(band, link),
      ...(cells.length ? [element("h3", {}, "Also in its row"), table("cells", cells)] : []),
      ...this.#section("blocked", `Blocks ${countOf(blocked.length, "link")}`, blocked),
      ...this.#section("beside", `${countOf(beside.length, "more link")} here`, beside),
    );
    this.#element.hidden = false;
  }

  /** Takes the reader to the top of the card. `opener` is where they were before it was shown. @param {Element | null} opener */
  enter(opener) {
    if (opener?.isConnected && !this.#element.contains(opener)) this.#opener = opener;
    this.#element.scrollTop = 0;
    this.#element.focus({ preventScroll: true });
  }

  close() {
    const hadFocus = this.#element.contains(document.activeElement);
    this.#element.hidden = true;
    if (!hadFocus) return;
    if (this.#opener instanceof HTMLElement) this.#opener.focus();
    if (document.activeElement !== this.#opener || this.#opener === document.body) byId("map").focus();
  }

  /**
   * @param {string} id
   * @param {string} heading
   * @param {Link[]} listed
   * @param {(link: Link) => string} [remarkOf]
   */
  #section(id, heading, listed, remarkOf) {
    if (!listed.length) return [];
    return [element("h3", {}, heading), listLinks(element("ul", { id, className: "links" }), listed, this.#onSelect, remarkOf)];
  }

  /** Why a link was refused, what would help, and the links that are to blame. @param {Band} band @param {Link} link */
  #why(band, link) {
    const { detail, blocking_link_id: blockerId, interferer_link_id: interfererId } = link.facts;
    const [blocker, interferer] = [band.blockerOf(link), band.interfererOf(link)];
    return [
      ...note(detail ? Band.naming(detail, [blocker, interferer]) : blocker === link && (link.facts.outcome === "admitted" ? "It was moved to meet its own limit." : "It would miss its own limit.")),
      ...note(reserveText(band, link), { id: "reserve" }),
      ...note(remedyOf(link), { id: "remedy" }),
      ...note(!blocker && blockerId && `${blockerHeading(link)} ${blockerId}, which is not on this map.`),
      ...note(!interferer && interfererId && `It hears ${interfererId} most, which is not on this map.`),
      ...note(!link.placed && "It has no position to draw."),
      ...this.#section("blocker", blockerHeading(link), blocker && blocker !== link ? [blocker] : []),
      ...this.#section("interferer", "Hears most", interferer ? [interferer] : []),
    ];
  }

  /** The links that name the same bundle, and the others in its cell. @param {Band} band @param {Link} link */
  #groups(band, link) {
    const { bundle, cell } = link.facts;
    const others = band.links.filter((other) => other !== link);
    /** @param {Link} other */
    const isPartner = (other) => bundle !== undefined && other.facts.bundle === bundle;
    const cellmates = others.filter((other) => cell !== undefined && other.facts.cell === cell && !isPartner(other));
    /** @param {Link} other */
    const channelOf = ({ channel }) => (channel ? channelName(channel) : "");
    return [
      ...this.#section("bundled", `Also in bundle ${bundle}`, others.filter(isPartner), channelOf),
      ...this.#section("cellmates", `Also in cell ${cell}`, cellmates, channelOf),
    ];
  }

  /** Whom a link hears and loads, and what those lists leave out. @param {Band} band @param {Link} link */
  #paths(band, link) {
    const paths = band.data.paths[link.row];
    const small = { className: "muted small" };
    if (!paths) {
      return note(link.style.judged && link.facts.outcome !== "scheduled" && band.data.paths.some(Boolean) && "Its interferers are not on this page; admitd explain lists them.");
    }
    /** @param {PathKind} kind @param {string} heading @param {string} rest What is said if there are more. */
    const list = (kind, heading, rest) => {
      /** @type {Map<Link, string>} */
      const remarks = new Map();
      for (const [id, dbm, share] of paths[kind]) {
        const other = band.withId(id, link);
        if (other) remarks.set(other, share === null || kind === "heard" ? `${dbm.toFixed(1)} dBm` : shareText(share));
      }
      return [
        ...this.#section(kind, heading, [...remarks.keys()], (other) => remarks.get(other) ?? ""),
        ...note(paths.cut.includes(kind) && `${rest} admitd explain lists more.`, { ...small, id: `${kind}-rest` }),
      ];
    };
    const unlisted = (link.facts.budget_used ?? 0) - paths.users.reduce((sum, [, , share]) => sum + (share ?? 0), 0);
    return [
      ...list("users", "Who uses its budget", `These ${paths.users.length} use the most. The rest together use ${shareText(unlisted)}.`),
      ...list("heard", paths.users.length ? "Strongest incumbents that it hears" : "Strongest interferers", "It hears others more faintly."),
      ...list("caused", "Its share of others' whole budgets", "It takes less of others."),
      ...note(link.facts.dry_run && "Links that this dry run would grant are not among those that it hears and loads here.", small),
    ];
  }
}

/** The ground under a link's paths. That for which it was refused comes first. @param {Band} band @param {Link} link */
function profiles(band, link) {
  const all = band.data.profiles?.[link.row] ?? [];
  /** @param {Profile} profile */
  const headingOf = ({ from, to }) => {
    if (from !== null) return `The path from ${band.withId(from, link)?.name}, which it hears`;
    return to === null ? "Its own path" : `Its path to ${band.withId(to, link)?.name}`;
  };
  const ordered = missesALimit(link) ? all.toReversed() : all;
  return ordered.flatMap((profile) => [element("h3", {}, headingOf(profile)), profileFigure(link, profile)]);
}
