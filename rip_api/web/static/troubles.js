// What is stuck, and why.
import { actionButton } from "./acting.js";
import { $, button, element, keepFresh, request, showIfChanged } from "./common.js";
import { may } from "./roles.js";

const SUBJECTS = { workers: "Jobs wait", broker: "Jobs wait" };

function remedy({ kind, key }) {
  if (kind === "printer") return element("a", { className: "button", href: "/printers" }, "Printers");
  if (kind === "watcher") return actionButton("Forget it", () => request("DELETE", `hot-folders/${key}`).then(refresh, refresh));
  if (kind === "paused") return actionButton("Resume", () => $("#troubles").dispatchEvent(new Event("resume")));
  if (kind !== "decision") return "";
  return button("Show them", () => {
    $("#filter").value = "undecided";
    $("#filter").onchange();
    $("#list").scrollIntoView();
  });
}

function line(trouble) {
  const subject = (trouble.kind === "service" && SUBJECTS[trouble.subject]) || trouble.subject;
  return element("li", {}, element("span", {}, element("strong", {}, `${subject}: `), trouble.message), remedy(trouble));
}

export const refresh = keepFresh(async (isStale) => {
  if (!may("operator")) return false;
  const troubles = await request("GET", "troubles");
  if (isStale()) return;
  $("#troubles").hidden = !troubles.length;
  showIfChanged($("#troubles"), troubles, () => troubles.map(line));
}, 2500);
