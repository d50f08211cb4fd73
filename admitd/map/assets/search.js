// Finds links by the texts that the page shows of them.

/** @import { Band } from "./band.js" */
/** @import { Link } from "./types.js" */

/**
 * The texts of a link's card, other than its name, that a search looks at.
 * @param {Band} band
 * @param {Link} link
 */
function otherTexts(band, link) {
  const { name, tx_id, rx_id, owner, cell, bundle, choice_group } = link.facts;
  // A link with a name has a row's number for an id, and so has the cell and bundle of a two-way row.
  const numberedHop = name && `${link.id.replace(/\/back$/, "")}/hop`;
  const groups = [cell, bundle].filter((group) => group !== numberedHop);
  const cells = band.otherCells(link).map(([, text]) => text);
  return [tx_id, rx_id, owner, ...groups, choice_group, ...cells].filter((text) => text !== undefined);
}

/**
 * The links that have every word of `text`, in any order and case, the best match first. `#7` is
 * the link whose id is 7. Each comes with the text that matched, if that is not its name.
 * @param {Band} band
 * @param {string} text
 * @returns {Map<Link, string>}
 */
export function search(band, text) {
  const wanted = text.trim().toLowerCase();
  const words = wanted.split(/\s+/);
  const found = [];
  for (const link of band.links) {
    const name = link.name.toLowerCase();
    const missing = words.filter((word) => !name.includes(word) && word !== `#${link.id.toLowerCase()}`);
    const others = missing.length ? otherTexts(band, link) : [];
    const matches = missing.map((word) => others.find((other) => other.toLowerCase().includes(word)));
    if (matches.includes(undefined)) continue;
    const rank = [
      link.name === text || `#${link.id}` === text.trim(),
      name === wanted,
      others.some((other) => other.toLowerCase() === wanted),
      name.includes(wanted),
      !missing.length,
      true,
    ].indexOf(true);
    found.push({ link, rank, remark: [...new Set(matches)].join(", ") });
  }
  return new Map(found.sort((a, b) => a.rank - b.rank).map(({ link, remark }) => [link, remark]));
}
