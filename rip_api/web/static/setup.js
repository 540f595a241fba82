// Adding a printer, and changing a printer or a preset.
import { $, request, say } from "./common.js";
import * as fields from "./fields.js";
import { pathOf } from "./stored.js";
import * as ticket from "./ticket.js";
import { trialLabel, tryOut } from "./trial.js";

const form = $("#setup");
const message = $("#setup-message");
const { kind, isPreset, uri } = form.dataset;
let { isNew } = form.dataset;
const USUAL_WAY = { label: "socket", office: "ipp" };

function address() {
  const [way, text] = [$("#way").value, $("#address").value.trim()];
  if (!way || way === "path" || text.includes("://")) return way && text;
  if (way === "grbl") return `grbl://${text}`;
  return way === "socket" ? `socket://${text}` : `ipp://${text}${text.includes("/") ? "" : "/ipp/print"}`;
}

function showWay() {
  const { label = "", example = "", help } = $("#way").selectedOptions[0].dataset;
  $("#address-field").hidden = $("#hold-field").hidden = !label;
  $("#address-field label").textContent = label;
  Object.assign($("#address"), { placeholder: `such as ${example}`, required: Boolean(label) });
  $("#way-help").textContent = help;
  $("#address-error").textContent = "";
}

function refuse(id, text) {
  $(`#${id}-error`).textContent = text;
  $(`#${id}`).focus();
  say(message, `Correct “${$(`label[for=${id}]`).textContent}”, then try again.`, "error");
}

async function save() {
  const name = $("#name").value;
  if (isNew && (await request("GET", "printers")).some((printer) => printer.name === name)) {
    return refuse("name", "Another printer has this name. Choose a new one.");
  }
  await ticket.storeUploads();
  if (isPreset) {
    await request("PUT", pathOf("presets", name), { body: { ...JSON.parse(form.dataset.kept), ...ticket.values() } });
    return location.assign("/printers");
  }
  const printer = await request("PUT", pathOf("printers", name), { body: { uri: address(), hold: $("#hold").value, ticket: ticket.values() } });
  isNew = false;
  $("#name").readOnly = true;
  showTrial(printer);
}

function showTrial(printer) {
  const query = new URLSearchParams({ printer: printer.name });
  [form.hidden, $("#trial").hidden] = [true, false];
  $("#trial h2").textContent = `${printer.name} is set up`;
  [$("#first-job").href, $("#calibrate").href] = [`/?${query}`, `/calibration?${query}`];
  const remarks = [...printer.problems.map((text) => `It cannot print: ${text}.`), ...(printer.reason ? [`For now, ${printer.reason}.`] : []), ...printer.warnings.map((text) => `Note that ${text}.`)];
  say($("#trial-message"), remarks.join(" "), "warning");
  const onclick = () => tryOut(printer, $("#trial-message")).catch((error) => say($("#trial-message"), error.message, "error"));
  Object.assign($("#try"), { textContent: trialLabel(printer), onclick }).focus();
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  await ticket.settled();
  fields.clearErrors();
  for (const error of form.querySelectorAll("#name-error, #address-error")) error.textContent = "";
  say(message, "Saving…");
  $("button.primary", form).disabled = true;
  await save().catch((error) => (error.fields?.uri ? refuse("address", error.fields.uri) : fields.showError(error, message)));
  $("button.primary", form).disabled = false;
});

$("#change").onclick = () => {
  [form.hidden, $("#trial").hidden] = [false, true];
  say(message, "");
};
if (!isPreset) {
  $("#way").value = isNew ? USUAL_WAY[kind] ?? "" : uri && (uri.toLowerCase().match(/^(socket|ipp|grbl)/)?.[0] ?? "path");
  $("#address").value = uri.replace(/^socket:\/\//, "");
  $("#way").onchange = showWay;
  showWay();
}
