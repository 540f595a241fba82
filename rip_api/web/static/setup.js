// Adding a printer, and changing a printer or a preset.
import { basedOn, change, whileBusy } from "./acting.js";
import { $, LABELS, request, say } from "./common.js";
import { showHowToAdd } from "./adding.js";
import * as fields from "./fields.js";
import "./machine.js";
import { pathOf } from "./stored.js";
import * as ticket from "./ticket.js";
import { trialLabel, tryOut } from "./trial.js";

const form = $("#setup");
const message = $("#setup-message");
const { isPreset } = form.dataset;
let stored = ticket.initial; // as the form last read or saved it; a new printer has no version
const USUAL_WAY = { label: "socket", office: "ipp" };

function address() {
  const [way, text] = [$("#way").value, $("#address").value.trim()];
  if (!way || way === "path" || text.includes("://")) return way && text;
  if (way === "grbl") return `grbl://${text}`;
  return way === "socket" ? `socket://${text}` : `ipp://${text}${text.includes("/") ? "" : "/ipp/print"}`;
}

function cutterAddress() {
  const text = $("#cutter").value.trim();
  return !text || text.startsWith("/") || text.includes("://") ? text : `socket://${text}`;
}

function showWay() {
  const { label = "", example = "", help } = $("#way").selectedOptions[0].dataset;
  $("#address-field").hidden = $("#hold-field").hidden = !label;
  $("#address-field label").textContent = label;
  Object.assign($("#address"), { placeholder: `such as ${example}`, required: Boolean(label) });
  $("#way-help").textContent = help;
  $("#address-error").textContent = "";
  ticket.setForIpp($("#way").value === "ipp");
}

function showCollecting() {
  for (const field of form.querySelectorAll(".collecting")) field.hidden = !$("#collects").checked;
}

function showAddress({ uri, hold, cutter = "", open_to = "", pass_through = false, collects = false, collect_length = "", collect_wait = "" }, usualWay = "") {
  [$("#collects").checked, $("#collect_length").value, $("#collect_wait").value] = [collects, collect_length, collect_wait];
  showCollecting();
  [$("#open_to").value, $("#pass_through").checked] = [open_to, pass_through];
  $("#way").value = uri ? uri.toLowerCase().match(/^(socket|ipp|grbl)/)?.[0] ?? "path" : usualWay;
  $("#address").value = uri.replace(/^socket:\/\//, "");
  $("#hold").value = hold;
  $("#cutter").value = cutter.replace(/^socket:\/\//, "");
  showWay();
}

const OF_PRINTER = { uri: "Address", hold: "Ask before printing", cutter: "Cutter", open_to: "Open to", pass_through: "Take ready-made files", collects: "Collect jobs", collect_length: "Print once they fill", collect_wait: "Or once one has waited" };
const ofPrinter = (values) => Object.fromEntries(Object.keys(OF_PRINTER).map((name) => [name, values[name]]));
const shownOfPrinter = () => ({ uri: address(), hold: $("#hold").value, cutter: cutterAddress(), open_to: $("#open_to").value.trim(), pass_through: $("#pass_through").checked, collects: $("#collects").checked, collect_length: $("#collect_length").value.trim(), collect_wait: $("#collect_wait").value.trim() });
const shown = () => ({ preset: $("#preset").value, typed: ticket.typedTexts(), ...(isPreset ? {} : shownOfPrinter()) });

// Lays this form's changes over those that someone else has saved meanwhile, and shows both.
async function catchUp() {
  const now = await request("GET", `/form/stored?${new URLSearchParams({ [isPreset ? "preset" : "printer"]: $("#name").value })}`);
  const [before, theirs, mine] = [stored, now, shown()].map((each) => ({ preset: each.preset, ...ofPrinter(each), ...each.typed }));
  const keys = Object.keys({ ...before, ...theirs, ...mine });
  const merged = keys.map((key) => [key, (mine[key] === before[key] ? theirs : mine)[key]]).filter(([, text]) => text !== undefined);
  const { preset, ...typed } = Object.fromEntries(merged.filter(([key]) => !(key in OF_PRINTER)));
  stored = now;
  if (!isPreset) showAddress(Object.fromEntries(merged));
  await ticket.restart({ preset, typed });
  const labelOf = (key) => LABELS.get(key) ?? { preset: "Model", ...OF_PRINTER }[key];
  const kept = (key) => (mine[key] === before[key] || mine[key] === theirs[key] ? "" : ` to ${theirs[key] || "nothing"}, which yours would replace`);
  const changes = keys.filter((key) => theirs[key] !== before[key]).map((key) => `“${labelOf(key)}”${kept(key)}`);
  say(message, `Someone else has just changed ${changes.join(" and ") || "it"}. The form now has their changes and yours. Check it, and save again.`, "warning");
}

function showRefusal(error) {
  if (error.code === "changed_meanwhile") return stored.version ? catchUp() : refuse("name", "Another printer has this name. Choose a new one.");
  for (const name of ["cutter", "open_to"]) if (error.fields?.[name]) return refuse(name, error.fields[name]);
  const collecting = Object.entries(error.fields ?? {}).find(([name]) => name.startsWith("collect"));
  if (collecting) return refuse("collects", collecting[1]);
  return error.fields?.uri ? refuse("address", error.fields.uri) : fields.showError(error, message);
}

function refuse(id, text) {
  $(`#${id}-error`).textContent = text;
  $(`#${id}`).focus();
  say(message, `Correct “${$(`#${id}`).labels[0].textContent.trim()}”, then try again.`, "error");
}

async function save() {
  const name = $("#name").value;
  if ($("#base-error").textContent) return say(message, $("#base-error").textContent, "error");
  await ticket.storeUploads();
  const [now, headers] = [shown(), basedOn(stored.version)];
  if (isPreset) {
    const inherited = stored.inherited.filter((key) => now.typed[key] === stored.typed[key]).map((key) => ["inherited", key]);
    const body = { ...(stored.printer ? { printer: stored.printer } : {}), ...ticket.values() };
    await change("PUT", `${pathOf("presets", name)}?${new URLSearchParams([["strict", true], ...inherited])}`, { body, headers });
    return location.assign("/printers");
  }
  const { collects, collect_length: length, collect_wait: wait, ...setup } = ofPrinter(now);
  const printer = await change("PUT", `${pathOf("printers", name)}?strict=true`, { body: { ...setup, collect: collects ? { length, wait } : null, ticket: ticket.values() }, headers });
  stored = { ...now, version: printer.version };
  $("#name").readOnly = true;
  showTrial(printer);
}

function showTrial(printer) {
  const query = new URLSearchParams({ printer: printer.name });
  [form.hidden, $("#trial").hidden] = [true, false];
  $("#trial h2").textContent = `${printer.name} is set up`;
  $("#dialogs").onclick = () => showHowToAdd(printer);
  [$("#first-job").href, $("#calibrate").href] = [`/?${query}`, `/calibration?${query}`];
  const remarks = [...printer.problems.map((text) => `It cannot print: ${text}.`), ...(printer.reason ? [`For now, ${printer.reason}.`] : []), ...printer.warnings.map((text) => `Note that ${text}.`)];
  say($("#trial-message"), remarks.join(" "), "warning");
  const onclick = () => whileBusy($("#try"), () => tryOut(printer, $("#trial-message")).catch((error) => say($("#trial-message"), error.message, "error")));
  Object.assign($("#try"), { textContent: trialLabel(printer), onclick }).focus();
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  await ticket.settled();
  fields.clearErrors();
  for (const error of form.querySelectorAll("#name-error, #address-error, #cutter-error, #open_to-error, #collects-error")) error.textContent = "";
  say(message, "Saving…");
  await whileBusy($("button.primary", form), () => save().catch(showRefusal).catch((error) => say(message, error.message, "error")));
});

$("#change").onclick = () => {
  [form.hidden, $("#trial").hidden] = [false, true];
  say(message, "");
};
if (!isPreset) {
  $("#way").onchange = showWay;
  $("#collects").onchange = showCollecting;
  showAddress(stored, stored.version ? "" : USUAL_WAY[stored.kind]);
}
