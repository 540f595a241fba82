// Selecting jobs, and doing one thing to all of them.
import { $, counted, request, say } from "./common.js";

const ASKED_FIRST = { cancel: "They will not be made or printed.", delete: "Their files go with them.", approve: "They will be printed in spite of their warnings." };
const DONE = { hold: "held", release: "released", approve: "approved", retry: "started again", cancel: "cancelled", delete: "deleted" };
const ids = new Set();
let all = null; // every job that matched when it was ticked, on this page of the list or another

const boxes = () => [...$("#jobs").querySelectorAll(".tick input")];

export function show() {
  for (const box of boxes()) box.checked = all ? Number(box.dataset.number) < all.before : ids.has(box.value);
  Object.assign($("#all"), { checked: Boolean(all), indeterminate: ids.size > 0 });
  $("#many").hidden = !all && !ids.size;
  $("#selected").textContent = all ? "All jobs in this list, on every page" : counted(ids.size, "job");
}

export function clear() {
  all = null;
  ids.clear();
  show();
}

async function act(action, message) {
  const order = { action, ...(all ?? { ids: [...ids] }) };
  const { done: count } = await request("POST", "queue/actions", { body: { ...order, count_only: true } });
  if (!count) return say(message, `None of these jobs can be ${DONE[action]}.`, "warning");
  if (ASKED_FIRST[action] && !confirm(`${action[0].toUpperCase() + action.slice(1)} ${counted(count, "job")}? ${ASKED_FIRST[action]}`)) return;
  let [done, skipped] = [0, 0];
  do {
    say(message, `${done.toLocaleString()} of ${counted(count, "job")} ${DONE[action]}… Keep this page open.`);
    const outcome = await request("POST", "queue/actions", { body: order });
    [done, skipped, order.before] = [done + outcome.done, skipped + outcome.skipped, outcome.next];
  } while (order.before);
  say(message, `${counted(done, "job")} ${DONE[action]}.${skipped ? ` ${skipped} had moved on meanwhile.` : ""}`, "success");
  clear();
}

// `everything` gives the list's filters as `match`, and as `before` a number above every job that has been seen.
export function listen(everything, message, refresh) {
  $("#all").onchange = ({ target }) => {
    ids.clear();
    all = target.checked ? everything() : null;
    show();
  };
  $("#jobs").addEventListener("change", ({ target }) => {
    if (!target.matches(".tick input")) return;
    all = null;
    for (const box of boxes()) ids[box.checked ? "add" : "delete"](box.value);
    show();
  });
  $("#many").onclick = async ({ target }) => {
    if (!target.value) return;
    $("#many").inert = true;
    await act(target.value, message).catch((error) => say(message, error.message, "error"));
    $("#many").inert = false;
    refresh();
  };
}
