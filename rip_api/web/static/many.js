// Selecting jobs, and doing one thing to all of them.
import { change } from "./acting.js";
import { $, counted, request, say } from "./common.js";
import { askForPrinter } from "./dialogs.js";

const ASKED_FIRST = { cancel: "They will not be made or printed.", delete: "Their files go with them.", approve: "They will be printed in spite of their warnings." };
const DONE = { hold: "held", release: "released", approve: "approved", retry: "started again", move: "moved", cancel: "cancelled", delete: "deleted" };
const ids = new Set(); // those that are ticked, or with `all` those that are not
let total = null; // of `all`
let all = null; // every job that matched when it was ticked, on this page of the list or another

const boxes = () => [...$("#jobs").querySelectorAll(".tick input")];

export function show() {
  for (const box of boxes()) box.checked = all ? Number(box.dataset.number) < all.before && !ids.has(box.value) : ids.has(box.value);
  Object.assign($("#all"), { checked: Boolean(all) && !ids.size, indeterminate: ids.size > 0 });
  $("#many").hidden = !all && !ids.size;
  $("#selected").textContent = !all ? counted(ids.size, "job") : total === null ? "Counting…" : `${counted(Math.max(total - ids.size, 0), "job")}, on every page`;
}

export function clear() {
  all = null;
  ids.clear();
  show();
}

async function act(action, message, printer) {
  const order = { action, printer, ...(all ? { ...all, without: [...ids] } : { ids: [...ids] }) };
  const { done: count } = await request("POST", "queue/actions", { body: { ...order, count_only: true } });
  if (!count) return say(message, `None of these jobs can be ${DONE[action]}, or they have been already.`, "warning");
  if (ASKED_FIRST[action] && !confirm(`${action[0].toUpperCase() + action.slice(1)} ${counted(count, "job")}? ${ASKED_FIRST[action]}`)) return;
  let [done, skipped] = [0, 0];
  do {
    say(message, `${done.toLocaleString()} of ${counted(count, "job")} ${DONE[action]}… Keep this page open.`);
    const outcome = await change("POST", "queue/actions", { body: order });
    [done, skipped, order.before] = [done + outcome.done, skipped + outcome.skipped, outcome.next];
  } while (order.before);
  say(message, `${counted(done, "job")} ${DONE[action]}.${skipped ? ` ${skipped} had changed meanwhile${printer ? ", or have settings that do not go with that printer" : ""}.` : ""}`, skipped ? "warning" : "success");
  clear();
}

// `everything` gives the list's filters as `match`, and as `before` a number above every job that has been seen.
// `countOf` gives how many jobs that is.
export function listen(everything, countOf, message, refresh) {
  $("#all").onchange = async ({ target }) => {
    ids.clear();
    const mine = (all = target.checked ? everything() : null);
    total = null;
    show();
    const count = mine && (await countOf(mine).catch(() => null));
    if (mine === all) total = count;
    show();
  };
  $("#jobs").addEventListener("change", ({ target }) => {
    if (!target.matches(".tick input")) return;
    if (all && Number(target.dataset.number) >= all.before) say(message, "That job came after all were ticked. Tick the heading anew to take it too.", "warning");
    else ids[target.checked === !all ? "add" : "delete"](target.value);
    show();
  });
  $("#many").onclick = async ({ target }) => {
    if (!target.value) return;
    $("#many").inert = true;
    const doing = target.value === "move" ? askForPrinter("the selected jobs", null, (printer) => act("move", message, printer)) : act(target.value, message);
    await doing.catch((error) => say(message, error.message, "error"));
    $("#many").inert = false;
    refresh();
  };
}
