// Lets the page be redrawn under its reader, who keeps their focus, their scrolling and their click.

import { byId } from "./dom.js";

const SCROLLED = "aside, #results, #details, #details ul, #live";

/** Whether a button or a box is being pressed. Replacing it now would swallow the click. */
export function isPressing() {
  return Boolean(document.querySelector("button:active, label:active, input[type=checkbox]:active"));
}

/** What tells a control from the others near it, whatever its counts say. @param {Element} control */
function nameOf(control) {
  const label = control.closest("label");
  return label ? label.textContent?.replace(/[\d,]+$/, "") : control.getAttribute("title") ?? control.textContent;
}

/** Runs `redraw`, and then puts the reader back where they were. @param {() => void} redraw */
export function steadily(redraw) {
  const keyOf = (/** @type {Element} */ part) => part.id || part.tagName;
  const scrolls = new Map([...document.querySelectorAll(SCROLLED)].map((part) => [keyOf(part), part.scrollTop]));
  const focused = document.activeElement;
  const areaId = focused?.closest("[id]")?.id ?? "";
  const results = byId("results");
  const listedCount = results.children.length;

  redraw();

  // The list of links has fallen back to its first page, which ends in a button for more.
  for (let more; results.children.length < listedCount && (more = results.querySelector("button.muted")); ) {
    if (more instanceof HTMLElement) more.click();
  }
  if (focused && focused !== document.activeElement) {
    const controls = [...(document.getElementById(areaId)?.querySelectorAll("button, input") ?? [])];
    const same = focused.isConnected ? focused : controls.find((control) => nameOf(control) === nameOf(focused));
    if (same instanceof HTMLElement) same.focus({ preventScroll: true });
  }
  for (const part of document.querySelectorAll(SCROLLED)) part.scrollTop = scrolls.get(keyOf(part)) ?? 0;
}
