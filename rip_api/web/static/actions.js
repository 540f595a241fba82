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
const ROUTES = { "It printed": "delivery/confirm", Approve: "delivery/approve", "Do not print": "delivery/cancel", Stop: "delivery/cancel", "Print it again": "reprint" };
const BADGES = { waiting: ["to print", "queued"], sending: ["sending", "running"], sent: ["sent", "done"], unsure: ["unsure", "held"], failed: ["not printed", "failed"] };

const deliveryOf = (job) => (job.state === "done" ? job.delivery : null);
export const isUnfinished = (job) => !job.finished;

export function holdupOf(job) {
  return job.waiting ?? (deliveryOf(job)?.needs_approval ? null : deliveryOf(job)?.reason);
}

export function showState(badge, job) {
  const delivery = deliveryOf(job);
  [badge.textContent, badge.dataset.state] = delivery?.needs_approval ? ["needs approval", "held"] : BADGES[delivery?.state] ?? [job.state, job.state];
}

function action(label, job, message, done) {
  return async () => {
    if (label === "Delete" && !confirm(`Delete ${job.name} and all its files?`)) return;
    say(message, "");
    try {
      await (label === "Delete" ? request("DELETE", `jobs/${job.id}`) : request("POST", `jobs/${job.id}/${ROUTES[label] ?? label.toLowerCase()}`));
      done(label);
    } catch (error) {
      say(message, `${job.name}: ${error.message}`, "error");
    }
  };
}

// The buttons are reused, so that the keyboard's focus stays where it is while the page refreshes.
export function showActions(holder, question, job, message, done) {
  const delivery = deliveryOf(job);
  const asked = delivery?.undecided ? QUESTIONS[delivery.state] : [];
  const labels = asked.length ? [] : PRINT_ACTIONS[delivery?.state] ?? ACTIONS[job.state];
  while (holder.children.length > labels.length) holder.lastChild.remove();
  labels.forEach((label, index) => {
    const made = holder.children[index] ?? holder.appendChild(element("button"));
    Object.assign(made, { textContent: label, onclick: action(label, job, message, done) });
  });
  question.hidden = !asked.length;
  showIfChanged(question, asked, ([text = "", ...answers]) => [element("strong", {}, text), ...answers.map((label) => button(label, action(label, job, message, done)))]);
}
