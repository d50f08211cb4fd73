// Keeps the reader's place while they follow a link away from the page, and come back.

/** @import { Filter } from "./types.js" */

/**
 * @typedef {object} Place
 * @property {Filter} filter
 * @property {string} search
 * @property {[middleX: number, middleY: number, pixelsPerM: number]} view
 * @property {{ id: string, outcome: string }} [chosen]
 */

/** Stores what `place` gives when the reader leaves. @param {() => Place} place */
export function rememberOnLeaving(place) {
  addEventListener("pagehide", () => {
    try {
      sessionStorage.setItem(location.pathname, JSON.stringify(place()));
    } catch {
      // The browser allows no storage here, so the page will start afresh.
    }
  });
}

/** Where the reader was, if Back or Forward led here. A reload starts afresh, as the file may be new. @returns {Place | null} */
export function recall() {
  const [arrival] = performance.getEntriesByType("navigation");
  if (!(arrival instanceof PerformanceNavigationTiming) || arrival.type !== "back_forward") return null;
  try {
    return JSON.parse(sessionStorage.getItem(location.pathname) ?? "null");
  } catch {
    return null;
  }
}
