// The filament changes of a finished relief, as a list to follow at the printer.
import { $, element, swatch } from "./common.js";

/** @typedef {{filament: string, colour: string, height_mm: number}} Swap */

/** @param {{relief?: {kind?: string, swaps: Swap[], filaments: {name: string, colour: string}[]}}} report */
export function showSwaps({ relief }) {
  $("#swaps").hidden = relief?.kind !== "swaps";
  if (relief?.kind !== "swaps") return;
  const steps = [
    ...relief.filaments.slice(0, 1).map(({ name, colour }) => ({ when: "Start", name, colour })),
    ...relief.swaps.map(({ height_mm: height, filament: name, colour }) => ({ when: `${height} mm`, name, colour })),
  ];
  const rows = steps.map(({ when, name, colour }) => element("tr", {}, element("td", {}, when), element("td", {}, swatch(colour), name)));
  $("#swaps tbody").replaceChildren(...rows);
}
