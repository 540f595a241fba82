// The lists of printers, presets and stored files.
import { actionButton, change } from "./acting.js";
import { showHowToAdd } from "./adding.js";
import { $, button, counted, element, formatSize, formatTime, keepFresh, LABELS, request, say, showIfChanged } from "./common.js";
import { ask } from "./dialogs.js";
import { may } from "./roles.js";
import { keepFile, pathOf, putFile } from "./stored.js";
import { trialLabel, tryOut } from "./trial.js";

const small = (text, className = "") => element("small", { className }, text);
const link = (label, path, query) => element("a", { className: "button", href: `${path}?${new URLSearchParams(query)}` }, label);
const row = (name, about, actions) => element("tr", {}, element("th", { scope: "row" }, ...name), element("td", {}, ...about), element("td", { className: "actions" }, ...actions));
const only = (role, ...controls) => (may(role) ? controls : []);
const inUse = (users) => (users.length ? ` Jobs for ${users.join(" and ")} will then be refused.` : "");
const settings = (ticket) => Object.entries(ticket).filter(([key]) => key !== "preset").map(([key, value]) => `${LABELS.get(key) ?? key}: ${typeof value === "boolean" ? (value ? "on" : "off") : inWords(value)}`).join(" · ");
const usedBy = (users) => small(users.length ? `Used by ${users.join(", ")}` : "");

function inWords(value) {
  if (Array.isArray(value)) return value.map(inWords).join(", ") || "none";
  if (value?.constructor === Object) return Object.entries(value).map(([name, item]) => `${name} ${inWords(item)}`).join("; ");
  return String(value ?? "").replace(/^stored:/, "") || "none";
}

const doing = (list, action) => async (event) => {
  const message = $(`#${list}-message`);
  say(message, "");
  try {
    await action(message, event);
  } catch (error) {
    say(message, error.message, "error");
  }
  refresh();
};
const remove = (list, path, question) => actionButton("Delete", doing(list, () => confirm(question) && change("DELETE", path)));

const rename = (list, path, name) => actionButton("Rename…", doing(list, () => {
  const control = Object.assign($("#new-name").content.firstElementChild.cloneNode(), { value: name });
  const note = "The printers, presets and jobs that use it follow. Change its name in your hot folders' tickets and your own programs too.";
  return ask({ title: `Rename ${name}`, label: "New name", control, note, verb: "Rename" }, (name) => change("POST", `${path}/rename`, { body: { name } }));
}));

function printerRow(printer) {
  const { name, uri, ticket, paused, reason, jobs } = printer;
  const [path, waiting] = [pathOf("printers", name), jobs.waiting + jobs.sending];
  const unprinted = waiting + printer.collected;
  const news = [printer.collected && `${counted(printer.collected, "job")} collected`, waiting && `${counted(waiting, "job")} waiting`, jobs.unsure && `${jobs.unsure} unsure`, reason && (waiting || paused ? reason : `at the last try, ${reason}`)];
  return row([name, small(uri || "Its files are downloaded"), small(printer.cutter && `Cutter: ${printer.cutter}`), small(printer.ipp_uri), Object.assign(button("Print from any program…", () => showHowToAdd(printer)), { className: "link" }), small(printer.identified ? "A print dialog is asking for this printer" : "", "success")], [ticket.preset ?? "", small(settings(ticket)), usedBy(printer.used_by), small(news.filter(Boolean).join(" · "), "warning"), ...printer.problems.map((text) => small(`It cannot print: ${text}`, "error"))], [
    ...only("operator",
      ...(printer.collect ? [link("Next sheet", "/printers/sheets", { printer: name })] : []),
      ...(printer.backing_off && !paused ? [actionButton("Go on now", doing("printers", () => request("POST", `${path}/resume`)))] : []),
      actionButton(trialLabel(printer), doing("printers", (message) => tryOut(printer, message))),
      ...(uri ? [actionButton(paused ? "Resume" : "Pause", doing("printers", () => request("POST", `${path}/${paused ? "resume" : "pause"}`)))] : []),
    ),
    ...only("admin",
      link("Change", "/printers/setup", { printer: name }),
      rename("printers", path, name),
      remove("printers", path, `Delete the printer ${name}?${unprinted ? ` ${counted(unprinted, "job")} will not be printed, unless moved to another.` : ""}${inUse(printer.used_by)}`),
    ),
  ]);
}

function presetRow({ name, ticket, inherited, used_by: users }) {
  const path = pathOf("presets", name);
  const part = (isInherited) => settings(Object.fromEntries(Object.entries(ticket).filter(([key]) => inherited.includes(key) === isInherited)));
  return row([name], [small(part(false)), small(inherited.length ? `With no printer, also ${part(true)}` : ""), usedBy(users)], only("admin",
    link("Change", "/printers/setup", { preset: name }),
    rename("presets", path, name),
    remove("presets", path, `Delete the preset ${name}?${inUse(users)}`),
  ));
}

function fileRow({ name, file_name: fileName, size, saved, fits, version, used_by: users }) {
  const picker = element("input", { type: "file", ariaLabel: `Replace ${name}` });
  picker.onchange = doing("files", async (message) => {
    const [file] = picker.files;
    picker.value = "";
    if (!file) return;
    await putFile(name, file, version);
    say(message, `${name} is replaced. New jobs use it.`, "success");
  });
  const use = fits.length ? fits.map((key) => LABELS.get(key)).join(", ") : "No setting takes this kind of file";
  return row([element("a", { href: `/api/v1/${pathOf("profiles", name)}` }, name), small(`${fileName} · ${formatSize(size)} · ${formatTime(saved)}`)], [use, usedBy(users)], only("admin",
    element("label", { className: "button" }, "Replace…", picker),
    rename("files", pathOf("profiles", name), name),
    remove("files", pathOf("profiles", name), `Delete ${name}?${inUse(users)}`),
  ));
}

const refresh = keepFresh(async (isStale) => {
  const [printers, presets, files] = await Promise.all(["printers", "presets", "profiles"].map((list) => request("GET", list)));
  if (isStale()) return;
  const own = presets.filter((preset) => !preset.built_in);
  for (const [list, found, rowOf] of [["printers", printers, printerRow], ["presets", own, presetRow], ["files", files, fileRow]]) {
    $(`#no-${list}`).hidden = found.length > 0;
    showIfChanged($(`#${list}`), found, () => found.map(rowOf));
  }
  showIfChanged($("#built-in"), presets.filter((preset) => preset.built_in), (found) => found.map(({ name, description, used_by: users }) => row([name], [description, usedBy(users)], [])));
}, 2500);

$("#new-file").onchange = doing("files", async (message, { target }) => {
  const [file] = target.files;
  target.value = "";
  if (file) say(message, `Stored as ${(await keepFile(file)).name}.`, "success");
});
