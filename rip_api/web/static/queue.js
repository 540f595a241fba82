// The live list of jobs, and the figures above it.
import { holdupOf, isUnfinished, showActions, showState } from "./actions.js";
import { formatCost } from "./amounts.js";
import { $, counted, formatLengths, formatTime, keepFresh, request, say, versioned } from "./common.js";
import * as many from "./many.js";
import { may } from "./roles.js";
import "./submit.js";
import * as troubles from "./troubles.js";

const PAGE_SIZE = 25;
const rows = new Map();
const message = $("#queue-message");
let cursors = [];
let next = null;
let newest = 0;
let isPaused = false;

function newRow(job) {
  const row = $("#job-row").content.firstElementChild.cloneNode(true);
  Object.assign($(".name a", row), { href: `/jobs/${job.id}`, textContent: job.name });
  Object.assign($(".tick input", row), { value: job.id, ariaLabel: `Select ${job.name}` }).dataset.number = job.number;
  $("select", row).onchange = ({ target }) =>
    request("PATCH", `jobs/${job.id}`, { body: { priority: Number(target.value) } })
      .catch((error) => say(message, `${job.name}: ${error.message}`, "error"));
  return row;
}

function remarkOf(job) {
  const doubt = job.notices.find((notice) => notice.code === "in_doubt")?.text;
  const more = job.warnings.length > 1 ? ` (and ${counted(job.warnings.length - 1, "more warning")})` : "";
  const warning = job.warnings.length ? (doubt || job.warnings[0]) + more : "";
  return job.error ? [job.error, "error"] : [[holdupOf(job), warning].filter(Boolean).join(" · "), "warning"];
}

function showJob(row, job) {
  say($(".remark", row), ...remarkOf(job));
  row.dataset.heed = job.in_doubt || job.delivery?.undecided || job.cut?.undecided ? "doubt" : job.warnings.length ? "warning" : "";
  $(".source", row).textContent = [`#${job.number}`, job.order && `order ${job.order}`, formatTime(job.created), job.user, job.source].filter(Boolean).join(" · ");
  showState($(".badge", row), job);
  $(".state small", row).textContent = job.printer ?? "";
  Object.assign($("progress", row), { value: job.progress, hidden: !isUnfinished(job) || !job.started || job.collected });
  const pages = job.pages.total > 1 && (isUnfinished(job) ? `${job.pages.done} of ${job.pages.total} pages` : `${job.pages.total} pages`);
  $(".made span", row).textContent = job.size_mm ? formatLengths(job.size_mm.slice(0, 2)) : "";
  $(".made small", row).textContent = [job.inks.join(", ").replace("C, M, Y, K", "CMYK"), pages, job.cost !== null && `costs ${formatCost(job.cost)}`].filter(Boolean).join(" · ");
  const [priority, thumbnail] = [$("select", row), $("img", row)];
  priority.hidden = !may("operator") || (!isUnfinished(job) && (job.collected || job.delivery?.state !== "waiting"));
  if (document.activeElement !== priority) priority.value = job.priority;
  if (!job.preview) thumbnail.hidden = true;
  if (job.preview && thumbnail.hidden) Object.assign(thumbnail, { src: versioned(`/view/${job.id}/thumbnail`, job.made_again && job.finished), hidden: false });
  showActions($(".actions", row), $(".question", row), job, message, refreshAll);
}

function showJobs(jobs) {
  const listed = new Set(jobs.map((job) => job.id));
  for (const [id, row] of rows) {
    if (!listed.has(id) && rows.delete(id)) row.remove();
  }
  jobs.forEach((job, index) => {
    if (!rows.has(job.id)) {
      rows.set(job.id, $("#jobs").insertBefore(newRow(job), $("#jobs").children[index] ?? null));
    }
    newest = Math.max(newest, job.number);
    showJob(rows.get(job.id), job);
  });
  many.show();
  const isFiltered = $("#search").value || $("#filter").value || cursors.length;
  $("#empty").hidden = jobs.length > 0;
  $("#empty").textContent = isFiltered
    ? "No job matches. Clear the search, or show all states."
    : "No jobs yet. Drop artwork on this page, pick a printer and press Submit.";
  $("#newer").disabled = !cursors.length;
  $("#older").disabled = next === null;
}

function showStatus({ jobs, workers, ended_last_hour: ended, to_print: toPrint, paused }) {
  isPaused = paused;
  $("#pause").textContent = paused ? "Resume everything" : "Pause everything";
  const total = (name) => workers.reduce((sum, worker) => sum + worker[name], 0);
  $("#figure-waiting").textContent = (jobs.queued + toPrint).toLocaleString() + (jobs.held ? ` + ${jobs.held} held` : "");
  $("#figure-running").textContent = jobs.running.toLocaleString();
  $("#figure-ended").textContent = ended.toLocaleString();
  $("#figure-slots").textContent = `${total("busy")} of ${total("slots")}`;
  const names = workers.map((worker) => worker.name);
  $("#workers").textContent = names.length > 4 ? `${names.length} workers` : names.length ? `Workers: ${names.join(", ")}` : "";
}

function filters() {
  const [{ value, dataset }] = $("#filter").selectedOptions;
  const undecided = value === "undecided";
  return { search: $("#search").value.trim(), undecided, state: undecided ? [] : (dataset.states ?? value).split(" ").filter(Boolean) };
}

const queryOf = ({ state: states, ...others }) => new URLSearchParams([...Object.entries(others), ...states.map((state) => ["state", state])]);
const countOf = async ({ match, before }) => (await request("GET", `jobs?${queryOf({ ...match, before, limit: 1, count: true })}`)).total;

const refresh = keepFresh(async (isStale) => {
  const query = queryOf({ limit: PAGE_SIZE, ...filters() });
  if (cursors.length) query.set("before", cursors.at(-1));
  const [page, status] = await Promise.all([request("GET", `jobs?${query}`), request("GET", "status")]);
  if (isStale()) return;
  next = page.next;
  showJobs(page.jobs);
  showStatus(status);
});

function refreshAll() {
  refresh();
  troubles.refresh();
}

function goTo(path) {
  cursors = path;
  next = null;
  refresh();
}

const setPaused = (isSo) => request("POST", isSo ? "queue/pause" : "queue/resume").then(refreshAll, (error) => say(message, error.message, "error"));

let typing;
$("#search").oninput = () => {
  many.clear();
  clearTimeout(typing);
  typing = setTimeout(goTo, 200, []);
};
$("#filter").onchange = () => {
  many.clear();
  goTo([]);
};
$("#pause").onclick = () => setPaused(!isPaused);
$("#troubles").addEventListener("resume", () => setPaused(false));
many.listen(() => ({ match: filters(), before: newest + 1 }), countOf, message, refreshAll);
$("#older").onclick = () => next !== null && goTo([...cursors, next]);
$("#newer").onclick = () => goTo(cursors.slice(0, -1));
$("#submit").addEventListener("submitted", () => goTo([]));
