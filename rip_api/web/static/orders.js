// A finished job's cost, and its pieces, each of which can be printed again.
import { actionButton, change } from "./acting.js";
import { formatCost } from "./amounts.js";
import { $, counted, element, say } from "./common.js";
import { ask } from "./dialogs.js";

/**
 * @typedef {{id: string, is_sheet: boolean}} Job
 * @typedef {{piece?: number, order: string | null, job?: string, source: string, source_page: number, page: number, left_mm: number, top_mm: number}} Piece
 * @typedef {{total: number, medium: number, ink: number, waste: number, ink_is_estimated: boolean, orders: {order: string | null, total: number}[]}} Cost
 */
const MOST_ROWS = 500;

/** @param {{cost?: Cost}} report */
export function showCost({ cost }) {
  $("#cost").hidden = !cost;
  if (!cost) return;
  /** @param {string} name @param {number} part */
  const costRow = (name, part) => element("tr", {}, element("td", {}, name), element("td", { className: "number" }, formatCost(part, cost.total)));
  $("#cost tbody").replaceChildren(costRow("Medium", cost.medium), ...(cost.ink ? [costRow("Ink", cost.ink)] : []));
  $("#cost tfoot").replaceChildren(costRow("In all", cost.total));
  const notes = [cost.waste > 0 && `Of the medium, ${formatCost(cost.waste, cost.total)} is waste.`, cost.ink_is_estimated && "The ink is an estimate, since the printer has no drop volumes."];
  $("#cost small").textContent = notes.filter(Boolean).join(" ");
}

/** @param {{id: string, number: number}[]} made */
function sayMade(made) {
  const links = made.flatMap(({ id, number }) => [" ", element("a", { href: `/jobs/${id}` }, `#${number}`)]);
  say($("#pieces p"), "It is in the queue again:", "success");
  $("#pieces p").append(...links);
}

/** @param {string} jobId @param {Piece} piece @param {number} count */
function askForCopies(jobId, { piece, source }, count) {
  const control = element("input", { id: "reprint-copies", type: "number", min: 1, value: 1, required: true });
  const words = { title: `Print ${source} again`, label: "How many", control, note: `The job had ${count}.`, verb: "Print" };
  return ask(words, async (copies) => sayMade([await change("POST", `jobs/${jobId}/reprint?${new URLSearchParams({ piece: String(piece), copies })}`)]));
}

/** @param {string} order */
async function reprintOrder(order) {
  if (!confirm(`Print all of order ${order} again?`)) return;
  await change("POST", "orders/reprint", { body: { order } }).then(sayMade, (error) => say($("#pieces p"), error.message, "error"));
}

/** @param {Job} job @param {Piece[]} copies */
function pieceRow(job, copies) {
  const [piece] = copies;
  const place = `${copies.length > 1 ? `${counted(copies.length, "piece")}, the first ` : ""}${Math.round(piece.top_mm)} mm down and ${Math.round(piece.left_mm)} mm across${piece.page > 1 ? ` page ${piece.page}` : ""}`;
  const name = piece.source + (piece.source_page > 1 ? `, page ${piece.source_page}` : "");
  const again = actionButton("Again…", () => askForCopies((job.is_sheet && piece.job) || job.id, piece, copies.length));
  return element("tr", {}, element("td", {}, name, element("small", {}, place)), element("td", { className: "number" }, again));
}

/** @param {string | null} order @param {Cost | undefined} cost */
function orderRows(order, cost) {
  if (!order) return [];
  const total = cost?.orders.filter((each) => each.order === order).reduce((sum, each) => sum + each.total, 0);
  const title = element("td", {}, `Order ${order}`, element("small", {}, total === undefined ? "" : `costs ${formatCost(total, cost?.total)}`));
  return [element("tr", { className: "order" }, title, element("td", { className: "number" }, actionButton("All again", () => reprintOrder(order))))];
}

/**
 * Lists the pieces of a sheet or a roll, by order.
 * @param {Job} job
 * @param {{ticket: {sheet?: string, roll?: string}, cost?: Cost, layout?: {pages: {page: number, pieces: Piece[]}[]}}} report
 */
export function showPieces(job, { ticket, cost, layout }) {
  const placed = (ticket.sheet || ticket.roll ? (layout?.pages ?? []) : []).flatMap(({ page, pieces }) => pieces.map((piece) => ({ ...piece, page })));
  /** @type {Map<string, Piece[]>} */
  const alike = new Map();
  for (const piece of placed.filter((each) => each.piece)) {
    const key = JSON.stringify([piece.order, piece.job, piece.piece]);
    if (!alike.get(key)?.push(piece)) alike.set(key, [piece]);
  }
  const groups = [...alike.values()].sort(([one], [other]) => (one.order ?? "").localeCompare(other.order ?? "", [], { numeric: true }));
  const rows = groups.slice(0, MOST_ROWS).flatMap((copies, index) => {
    const { order } = copies[0];
    return [...(order === groups[index - 1]?.[0].order ? [] : orderRows(order, cost)), pieceRow(job, copies)];
  });
  $("#pieces").hidden = !rows.length;
  $("#pieces tbody").replaceChildren(...rows);
  $("#pieces > small").textContent = groups.length > MOST_ROWS ? `These are the first ${MOST_ROWS}. The report has them all.` : "";
}
