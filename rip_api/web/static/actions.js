// The state badge and the buttons that a job has in each state.
import { element, request, say } from "./common.js";

const ACTIONS = {
  queued: ["Hold", "Cancel"],
  running: ["Hold", "Cancel"],
  held: ["Release", "Cancel"],
  failed: ["Retry", "Delete"],
  cancelled: ["Retry", "Delete"],
  done: ["Delete"],
};

const PRINT_ACTIONS = { unsure: ["It printed", "Reprint"], sent: ["Reprint"], failed: ["Reprint"] };
const LOOKS_LIKE = { waiting: "queued", sending: "running", sent: "done", unsure: "held", failed: "failed" };
const ROUTES = { "It printed": "delivery/confirm" };

export const holdupOf = (job) => job.waiting ?? (job.state === "done" ? job.delivery?.reason : null);
export const isUnfinished = (job) => !job.finished;

export function showState(badge, job) {
  const delivery = job.state === "done" && job.delivery;
  badge.dataset.state = delivery ? LOOKS_LIKE[delivery.state] : job.state;
  badge.textContent = delivery ? `${delivery.state} · ${delivery.printer}` : job.state;
}

// The buttons are reused, so that the keyboard's focus stays where it is while the page refreshes.
export function showActions(holder, job, message, done) {
  const labels = [...((job.state === "done" && PRINT_ACTIONS[job.delivery?.state]) || []), ...ACTIONS[job.state]];
  while (holder.children.length > labels.length) holder.lastChild.remove();
  labels.forEach((label, index) => {
    const button = holder.children[index] ?? holder.appendChild(element("button"));
    button.textContent = label;
    button.onclick = async () => {
      if (label === "Delete" && !confirm(`Delete ${job.name} and all its files?`)) return;
      say(message, "");
      try {
        await (label === "Delete" ? request("DELETE", `jobs/${job.id}`) : request("POST", `jobs/${job.id}/${ROUTES[label] ?? label.toLowerCase()}`));
        done(label);
      } catch (error) {
        say(message, `${job.name}: ${error.message}`, "error");
      }
    };
  });
}
