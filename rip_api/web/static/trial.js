// A test page for a printer, followed until it has been sent or downloaded.
import { change } from "./acting.js";
import { holdupOf } from "./actions.js";
import { element, keepFresh, request, say } from "./common.js";
import { pathOf } from "./stored.js";

export const trialLabel = (printer) => (printer.uri ? "Print a test page" : "Download a test page");
let latest = null;

export async function tryOut({ name }, message) {
  say(message, "Making the test page…");
  const { id } = (latest = await change("POST", `${pathOf("printers", name)}/test`));
  keepFresh(async () => {
    const job = await request("GET", `jobs/${id}`).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
    if (!job || latest.id !== id) return false;
    const state = job.state === "done" ? job.delivery?.state ?? "made" : job.state;
    const holdup = job.delivery?.reason ?? holdupOf(job);
    if (state === "made") element("a", { href: `/api/v1/jobs/${id}/zip`, download: "" }).click();
    if (state === "made") say(message, "The test page is downloading. ", "success");
    else if (state === "sent") say(message, `The test page was sent to ${name}. `, "success");
    else if (["failed", "cancelled", "unsure"].includes(state)) say(message, `The test page failed: ${job.error ?? holdup}. `, "error");
    else if (job.delivery?.needs_approval) say(message, `The test page waits: ${holdup}. `, "warning");
    else return void (holdup && say(message, `The test page waits: ${holdup}.`, "warning"));
    message.append(element("a", { href: `/jobs/${id}` }, "Look at it"));
    return false;
  }, 500);
}
