// The state badge, the buttons that a job has in each state, and the question that it may put.
import { button, element, request, say, showIfChanged } from "./common.js";

const ACTIONS = {
  queued: ["Hold", "Cancel"],
  running: ["Hold", "Cancel"],
  held: ["Release", "Cancel"],
  failed: ["Retry", "Delete"],
  cancelled: ["Retry", "Delete"],
  done: ["Delete"],
};
const PRINT_ACTIONS = { waiting: ["Do not print"], sending: ["Stop"], sent: ["Reprint", "Delete"], failed: ["Reprint", "Delete"] };
const QUESTIONS = {
  waiting: ["Print it all the same?", "Approve", "Do not print"],
  unsure: ["Did it print?", "It printed", "Print it again"],
  failed: ["It was not printed.", "Print it again", "Do not print"],
};
const ROUTES = { Start: "delivery/approve", "It printed": "delivery/confirm", Approve: "delivery/approve", "Do not print": "delivery/cancel", Stop: "delivery/cancel", "Print it again": "reprint" };
const BADGES = { waiting: ["to print", "queued"], sending: ["sending", "running"], sent: ["sent", "done"], unsure: ["unsure", "held"], failed: ["not printed", "failed"] };

const deliveryOf = (job) => (job.state === "done" ? job.delivery : null);
const needsStart = (delivery) => delivery?.needs_approval && delivery.page && !delivery.outdated;
export const isUnfinished = (job) => !job.finished;

export function holdupOf(job) {
  const delivery = deliveryOf(job);
  if (delivery?.state === "sending" && delivery.page) return [`page ${delivery.page} of ${delivery.pages}, ${Math.floor(100 * delivery.progress)}%`, delivery.reason].filter(Boolean).join(" · ");
  return job.waiting ?? (delivery?.needs_approval && !delivery.outdated && !delivery.page ? null : delivery?.reason);
}

export function showState(badge, job) {
  const delivery = deliveryOf(job);
  [badge.textContent, badge.dataset.state] = delivery?.needs_approval ? [needsStart(delivery) ? "to start" : "needs approval", "held"] : BADGES[delivery?.state] ?? [job.state, job.state];
}

function action(label, job, message, done) {
  return async () => {
    if (label === "Delete" && !confirm(`Delete ${job.name} and all its files?`)) return;
    say(message, "");
    const page = label === "Start" ? `?page=${job.delivery.page}` : "";
    try {
      await (label === "Delete" ? request("DELETE", `jobs/${job.id}`) : request("POST", `jobs/${job.id}/${ROUTES[label] ?? label.toLowerCase()}${page}`));
      done(label);
    } catch (error) {
      say(message, `${job.name}: ${error.message}`, "error");
    }
  };
}

// The buttons are reused, so that the keyboard's focus stays where it is while the page refreshes.
export function showActions(holder, question, job, message, done) {
  const delivery = deliveryOf(job);
  const asked = needsStart(delivery) ? [`Is the workpiece for page ${delivery.page} of ${delivery.pages} in place?`, "Start", "Do not print"] : delivery?.undecided ? QUESTIONS[delivery.state] : [];
  const labels = asked.length ? [] : PRINT_ACTIONS[delivery?.state] ?? ACTIONS[job.state];
  while (holder.children.length > labels.length) holder.lastChild.remove();
  labels.forEach((label, index) => {
    const made = holder.children[index] ?? holder.appendChild(element("button"));
    Object.assign(made, { textContent: label, onclick: action(label, job, message, done) });
  });
  question.hidden = !asked.length;
  showIfChanged(question, asked, ([text = "", ...answers]) => [element("strong", {}, text), ...answers.map((label) => button(label, action(label, job, message, done)))]);
}
