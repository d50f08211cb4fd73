// The legend, whose rows are also the filter by outcome, and the channel menu.

import { byId, element } from "./dom.js";
import { ringSwatch, swatch } from "./paint.js";
import { roomChannels } from "./room.js";
import { channelName } from "./words.js";

/** @import { Band } from "./band.js" */
/** @import { Channel, Filter, Link, Style } from "./types.js" */

/**
 * The channels of the menu: on a map of room, those that were tried, and else those of the links.
 * @param {Band} band
 * @param {Channel | null} chosen Stays in the menu when its last link has left a live map.
 */
function channelsOf(band, chosen) {
  if (band.data.room) return roomChannels(band.data.room);
  /** @type {Map<string, Channel>} */
  const distinct = new Map(chosen ? [[`${chosen.low} ${chosen.high}`, chosen]] : []);
  for (const { channel, style } of band.links) {
    if (channel && style.judged) distinct.set(`${channel.low} ${channel.high}`, channel);
  }
  return [...distinct.values()].sort((a, b) => a.low - b.low || a.high - b.high);
}

/** The controls of one band's filter. They only show the filter and change it: they hold no state of their own. */
export class FilterControls {
  #band;
  #filter;
  /** @type {{ count: HTMLElement, counts: (link: Link) => boolean }[]} */
  #rows = [];

  /**
   * @param {Band} band
   * @param {Filter} filter Changed in place.
   * @param {() => void} onChange
   */
  constructor(band, filter, onChange) {
    this.#band = band;
    this.#filter = filter;
    const changed = () => {
      this.#count();
      onChange();
    };
    this.#buildLegend(changed);
    this.#buildChannelMenu(changed);
    this.#count();
  }

  /** The links that pass the filter, the topmost first. */
  passing() {
    const ticked = this.#band.styles.map((style) => this.#isTicked(style));
    return this.#onChannel().filter((link) => ticked[link.style.rank]);
  }

  /** Bad rows start hidden, unless there is nothing else. @param {Style} style */
  #isTicked(style) {
    return this.#filter.ticks[style.label] ?? (style.judged || !this.#band.links.some((link) => link.style.judged));
  }

  #onChannel() {
    const [{ ordered }, chosen] = [this.#band, this.#filter.channel];
    return chosen ? ordered.filter(({ channel }) => channel && channel.low < chosen.high && chosen.low < channel.high) : ordered;
  }

  #count() {
    const links = this.#onChannel();
    for (const { count, counts } of this.#rows) count.textContent = links.filter(counts).length.toLocaleString("en");
  }

  /** @param {() => void} changed */
  #buildLegend(changed) {
    const { styles, links, ring } = this.#band;
    const legend = byId("legend");
    /** @param {(link: Link) => boolean} counts */
    const counter = (counts) => {
      const count = element("span", { className: "count" });
      this.#rows.push({ count, counts });
      return count;
    };
    legend.replaceChildren();
    for (const style of styles) {
      if (style.heading !== styles[style.rank - 1]?.heading) legend.append(element("h3", {}, style.heading));
      const box = element("input", { type: "checkbox", autocomplete: "off", checked: this.#isTicked(style) });
      box.onchange = () => {
        this.#filter.ticks[style.label] = box.checked;
        changed();
      };
      legend.append(element("label", {}, box, swatch(style), style.label, counter((link) => link.style === style)));
    }
    if (links.some((link) => link.ring)) {
      const count = counter((link) => Boolean(link.ring));
      legend.append(element("p", { className: "key" }, ringSwatch(ring), "Impaired incumbent", count));
    }
  }

  /** @param {() => void} changed */
  #buildChannelMenu(changed) {
    const [menu, chosen] = [byId("channel", HTMLSelectElement), this.#filter.channel];
    const channels = channelsOf(this.#band, chosen);
    const index = channels.findIndex(({ low, high }) => low === chosen?.low && high === chosen.high);
    this.#filter.channel = channels[index] ?? null;
    const names = [this.#band.data.room ? "Best channel" : "All channels", ...channels.map(channelName)];
    // New options would disturb a menu that is open.
    if (menu.textContent !== names.join("")) menu.replaceChildren(...names.map((name) => new Option(name)));
    if (menu.selectedIndex !== index + 1) menu.selectedIndex = index + 1;
    menu.hidden = channels.length < 2 && index < 0;
    menu.onchange = () => {
      this.#filter.channel = channels[menu.selectedIndex - 1] ?? null;
      changed();
    };
  }
}
