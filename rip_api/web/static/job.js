// One job: its state and history while it runs, then its plates or its relief.
import { holdupOf, isUnfinished, showActions, showState } from "./actions.js";
import { $, element, formatSize, formatTime, keepFresh, request, say, swatch } from "./common.js";
import { showCost, showPieces } from "./orders.js";
import { PlateView } from "./plates.js";
import { showSpotColours } from "./spots.js";
import { ReliefView } from "./relief.js";
import { showSwaps } from "./swaps.js";
import { may } from "./roles.js";

const { id } = $("#job").dataset;
const fileUrl = (name) => `/api/v1/jobs/${id}/files/${encodeURIComponent(name)}`;
const row = (tag, [first, ...numbers]) =>
  element("tr", {}, element(tag, {}, ...[first].flat()), ...numbers.map((text) => element(tag, { className: "number" }, text)));

function showWaiting(job) {
  const texts = {
    queued: job.waiting ? `Waiting, since ${job.waiting}.` : "Waiting for a worker.",
    running: `Page ${Math.min(job.pages.done + 1, job.pages.total ?? Infinity)}${job.pages.total ? ` of ${job.pages.total}` : ""}, ${job.bands.done} bands screened.`,
    held: "On hold. Release the job to let it go on.",
    cancelled: "Cancelled. Retry to start it again.",
    failed: job.error ?? "",
    done: "Loading the result…",
  };
  say($("#waiting p"), texts[job.state], job.error ? "error" : "muted");
  $("#advice").hidden = !job.error;
  Object.assign($("#waiting progress"), { value: job.progress, hidden: !isUnfinished(job) });
}

function showLayers(view, layers) {
  $("#layers").replaceChildren(...layers.map(([name, colour]) => {
    const box = element("input", { type: "checkbox", checked: !view.hidden.has(name) });
    box.onchange = () => {
      view.hidden[box.checked ? "delete" : "add"](name);
      view.redraw();
    };
    return element("label", {}, box, " ", swatch(colour), name);
  }));
}

function showUse(title, about, headings, rows, totals = []) {
  $("#use tfoot").replaceChildren(...totals.map((cells) => row("td", cells)));
  $("#use h2").textContent = title;
  $("#use p").textContent = about;
  $("#use thead").replaceChildren(row("th", headings));
  $("#use tbody").replaceChildren(...rows.map((cells) => row("td", cells)));
}

function showBarcodes(codes) {
  $("#barcodes").hidden = !codes;
  $("#barcodes p").hidden = Boolean(codes?.length);
  $("#barcodes tbody").replaceChildren(...(codes ?? []).map(({ format, text }) => element("tr", {}, element("th", { scope: "row" }, format), element("td", {}, text))));
}

function formatDuration(seconds) {
  const [minutes, rest] = [Math.floor(Math.round(seconds) / 60), Math.round(seconds) % 60];
  return minutes >= 60 ? `${Math.floor(minutes / 60)} h ${minutes % 60} min` : minutes ? `${minutes} min ${rest} s` : `${rest} s`;
}

const sum = (items, amountOf) => items.reduce((total, item) => total + amountOf(item), 0);

// The cells for some plates together, with their coverage as a mean over `pages`.
function useOf(inks, pages = 1) {
  const drops = sum(inks, (ink) => sum(Object.values(ink.drops), Number));
  const volume = inks.some((ink) => ink.millilitres !== null) ? [sum(inks, (ink) => ink.millilitres ?? 0).toPrecision(3)] : [];
  return [`${(sum(inks, (ink) => ink.coverage_percent) / pages).toFixed(1)}%`, drops.toLocaleString(), ...volume];
}

function timeOf(page, pages) {
  if (typeof page.machine_seconds !== "number") return "";
  const inAll = pages.length > 1 ? `, and ${formatDuration(sum(pages, (each) => each.machine_seconds))} for all pages` : "";
  return `. The machine takes about ${formatDuration(page.machine_seconds)}${inAll}.`;
}

function showDownloads(files) {
  $("#downloads tbody").replaceChildren(...files.map(({ name, size }) => row("td", [element("a", { href: fileUrl(name) }, name), formatSize(size)])));
}

function showPlates(job, report, reportFile) {
  const view = new PlateView(id, $("#view"), $("#proof"), (text) => ($("#scale").value = text));
  view.version = job.made_again && job.finished;
  const isClear = (ink) => ink.toLowerCase() === "varnish" && report.ticket.varnish !== "off";
  for (const { inks } of report.pages) for (const { ink } of inks) if (isClear(ink) && inks.length > 1) view.hidden.add(ink);
  $("#page").replaceChildren(...report.pages.map(({ page }) => element("option", {}, page)));
  $("#page-choice").hidden = report.pages.length < 2;
  $("#page").onchange = () => {
    const page = report.pages[$("#page").selectedIndex];
    const prefix = reportFile.name.replace(/report\.json$/, `p${String(page.page).padStart(4, "0")}_`);
    const isOfAPage = (name) => /^p\d{4,}_/.test(name.slice(reportFile.name.length - "report.json".length));
    const files = job.files.filter(({ name }) => name.startsWith(prefix) || !isOfAPage(name));
    const proof = files.find(({ name }) => name === `${prefix}proof.png`);
    $("#compare-choice").hidden = !proof;
    view.show(page, proof && fileUrl(proof.name), report);
    showLayers(view, page.inks.map(({ ink, colour }) => [ink, colour]));
    showUse(
      `Ink use, page ${page.page}`,
      `${page.width_mm.toFixed(1)} × ${page.height_mm.toFixed(1)} mm, ${page.width_px} × ${page.height_px} dots${timeOf(page, report.pages)}`,
      ["Ink", "Coverage", "Drops", ...(useOf(page.inks).length > 2 ? ["ml"] : [])],
      page.inks.map((ink) => [[swatch(ink.colour), ink.ink], ...useOf([ink])]),
      [
        ...(page.inks.length > 1 ? [["All inks", ...useOf(page.inks)]] : []),
        ...(report.pages.length > 1 ? [[`All ${report.pages.length} pages`, ...useOf(report.pages.flatMap(({ inks }) => inks), report.pages.length)]] : []),
      ],
    );
    showBarcodes(page.barcodes);
    showDownloads(files);
  };
  $("#page").onchange();
  $("#compare").onchange = ({ target }) => {
    $("#proof").hidden = !target.checked;
    view.redraw();
  };
  $("#dots").onclick = () => view.showDots();
  return view;
}

async function showRelief(job, { size_mm: size, filaments, filament_changes: changes }) {
  showUse(
    "Filament use",
    `${size.map((length) => +length.toFixed(2)).join(" × ")} mm, ${changes} filament changes`,
    ["Filament", "Grams", "Triangles"],
    filaments.map(({ name, colour, grams, triangles }) => [[swatch(colour), name], grams.toFixed(2), triangles ? triangles.toLocaleString() : ""]),
  );
  showDownloads(job.files);
  $("#page-choice").hidden = $("#dots").hidden = true;
  $("#view").classList.add("solid");
  const view = new ReliefView($("#view"), size);
  view.version = job.made_again && job.finished;
  showLayers(view, filaments.map(({ name, colour }) => [name, colour]));
  $("#scale").value = "Loading…";
  await view.load(id, filaments, job.preview && fileUrl(job.preview));
  $("#expected-choice").hidden = !job.preview;
  $("#expected").onchange = ({ target }) => {
    view.showsExpected = target.checked;
    view.redraw();
  };
  $("#scale").value = "Drag to turn";
  return view;
}

async function showResult(job) {
  const reportFile = job.files.find(({ name }) => name.endsWith("_report.json"));
  const report = await request("GET", fileUrl(reportFile.name));
  showCost(report);
  showSpotColours(report);
  showSwaps(report);
  showPieces(job, report);
  if (report.ready_made || report.sheet) {
    $("#downloads").hidden = false;
    $("#waiting progress").hidden = true;
    showDownloads(job.files);
    if (report.sheet && job.preview) Object.assign($("#waiting img"), { src: fileUrl(job.preview), hidden: false });
    if (report.sheet) return say($("#waiting p"), `It shares a sheet with other jobs. The plates are those of job ${report.sheet.number}.`);
    return say($("#waiting p"), "The file is in the printer's own language, and goes to it as it is. It cannot be shown here.");
  }
  for (const part of ["#zip", "#use", "#downloads", "#tools", "#views"]) $(part).hidden = false;
  $("#waiting").hidden = true;
  try {
    const view = report.relief ? await showRelief(job, report.relief) : showPlates(job, report, reportFile);
    $("#zoom-in").onclick = () => view.zoom(2, 0, 0);
    $("#zoom-out").onclick = () => view.zoom(0.5, 0, 0);
    $("#fit").onclick = () => view.fit();
  } catch (error) {
    $("#tools").hidden = $("#views").hidden = true;
    $("#waiting").hidden = false;
    say($("#waiting p"), error.message, "error");
  }
}

let result = null;
let shownFinish = null;
const refresh = keepFresh(async (isStale) => {
  const job = await request("GET", `jobs/${id}`).catch((error) => (error.status === 404 ? location.reload() : Promise.reject(error)));
  if (!job) return false;
  const events = await request("GET", `jobs/${id}/events`);
  if (isStale()) return true;
  if (result && shownFinish !== job.finished) return location.reload();
  shownFinish = job.finished;
  showState($("#state"), job);
  $("#route").textContent = [job.order && `order ${job.order}`, job.user && `by ${job.user}`, job.source && `from ${job.source}`, job.printer && `for ${job.printer}`, holdupOf(job)].filter(Boolean).join(" · ");
  const [textContent, href] = job.sheet ? ["Its sheet", `/jobs/${job.sheet}`] : ["Next sheet", `/printers/sheets?${new URLSearchParams({ printer: job.printer })}`];
  Object.assign($("#its-sheet"), { textContent, href, hidden: !may("operator") || !job.collected || !(job.sheet || isUnfinished(job)) });
  showActions($("#actions"), $("#question"), job, $("#job-message"), (action) => (action === "Delete" ? location.assign("/") : refresh()));
  $("#warnings").hidden = !job.warnings.length;
  $("#warnings ul").replaceChildren(...job.warnings.map((text) => element("li", {}, text)));
  $("#history tbody").replaceChildren(...events.map(({ time, kind, message, user }) =>
    element("tr", {}, element("td", {}, formatTime(time)), element("td", {}, kind, user ? ` by ${user}` : "", element("small", {}, message)))));
  if (!result) showWaiting(job);
  if (job.state === "done") await (result ??= showResult(job).catch((error) => ((result = null), Promise.reject(error))));
  return job.state !== "done" || Boolean(job.delivery || job.cut);
});
