// The sheets of a printer that collects jobs, as they fill.
import { actionButton, change, whileBusy } from "./acting.js";
import { formatCost } from "./amounts.js";
import { $, counted, element, formatTime, keepFresh, Refusal, request, say, showIfChanged } from "./common.js";
import { pathOf } from "./stored.js";

/**
 * @typedef {{id: string, number: number, name: string, order: string | null, user: string | null, pieces: number, cost: number | null}} Waiting
 * @typedef {{job: string, piece: number, rotation: number, place_mm: number[]}} Placed
 * @typedef {{size_mm: number[], pieces: Placed[]}} Page
 * @typedef {{jobs: Waiting[], length_mm: number, due: string | null, released: boolean, pages: Page[]}} Sheet
 */
const path = pathOf("printers", $("#collection").dataset.printer);
const message = $("#sheets-message");

/** @param {Error} error */
const refuse = (error) => say(message, error.message, "error");
/** @param {number} part @param {number} whole */
const percent = (part, whole) => `${(100 * part) / whole}%`;
/** @param {Waiting} job */
const titleOf = ({ name, order }) => (order ? `${order}: ${name}` : name);

/** @param {Waiting} job @param {number} [piece] Without it, all of the job's. */
async function takeOut(job, piece) {
  try {
    await change("POST", `jobs/${job.id}/hold${piece ? `?piece=${piece}` : ""}`);
    say(message, `${piece ? "A piece of " : ""}${titleOf(job)} is taken out, and held in the queue. Release it there to collect it again.`, "success");
  } catch (error) {
    if (error instanceof Refusal) refuse(error);
  }
  refresh();
}

/** @param {Placed} placed @param {Page} page @param {Waiting} job */
function drawnPiece({ job: id, piece, rotation, place_mm: [left, top, width, height] }, { size_mm: [across, down] }, job) {
  const picture = element("img", { src: `/view/${id}/pieces/${piece}`, alt: "", loading: "lazy", onerror: () => picture.remove() });
  if (rotation) Object.assign(picture.style, { width: percent(height, width), height: percent(width, height), rotate: `${rotation}deg` });
  const box = actionButton("", () => confirm(`Take this piece of ${titleOf(job)} off the sheet?`) && takeOut(job, piece));
  Object.assign(box, { title: `Take out this piece of ${titleOf(job)}` }).append(picture);
  Object.assign(box.style, { left: percent(left, across), top: percent(top, down), width: percent(width, across), height: percent(height, down) });
  return box;
}

/** @param {Page} page @param {Waiting[]} jobs */
function drawnPage(page, jobs) {
  const byId = Object.fromEntries(jobs.map((job) => [job.id, job]));
  const made = element("div", { className: "filling" }, ...page.pieces.map((each) => drawnPiece(each, page, byId[each.job])));
  made.style.aspectRatio = page.size_mm.join(" / ");
  return made;
}

/** @param {Waiting} job */
function jobRow(job) {
  const facts = [`#${job.number}`, job.user, counted(job.pieces, "piece"), job.cost !== null && `about ${formatCost(job.cost)}`];
  const about = element("td", {}, element("a", { href: `/jobs/${job.id}` }, titleOf(job)), element("small", {}, facts.filter(Boolean).join(" · ")));
  return element("tr", {}, about, element("td", { className: "number" }, actionButton("Take out", () => takeOut(job))));
}

/** @param {Sheet} sheet @param {number | null} full */
function sheetPanel({ jobs, length_mm: length, due, released, pages }, full) {
  const filled = `${Math.round(length).toLocaleString()}${full ? ` of ${Math.round(full).toLocaleString()}` : ""} mm filled`;
  const when = released ? "it is released" : due && `it prints by ${formatTime(due)}`;
  const title = element("h2", {}, [counted(jobs.length, "job"), filled, when].filter(Boolean).join(" · "));
  const picture = element("div", { className: "table" }, ...(pages.length ? pages.map((page) => drawnPage(page, jobs)) : ["Too many pieces to draw."]));
  const list = element("div", { className: "inset" }, element("table", {}, element("tbody", {}, ...jobs.map(jobRow))));
  const bar = element("div", { className: "bar" }, title, full ? element("progress", { max: full, value: length, ariaLabel: "Filled" }) : "");
  return element("section", { className: "panel flush" }, bar, picture, list);
}

const refresh = keepFresh(async (/** @type {() => boolean} */ isStale) => {
  /** @type {{length_mm: number | null, checking: Waiting[], sheets: Sheet[]} | void} */
  const found = await request("GET", `${path}/collection`).catch((error) => ([404, 422].includes(error.status) ? refuse(error) : Promise.reject(error)));
  if (!found || isStale()) return;
  const isEmpty = !found.sheets.length && !found.checking.length;
  [$("#no-sheets").hidden, $("#release").disabled] = [!isEmpty, isEmpty];
  $("#checking").textContent = found.checking.length ? `Being checked: ${found.checking.map(titleOf).join(", ")}` : "";
  showIfChanged($("#sheets"), found.sheets, () => found.sheets.map((sheet) => sheetPanel(sheet, found.length_mm)));
}, 1500);

$("#release").onclick = () =>
  whileBusy($("#release"), async () => {
    await change("POST", `${path}/release`).then(() => say(message, "They are released. Their sheet appears in the queue.", "success"), refuse);
    refresh();
  });
