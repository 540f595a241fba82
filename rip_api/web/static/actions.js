// The state badge, the buttons that a job has in each state, and the question that it may put.
import { actionButton, change, DONE_BEFORE, rest } from "./acting.js";
import { element, request, say, showIfChanged } from "./common.js";
import { askForPrinter } from "./dialogs.js";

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
const ALWAYS_SENT = ["Hold", "Release", "Cancel", "Stop", "Do not print"]; // doing these twice does no harm
const ROUTES = { Start: "delivery/approve", "It printed": "delivery/confirm", Approve: "delivery/approve", "Do not print": "delivery/cancel", Stop: "delivery/cancel", "Print it again": "reprint" };
const BADGES = { held: ["held", "held"], waiting: ["to print", "queued"], sending: ["sending", "running"], sent: ["sent", "done"], unsure: ["unsure", "held"], failed: ["not printed", "failed"] };

const deliveryOf = (job) => (job.state === "done" ? job.delivery : null);
const stateOf = (delivery) => (delivery?.held ? "held" : delivery?.state);
const needsStart = (delivery) => delivery?.needs_approval && delivery.page && !delivery.outdated;
export const isUnfinished = (job) => !job.finished;

export function holdupOf(job) {
  const delivery = deliveryOf(job);
  if (delivery?.state === "sending" && delivery.page) return [`page ${delivery.page} of ${delivery.pages}, ${Math.floor(100 * delivery.progress)}%`, delivery.reason].filter(Boolean).join(" · ");
  return job.waiting ?? (delivery?.needs_approval && !delivery.outdated && !delivery.page ? null : delivery?.reason);
}

export function showState(badge, job) {
  const delivery = deliveryOf(job);
  [badge.textContent, badge.dataset.state] = delivery?.needs_approval && !delivery.held ? [needsStart(delivery) ? "to start" : "needs approval", "held"] : BADGES[stateOf(delivery)] ?? [job.state, job.state];
}

function send(label, job, message) {
  const path = `jobs/${job.id}`;
  const onRepeat = () => say(message, `${job.name}: ${DONE_BEFORE}`, "warning");
  if (label === "Delete") return confirm(`Delete ${job.name} and all its files?`) && change("DELETE", path).then(() => true);
  if (label === "Move…") return askForPrinter(job.name, job.printer, (printer) => change("POST", `${path}/move`, { body: { printer } }));
  const page = label === "Start" ? `?page=${job.delivery.page}` : "";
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

function questionOf(delivery) {
  if (!delivery?.undecided || delivery.held) return [];
  if (needsStart(delivery)) return [`Is the workpiece for page ${delivery.page} of ${delivery.pages} in place?`, "Start", "Do not print"];
  return (delivery.printer_is_gone ? WITHOUT_PRINTER : QUESTIONS)[delivery.state];
}

// The buttons are reused, so that the keyboard's focus stays where it is while the page refreshes.
export function showActions(holder, question, job, message, done) {
  const delivery = deliveryOf(job);
  const asked = questionOf(delivery);
  const labels = asked.length ? [] : PRINT_ACTIONS[stateOf(delivery)] ?? ACTIONS[job.state];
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
