// The state badge, the buttons that a job has in each state, and the question that it may put.
import { actionButton, change, DONE_BEFORE, rest } from "./acting.js";
import { element, request, say, showIfChanged } from "./common.js";
import { ask, askForPrinter } from "./dialogs.js";
import { may } from "./roles.js";

const ACTIONS = {
  queued: ["Hold", "Cancel"],
  running: ["Hold", "Cancel"],
  held: ["Release", "Cancel"],
  failed: ["Retry", "Delete"],
  cancelled: ["Retry", "Delete"],
  done: ["Delete"],
};
const PRINT_ACTIONS = { waiting: ["Hold", "Move…", "Do not print"], held: ["Release", "Move…", "Do not print"], sending: ["Stop"], sent: ["Reprint", "Delete"], failed: ["Reprint", "Delete"] };
const QUESTIONS = {
  waiting: ["Print it all the same?", "Approve", "Do not print"],
  unsure: ["Did it print?", "It printed", "Print it again"],
  failed: ["It was not printed.", "Print it again", "Move…", "Do not print"],
};
const WITHOUT_PRINTER = { unsure: ["Did it print? Its printer is gone.", "It printed", "Move…"], failed: ["Its printer is gone.", "Move…", "Do not print"] };
const ALWAYS_SENT = ["Hold", "Release", "Cancel", "Stop", "Do not print", "Do not cut"]; // doing these twice does no harm
const FOR_SENDERS = ["Cancel", "Retry", "Delete", "Reprint", "Do not print", "Stop"];
const CUT_ROUTES = { "Cut it": "cut", "Cut it again": "cut", "It is cut": "cut/confirm", "Do not cut": "cut/cancel", "Stop the cut": "cut/cancel" };
const ROUTES = { ...CUT_ROUTES, Start: "delivery/approve", "It printed": "delivery/confirm", Approve: "delivery/approve", "Do not print": "delivery/cancel", Stop: "delivery/cancel", "Print it again": "reprint" };
const BADGES = { held: ["held", "held"], waiting: ["to print", "queued"], sending: ["sending", "running"], sent: ["sent", "done"], unsure: ["unsure", "held"], failed: ["not printed", "failed"] };

const deliveryOf = (job) => (job.state === "done" ? job.delivery : null);
const stateOf = (delivery) => (delivery?.held ? "held" : delivery?.state);
const needsStart = (delivery) => delivery?.needs_approval && delivery.page && !delivery.outdated;
const isCutting = (job) => ["started", "sending"].includes(job.cut?.state);
export const isUnfinished = (job) => !job.finished;

export function holdupOf(job) {
  const delivery = deliveryOf(job);
  if (delivery?.state === "sending" && delivery.page) return [`page ${delivery.page} of ${delivery.pages}, ${Math.floor(100 * delivery.progress)}%`, delivery.reason].filter(Boolean).join(" · ");
  if (isCutting(job)) return `the cut of sheet ${job.cut.sheet} is being sent`;
  if (job.cut?.undecided) return job.cut.reason;
  return job.waiting ?? (delivery?.needs_approval && !delivery.outdated && !delivery.page ? null : delivery?.reason);
}

export function showState(badge, job) {
  const delivery = deliveryOf(job);
  if (job.collected && job.state === "queued") [badge.textContent, badge.dataset.state] = ["collected", "queued"];
  else if (job.cut?.undecided || isCutting(job)) [badge.textContent, badge.dataset.state] = isCutting(job) ? ["cutting", "running"] : ["to cut", "held"];
  else [badge.textContent, badge.dataset.state] = delivery?.needs_approval && !delivery.held ? [needsStart(delivery) ? "to start" : "needs approval", "held"] : BADGES[stateOf(delivery)] ?? [job.state, job.state];
}

function send(label, job, message) {
  const path = `jobs/${job.id}`;
  const onRepeat = () => say(message, `${job.name}: ${DONE_BEFORE}`, "warning");
  if (label === "Delete") return confirm(`Delete ${job.name} and all its files?`) && change("DELETE", path).then(() => true);
  if (label === "Move…") return askForPrinter(job.name, job.printer, (printer) => change("POST", `${path}/move`, { body: { printer } }));
  if (label === "Cut…") {
    const control = element("input", { id: "cut-sheet", type: "number", min: 1, max: job.cut.sheets, value: 1, required: true });
    return ask({ title: `Cut ${job.name}`, label: "The sheet that is loaded", control, note: "The cutter starts at once.", verb: "Cut it" }, (sheet) => change("POST", `${path}/cut?${new URLSearchParams({ sheet })}`));
  }
  const page = label === "Start" ? `?page=${job.delivery.page}` : label === "Cut it" ? `?sheet=${job.cut.sheet}` : "";
  return (ALWAYS_SENT.includes(label) ? request : change)("POST", `${path}/${ROUTES[label] ?? label.toLowerCase()}${page}`, { onRepeat });
}

async function act(label, job, message, done) {
  say(message, "");
  try {
    if (await send(label, job, message)) done(label);
  } catch (error) {
    say(message, `${job.name}: ${error.message}`, "error");
  }
}

function cutQuestion({ state, sheet, sheets }) {
  if (state === "unsure") return [`Is sheet ${sheet} cut?`, "It is cut", "Cut it again"];
  return [sheets > 1 ? `Is sheet ${sheet} of ${sheets} loaded in the cutter?` : "Is the sheet loaded in the cutter?", "Cut it", "Do not cut"];
}

function labelsOf(job) {
  if (isCutting(job)) return ["Stop the cut"];
  if (job.collected && job.state === "done") return ["Reprint", "Delete"]; // the rest is done to its sheet
  if (job.is_sheet && ["failed", "cancelled"].includes(job.state)) return ["Delete"];
  const delivery = deliveryOf(job);
  const labels = PRINT_ACTIONS[stateOf(delivery)] ?? ACTIONS[job.state];
  return job.cut && (!delivery || delivery.state === "sent") ? [...labels, "Cut…"] : labels;
}

function questionOf(delivery) {
  if (!delivery?.undecided || delivery.held) return [];
  if (needsStart(delivery)) return [`Is the workpiece for page ${delivery.page} of ${delivery.pages} in place?`, "Start", "Do not print"];
  return (delivery.printer_is_gone ? WITHOUT_PRINTER : QUESTIONS)[delivery.state];
}

// The buttons are reused, so that the keyboard's focus stays where it is while the page refreshes.
export function showActions(holder, question, job, message, done) {
  const asked = job.collected || !may("operator") ? [] : job.cut?.undecided ? cutQuestion(job.cut) : questionOf(deliveryOf(job));
  const labels = asked.length ? [] : (labelsOf(job) ?? []).filter((label) => may("operator") || FOR_SENDERS.includes(label));
  const isFirst = !holder.job;
  holder.job = job;
  while (holder.children.length > labels.length) holder.lastChild.remove();
  labels.forEach((label, index) => {
    const made = holder.children[index] ?? holder.appendChild(actionButton("", () => act(made.textContent, holder.job, message, done)));
    if (made.textContent === label) return;
    made.textContent = label;
    if (!isFirst) rest(made);
  });
  question.hidden = !asked.length;
  showIfChanged(question, asked, ([text = "", ...answers]) => {
    const buttons = answers.map((label) => actionButton(label, () => act(label, holder.job, message, done)));
    if (!isFirst) for (const made of buttons) rest(made);
    return [element("strong", {}, text), ...buttons];
  });
}
