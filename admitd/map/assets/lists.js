// Lists of links, each a button that selects its link.

import { element } from "./dom.js";
import { swatch } from "./paint.js";
import { countOf } from "./words.js";

/** @import { Link } from "./types.js" */

const LIST_PAGE = 200;

/**
 * Fills a list with buttons, a page at a time.
 * @param {HTMLElement} list
 * @param {Link[]} listed
 * @param {(link: Link) => void} onSelect
 * @param {(link: Link) => string} [remarkOf] What stands at a row's right.
 */
export function listLinks(list, listed, onSelect, remarkOf = () => "") {
  /** @param {number} start */
  const addPage = (start) => {
    for (const link of listed.slice(start, start + LIST_PAGE)) {
      const remark = element("span", { className: "count" }, remarkOf(link));
      const parts = [swatch(link.style), element("bdi", {}, link.name), remark];
      list.append(element("li", {}, element("button", { title: link.name, onclick: () => onSelect(link) }, ...parts)));
    }
    const next = start + LIST_PAGE;
    if (listed.length <= next) return;
    const onclick = () => {
      list.lastChild?.remove();
      addPage(next);
      list.children[next].querySelector("button")?.focus();
    };
    const more = `${countOf(listed.length - next, "more link")}…`;
    list.append(element("li", {}, element("button", { className: "muted", onclick }, more)));
  };
  list.replaceChildren();
  list.scrollTop = 0;
  addPage(0);
  return list;
}
