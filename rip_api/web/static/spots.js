// How near each of a finished job's named colours will print.
import { $, element } from "./common.js";

/** @param {{spot_colours?: {name: string, recipe: Record<string, number>, delta_e: number | null}[]}} report */
export function showSpotColours({ spot_colours: spots = [] }) {
  $("#spot-colours").hidden = !spots.length;
  const rows = spots.map(({ name, recipe, delta_e: error }) => {
    const amounts = Object.entries(recipe).map(([ink, amount]) => `${ink} ${Math.round(amount)}`);
    const cells = [name, amounts.join(", ") || "no ink"].map((text) => element("td", {}, text));
    return element("tr", {}, ...cells, element("td", { className: "number" }, error === null ? "–" : error.toFixed(1)));
  });
  $("#spot-colours tbody").replaceChildren(...rows);
}
