// The live list of jobs, and the figures above it.
import { holdupOf, isUnfinished, showActions, showState } from "./actions.js";
import { $, formatTime, keepFresh, request, say } from "./common.js";
import "./submit.js";

const PAGE_SIZE = 25;
const rows = new Map();
const message = $("#queue-message");
let cursors = [];
let next = null;

function newRow(job) {
  const row = $("#job-row").content.firstElementChild.cloneNode(true);
  Object.assign($(".name a", row), { href: `/jobs/${job.id}`, textContent: job.name });
  $("select", row).onchange = ({ target }) =>
    request("PATCH", `jobs/${job.id}`, { body: { priority: Number(target.value) } })
      .catch((error) => say(message, `${job.name}: ${error.message}`, "error"));
  return row;
}

function showJob(row, job) {
  const warnings = job.warnings.length ? ` · ${job.warnings.length} warning${job.warnings.length > 1 ? "s" : ""}` : "";
  say($(".name small", row), job.error ?? holdupOf(job) ?? formatTime(job.created) + warnings, job.error ? "error" : warnings || holdupOf(job) ? "warning" : "muted");
  showState($(".badge", row), job);
  Object.assign($("progress", row), { value: job.progress, hidden: !isUnfinished(job) || !job.started });
  $(".pages", row).textContent = job.state === "done" ? job.pages.done : job.pages.total ? `${job.pages.done} of ${job.pages.total}` : "";
  const [priority, thumbnail] = [$("select", row), $("img", row)];
  priority.hidden = !isUnfinished(job);
  if (document.activeElement !== priority) priority.value = job.priority;
  if (job.preview && thumbnail.hidden) Object.assign(thumbnail, { src: `/view/${job.id}/thumbnail`, hidden: false });
  showActions($(".actions", row), job, message, refresh);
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
    showJob(rows.get(job.id), job);
  });
  const isFiltered = $("#search").value || $("#filter").value || cursors.length;
  $("#empty").hidden = jobs.length > 0;
  $("#empty").textContent = isFiltered
    ? "No job matches. Clear the search, or show all states."
    : "No jobs yet. Drop artwork on this page, pick a preset and press Submit.";
  $("#newer").disabled = !cursors.length;
  $("#older").disabled = next === null;
}

function showStatus({ jobs, workers, ended_last_hour: ended }) {
  const total = (name) => workers.reduce((sum, worker) => sum + worker[name], 0);
  $("#figure-waiting").textContent = jobs.queued.toLocaleString() + (jobs.held ? ` + ${jobs.held} held` : "");
  $("#figure-running").textContent = jobs.running.toLocaleString();
  $("#figure-ended").textContent = ended.toLocaleString();
  $("#figure-slots").textContent = `${total("busy")} of ${total("slots")}`;
  $("#no-workers").hidden = workers.length > 0;
  const names = workers.map((worker) => worker.name);
  $("#workers").textContent = names.length > 4 ? `${names.length} workers` : names.length ? `Workers: ${names.join(", ")}` : "";
}

const refresh = keepFresh(async (isStale) => {
  const query = new URLSearchParams({ limit: PAGE_SIZE, search: $("#search").value.trim() });
  for (const state of $("#filter").value.split(" ").filter(Boolean)) query.append("state", state);
  if (cursors.length) query.set("before", cursors.at(-1));
  const [page, status] = await Promise.all([request("GET", `jobs?${query}`), request("GET", "status")]);
  if (isStale()) return;
  next = page.next;
  showJobs(page.jobs);
  showStatus(status);
});

function goTo(path) {
  cursors = path;
  next = null;
  refresh();
}

let typing;
$("#search").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(goTo, 200, []);
};
$("#filter").onchange = () => goTo([]);
$("#older").onclick = () => next !== null && goTo([...cursors, next]);
$("#newer").onclick = () => goTo(cursors.slice(0, -1));
$("#submit").addEventListener("submitted", () => goTo([]));
