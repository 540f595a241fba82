// Totals of what has been printed.
import { formatAmount, formatCost } from "./amounts.js";
import { $, element, keepFresh, request, say, showIfChanged } from "./common.js";

const MOST_ROWS = 1000;
/** @type {[string, string, (amount: number, greatestCost: number) => string][]} A column is left out if it has only zeros. */
const AMOUNTS = [
  ["jobs", "Jobs", (count) => count.toLocaleString()],
  ["reprints", "Of them, reprints", (count) => count.toLocaleString()],
  ["pieces", "Pieces", (count) => count.toLocaleString()],
  ["length_mm", "Metres", (length) => formatAmount(length / 1000)],
  ["square_metres", "m²", (area) => formatAmount(area)],
  ["millilitres", "Ink, ml", (volume) => formatAmount(volume)],
  ["grams", "Filament, g", (weight) => formatAmount(weight)],
  ["cost", "Cost", formatCost],
  ["reprint_cost", "Of it, reprints", formatCost],
];

/** @param {Record<string, any>[]} totals @param {string[]} groups */
function show(totals, groups) {
  const amounts = AMOUNTS.filter(([name]) => totals.some((total) => total[name]));
  const greatest = totals.reduce((most, { cost }) => Math.max(most, cost), 0);
  /** @param {string} tag @param {string[]} names @param {string[]} numbers */
  const row = (tag, names, numbers) => element("tr", {}, ...names.map((text) => element(tag, {}, text)), ...numbers.map((text) => element(tag, { className: "number" }, text)));
  [$("#no-usage").hidden, $("#totals").hidden] = [totals.length > 0, !totals.length];
  $("#totals thead").replaceChildren(row("th", groups.map((name) => name[0].toUpperCase() + name.slice(1)), amounts.map(([, title]) => title)));
  const rows = () => totals.slice(-MOST_ROWS).map((total) => row("td", groups.map((name) => total[name] || "–"), amounts.map(([name, , format]) => format(total[name], greatest))));
  showIfChanged($("#totals tbody"), totals, rows);
  say($("#usage-message"), totals.length > MOST_ROWS ? `These are the last ${MOST_ROWS} rows. The download has them all.` : "");
}

const refresh = keepFresh(async (/** @type {() => boolean} */ isStale) => {
  const [form, chooser] = [new FormData($("#usage")), $("#usage select")];
  const groups = form.has("by") ? form.getAll("by").map(String) : ["month"];
  const query = new URLSearchParams([...groups.map((name) => ["by", name]), ...(chooser.value ? [["month", chooser.value]] : [])]);
  $("#usage-file").href = `/api/v1/usage?${query}&format=csv`;
  const [totals, months] = await Promise.all([request("GET", `usage?${query}`), request("GET", "usage")]);
  if (isStale()) return;
  const known = new Set([...chooser.options].map((option) => option.value));
  for (const { month } of months) if (!known.has(month)) chooser.add(new Option(month), 1);
  show(totals, groups);
}, 10_000);

$("#usage").onchange = refresh;
