// The ticket that the form stands for: what was typed, over a preset, over a printer. It fires "ticket" when that changes.
import { $, request } from "./common.js";
import * as fields from "./fields.js";
import { keepFile } from "./stored.js";

const root = $("#ticket");
const [start, unset, front] = ["start", "unset", "front"].map((name) => JSON.parse(root.dataset[name]));
const MEMORY = "rip-last-choice";
const LOOK_AGAIN_MS = 5000;
const uploads = new Map();
const needed = new Set(start?.needs); // keys that this job needs, beside the usual ones at the front
let base = {};
let usualFront = Array.isArray(front) ? front : [];
let version = null; // of the printer that `base` is for
let isForIpp = false;
let isStale = true; // whether the fields are yet to show another choice of printer, preset or typed keys
let typed = new Map();
let recalled = new Set(); // those of `typed` that came with the printer, and go with it
let recalledAt = null; // the printer's version when they were typed; they do not outlast it
let loading, typing;
let turn = 0;

export const printer = () => $("#printer")?.value ?? "";
export const textOf = (key) => typed.get(key) ?? base[key] ?? "";
export const settled = () => loading;
export const typedTexts = () => Object.fromEntries(typed);
export const initial = start;

export function values() {
  const valueOf = (key, text) => (fields.controls.get(key).type === "checkbox" ? text === "true" : text || unset[key]);
  const chosen = Object.entries({ printer: printer(), preset: $("#preset").value }).filter(([, name]) => name);
  return Object.fromEntries([...chosen, ...[...typed].map(([key, text]) => [key, valueOf(key, text)])]);
}

const uploadsInUse = () => [...uploads].filter(([key, file]) => typed.get(key) === file.name);

export function formData(more = {}) {
  const form = new FormData();
  form.append("ticket", JSON.stringify({ ...values(), ...more }));
  for (const [key, file] of uploadsInUse()) form.append(key, file);
  return form;
}

// A printer or a preset can name only files that the server keeps.
export async function storeUploads() {
  for (const [key, file] of uploadsInUse()) set(key, `stored:${(await keepFile(file, key)).name}`);
}

export function set(key, text) {
  fields.write(key, text, text !== base[key]);
  note(key);
}

function note(key) {
  const usual = base[key] === fields.AUTOMATIC ? base[key] : fields.controls.get(key).dataset.default;
  const text = fields.read(key);
  if ((text || usual) === (base[key] ?? usual)) typed.delete(key);
  else typed.set(key, text);
  recalled.delete(key);
  changed();
  clearTimeout(typing);
  typing = setTimeout(reload, 250, { isAfterTyping: true }); // a typed key may displace inherited ones
}

function showTyped() {
  fields.bringToFront([...new Set([...usualFront, ...needed])]);
  fields.markTyped(typed, (key) => set(key, base[key] ?? ""));
}

function changed() {
  showTyped();
  root.dispatchEvent(new Event("ticket", { bubbles: true }));
}

export function askFor(keys) {
  for (const key of keys) needed.add(key);
  showTyped();
}

// Keeps a list of names as the server has it. A chosen one that has gone stays chosen, and says so.
function showNames(select, names, { addsNew }) {
  const known = [...select.options].filter(({ value }) => value);
  for (const option of known.filter(({ value }) => !names.includes(value))) {
    if (option.selected) option.textContent = `${option.value} (gone)`;
    else option.remove();
  }
  for (const option of known) if (names.includes(option.value) && option.textContent === `${option.value} (gone)`) option.textContent = option.value;
  if (addsNew) for (const name of names) if (!has(select, name)) select.append(new Option(name, name));
}

function showLists({ printers, presets, error }) {
  $("#base-error").textContent = error ?? "";
  if (!printers) return;
  showNames($("#preset"), presets, { addsNew: Boolean($("#printer")) });
  if (!$("#printer")) return;
  showNames($("#printer"), printers, { addsNew: true });
  $("#no-printer").hidden = printers.length > 0;
  $("#preset-help").textContent = $("#preset").selectedOptions[0].title;
}

async function load({ isAfterTyping = false }) {
  const mine = ++turn;
  const { printer: _, preset = "", password, ...given } = values();
  const body = { printer: printer(), preset, typed: given, for_ipp: isForIpp };
  const found = await request("POST", "/form/base", { body }).catch((error) => ({ error: error.message }));
  if (mine !== turn) return loading;
  if (!found.printers && !isStale) return; // the server is away for now
  showLists(found);
  if (found.texts?.printer && $("#printer") && !printer()) { // the preset names it
    fields.choose($("#printer"), found.texts.printer);
    return reload({ isNewChoice: true });
  }
  if (found.version && recalled.size && found.version !== recalledAt) {
    for (const key of recalled) typed.delete(key);
    recalled.clear();
    return reload({ isNewChoice: true });
  }
  const [before, isSamePrinter] = [base, version === found.version];
  base = found.texts ?? Object.fromEntries([...fields.controls].map(([key, control]) => [key, control.dataset.default]));
  version = found.version;
  const rewritten = [...fields.controls.keys()].filter((key) => isStale || base[key] !== before[key]);
  for (const key of rewritten) {
    fields.showInherited(key, base[key]);
    const isBeingTyped = fields.controls.get(key) === document.activeElement && typed.has(key);
    if (!isBeingTyped) fields.write(key, textOf(key), typed.has(key));
  }
  if (!Array.isArray(front)) usualFront = found[front] ?? [];
  if (isStale) fields.clearErrors();
  root.hidden = false;
  const isOther = isStale || !isSamePrinter || (rewritten.length > 0 && !isAfterTyping);
  isStale = false;
  if (isOther) changed();
}

export function reload(why = {}) {
  isStale ||= Boolean(why.isNewChoice);
  return (loading = load(why));
}

// Returns false if the printer has been changed since the form last showed it. The form then shows it as it is.
export async function isAsShown() {
  const before = version;
  await reload({ isAfterTyping: true });
  return !before || !version || before === version;
}

export function usePreset(name, { alone = false } = {}) {
  fields.choose($("#preset"), name);
  if (alone) typed = new Map([...typed].filter(([key]) => fields.isForOneJob(key)));
  return reload({ isNewChoice: true });
}

export function restart({ preset, typed: texts }) {
  typed = new Map(Object.entries(texts).filter(([key]) => fields.controls.has(key)));
  return usePreset(preset);
}

export function setForIpp(isSo) {
  if (isSo === isForIpp) return;
  isForIpp = isSo;
  reload({ isNewChoice: true });
}

function memory() {
  try {
    return (front === "job" && !start && JSON.parse(localStorage.getItem(MEMORY))) || {};
  } catch {
    return {};
  }
}

// Clears what was only for the job that has been sent, and remembers the rest for this printer.
export function nextJob() {
  for (const key of [...typed.keys()].filter(fields.isForOneJob)) {
    typed.delete(key);
    fields.write(key, textOf(key));
  }
  needed.clear();
  changed();
  const uploaded = uploadsInUse().map(([key]) => key);
  const kept = [...typed].filter(([key]) => !uploaded.includes(key));
  [recalled, recalledAt] = [new Set(typed.keys()), version];
  try {
    localStorage.setItem(MEMORY, JSON.stringify({ ...memory(), printer: printer(), [`for ${printer()}`]: { preset: $("#preset").value, typed: kept, version } }));
  } catch {
    // a browser that keeps nothing starts afresh
  }
}

const has = (select, value) => [...select.options].some((option) => option.value === value);

// Each printer has its own last choice. In a job, what has been typed since the last one stays.
function recall() {
  const last = memory()[`for ${printer()}`] ?? { preset: "", typed: [] };
  const fresh = front === "job" ? [...typed].filter(([key]) => !recalled.has(key)) : [];
  const known = last.typed.filter(([key]) => fields.controls.has(key) && !fields.isForOneJob(key) && !fresh.some(([other]) => other === key));
  [typed, recalled, recalledAt] = [new Map([...known, ...fresh]), new Set(known.map(([key]) => key)), last.version];
  return usePreset(has($("#preset"), last.preset) ? last.preset : "");
}

for (const type of ["input", "change"]) {
  root.addEventListener(type, ({ target }) => {
    const isTyped = target.tagName === "INPUT" && target.type !== "checkbox";
    if (fields.controls.get(target.name) === target && isTyped === (type === "input")) note(target.name);
  });
}
for (const picker of root.querySelectorAll("input[type=file]")) {
  picker.onchange = () => {
    const [{ key }, [file]] = [picker.closest(".field").dataset, picker.files];
    if (!file) return;
    uploads.set(key, file);
    set(key, file.name);
    picker.value = "";
  };
}
$("#preset").onchange = ({ target }) => usePreset(target.value);
if ($("#printer")) {
  const wanted = start?.printer ?? new URLSearchParams(location.search).get("printer") ?? memory().printer ?? $("#printer").options[1]?.value;
  if (start) fields.choose($("#printer"), wanted);
  else $("#printer").value = has($("#printer"), wanted) ? wanted : "";
  $("#printer").onchange = recall;
}
if (start) restart(start);
else recall();

const lookAgain = () => document.hidden || reload();
setInterval(lookAgain, LOOK_AGAIN_MS);
document.addEventListener("visibilitychange", lookAgain);
