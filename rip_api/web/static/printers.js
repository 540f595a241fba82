// The lists of printers, presets and stored files.
import { $, button, counted, element, formatSize, formatTime, keepFresh, LABELS, request, say, showIfChanged } from "./common.js";
import { keepFile, pathOf, putFile } from "./stored.js";
import { trialLabel, tryOut } from "./trial.js";

const small = (text, className = "") => element("small", { className }, text);
const link = (label, path, query) => element("a", { className: "button", href: `${path}?${new URLSearchParams(query)}` }, label);
const row = (name, about, actions) => element("tr", {}, element("th", { scope: "row" }, ...name), element("td", {}, ...about), element("td", { className: "actions" }, ...actions));
const inUse = (users) => (users.length ? ` Jobs for ${users.join(" and ")} will then be refused.` : "");
const settings = (ticket) => Object.entries(ticket).filter(([key]) => key !== "preset").map(([key, value]) => `${LABELS.get(key) ?? key}: ${typeof value === "boolean" ? (value ? "on" : "off") : String(value ?? "none").replace(/^stored:/, "")}`).join(" · ");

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
const remove = (list, path, question) => button("Delete", doing(list, () => confirm(question) && request("DELETE", path)));

function printerRow(printer) {
  const { name, uri, ticket, paused, reason, jobs } = printer;
  const [path, waiting] = [pathOf("printers", name), jobs.waiting + jobs.sending];
  const news = [waiting && `${counted(waiting, "job")} waiting`, jobs.unsure && `${jobs.unsure} unsure`, reason && (waiting || paused ? reason : `at the last try, ${reason}`)];
  return row([name, small(uri || "Its files are downloaded")], [ticket.preset ?? "", small(settings(ticket)), small(news.filter(Boolean).join(" · "), "warning"), ...printer.problems.map((text) => small(`It cannot print: ${text}`, "error"))], [
    ...(printer.backing_off && !paused ? [button("Go on now", doing("printers", () => request("POST", `${path}/resume`)))] : []),
    button(trialLabel(printer), doing("printers", (message) => tryOut(printer, message))),
    ...(uri ? [button(paused ? "Resume" : "Pause", doing("printers", () => request("POST", `${path}/${paused ? "resume" : "pause"}`)))] : []),
    link("Change", "/printers/setup", { printer: name }),
    remove("printers", path, `Delete the printer ${name}?${waiting ? ` ${counted(waiting, "job")} will not be printed.` : ""}`),
  ]);
}

function presetRow({ name, ticket, users }) {
  return row([name], [small(settings(ticket))], [link("Change", "/printers/setup", { preset: name }), remove("presets", pathOf("presets", name), `Delete the preset ${name}?${inUse(users)}`)]);
}

function fileRow({ name, file_name: fileName, size, saved, fits, used_by: users }) {
  const picker = element("input", { type: "file", ariaLabel: `Replace ${name}` });
  picker.onchange = doing("files", async (message) => {
    if (!picker.files[0]) return;
    await putFile(name, picker.files[0]);
    say(message, `${name} is replaced. New jobs use it.`, "success");
  });
  const use = fits.length ? fits.map((key) => LABELS.get(key)).join(", ") : "No setting takes this kind of file";
  return row([element("a", { href: `/api/v1/${pathOf("profiles", name)}` }, name), small(`${fileName} · ${formatSize(size)} · ${formatTime(saved)}`)], [use, small(users.length ? `Used by ${users.join(", ")}` : "")], [
    element("label", { className: "button" }, "Replace…", picker),
    remove("files", pathOf("profiles", name), `Delete ${name}?${inUse(users)}`),
  ]);
}

const refresh = keepFresh(async (isStale) => {
  const [printers, presets, files] = await Promise.all(["printers", "presets", "profiles"].map((list) => request("GET", list)));
  if (isStale()) return;
  const usersOf = (preset) => printers.filter(({ ticket }) => ticket.preset === preset.name).map(({ name }) => `printer ${name}`);
  const own = presets.filter((preset) => !preset.built_in).map((preset) => ({ ...preset, users: usersOf(preset) }));
  for (const [list, found, rowOf] of [["printers", printers, printerRow], ["presets", own, presetRow], ["files", files, fileRow]]) {
    $(`#no-${list}`).hidden = found.length > 0;
    showIfChanged($(`#${list}`), found, () => found.map(rowOf));
  }
  showIfChanged($("#built-in"), presets.filter((preset) => preset.built_in), (found) => found.map(({ name, description }) => row([name], [description], [])));
}, 2500);

$("#new-file").onchange = doing("files", async (message, { target }) => {
  const [file] = target.files;
  target.value = "";
  if (file) say(message, `Stored as ${(await keepFile(file)).name}.`, "success");
});
