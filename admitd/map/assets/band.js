// The page's data, as one object a link, and how those links bear on each other.

import { segmentsOf } from "./shapes.js";

/** @import { Facts, Link, PageData, Style } from "./types.js" */

/** Never changed once made. New data makes a new one. */
export class Band {
  /** @type {Map<string, Link[]>} Ids may repeat. Links on air come first. */
  #withId = new Map();
  #outgoingRows;

  /** @param {PageData} data */
  constructor(data) {
    this.data = data;
    this.#outgoingRows = new Set(data.outgoing_rows);
    this.ring = new Path2D(data.ring);
    /** @type {Style[]} */
    this.styles = data.styles.map((style, rank) => {
      // Thin grey dashes would be lost on shaded ground.
      const onRelief = data.relief && style.dash.length && !style.prominent ? { colour: "#4a5058", line_width: 1.3 } : {};
      return { ...style, ...onRelief, rank, path: new Path2D(style.mark) };
    });
    const columns = Object.entries(data.facts);
    this.links = data.ends_m.map((_, row) => this.#link(row, columns));
    for (const link of this.links) {
      const others = this.#withId.get(link.id);
      if (others) others.push(link);
      else this.#withId.set(link.id, [link]);
    }
    const { compare } = new Intl.Collator("en", { numeric: true });
    /** As the legend has them, and then by name. */
    this.ordered = this.links.toSorted((a, b) => a.style.rank - b.style.rank || compare(a.name, b.name));
  }

  /**
   * @param {number} row
   * @param {[string, unknown[]][]} columns
   * @returns {Link}
   */
  #link(row, columns) {
    /** @type {Record<string, unknown>} */
    const given = {};
    for (const [name, values] of columns) if (values[row] !== null) given[name] = values[row];
    const facts = /** @type {Facts} */ (given);
    const [ends, shapes] = [this.data.ends_m[row], this.data.shapes[row]];
    const [x1, y1, x2 = x1, y2 = y1] = ends;
    const { low_mhz: low = 0, high_mhz: high = 0 } = facts;
    return {
      row, facts, x1, y1, x2, y2, shapes,
      more: shapes ? segmentsOf(shapes) : undefined,
      id: facts.id,
      name: facts.name ?? (facts.id || "(no id)"),
      style: this.styles[this.data.style_numbers[row]],
      placed: ends.length > 0,
      channel: low < high && "low_mhz" in facts ? { low, high } : undefined,
      ring: facts.impaired ? this.ring : undefined,
      beams: this.data.beams[row],
    };
  }

  /**
   * The link that an id means, on the card of `asker` if one is given. A refused candidate was
   * judged without the grants that it was to replace, whose ids its partners may have.
   * @param {string | undefined} id
   * @param {Link} [asker]
   */
  withId(id, asker) {
    const found = (id !== undefined && this.#withId.get(id)) || [];
    return (asker && isRefused(asker) && found.find((link) => !this.#outgoingRows.has(link.row))) || found.at(0);
  }

  /** The link whose limit a refused link would break, which may be itself. @param {Link} link */
  blockerOf(link) {
    const { blocking_link_id: id, outcome } = link.facts;
    return id === link.id && outcome !== "duplicate_id" ? link : this.withId(id, link);
  }

  /** The link that a refused link would hear most, if that is what breaks its own limit. @param {Link} link */
  interfererOf(link) {
    return this.withId(link.facts.interferer_link_id, link);
  }

  /** The other cells of a link's row in its file, as pairs of a header and a text. @param {Link} link */
  otherCells(link) {
    return this.data.columns.flatMap(([header, cells]) => {
      const cell = cells[link.row];
      return cell === null ? [] : [/** @type {[string, string]} */ ([header, cell])];
    });
  }

  /**
   * A sentence of the daemon's, which quotes links by their ids, with their names instead.
   * @param {string} sentence
   * @param {(Link | undefined)[]} quoted
   */
  static naming(sentence, quoted) {
    return quoted.reduce((text, link) => (link ? text.replace(`'${link.id}'`, () => `'${link.name}'`) : text), sentence);
  }
}

/** @param {Link} link */
export function isRefused({ facts }) {
  return !["incumbent", "admitted", "waiting", "scheduled"].includes(facts.outcome);
}

/** Whether a link was refused for a limit, its own or another's, and not for a partner or a rival. @param {Link} link */
export function missesALimit({ facts }) {
  return ["too_weak", "harms_protected", "outcompeted"].includes(facts.outcome);
}
