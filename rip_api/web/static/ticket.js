// The ticket that the form stands for: what was typed, over a preset, over a printer. It fires "ticket" when that changes.
import { $, request } from "./common.js";
import * as fields from "./fields.js";
import { keepFile } from "./stored.js";

const root = $("#ticket");
const [start, unset, front] = ["start", "unset", "front"].map((name) => JSON.parse(root.dataset[name]));
const MEMORY = "rip-last-choice";
const FOR_ONE_JOB = ["password", "copies", "pieces", "pages", "priority", "allow_damaged"];
const uploads = new Map();
let base = {};
let typed = new Map();
let recalled = new Set(); // those of `typed` that came with the printer, and go with it
let loading;

export const printer = () => $("#printer")?.value ?? "";
export const textOf = (key) => typed.get(key) ?? base[key] ?? "";
export const settled = () => loading;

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
  fields.write(key, text);
  note(key);
}

function note(key) {
  const [text, usual] = [fields.read(key), fields.controls.get(key).dataset.default];
  if ((text || usual) === (base[key] ?? usual)) typed.delete(key);
  else typed.set(key, text);
  recalled.delete(key);
  changed();
}

function changed() {
  fields.markTyped(typed, (key) => set(key, base[key] ?? ""));
  root.dispatchEvent(new Event("ticket", { bubbles: true }));
}

async function load() {
  const asked = () => String(new URLSearchParams({ printer: printer(), preset: $("#preset").value }));
  const query = asked();
  const found = await request("GET", `/form/base?${query}`).catch((error) => ({ error }));
  if (query !== asked()) return;
  $("#base-error").textContent = found.error?.message ?? "";
  base = found.texts ?? Object.fromEntries([...fields.controls].map(([key, control]) => [key, control.dataset.default]));
  for (const key of fields.controls.keys()) {
    if (fields.controls.get(key) !== document.activeElement || !typed.has(key)) fields.write(key, textOf(key));
  }
  fields.bringToFront(Array.isArray(front) ? front : found[front] ?? []);
  fields.clearErrors();
  if ($("#preset-help")) $("#preset-help").textContent = $("#preset").selectedOptions[0].title;
  root.hidden = false;
  changed();
}

export function usePreset(name, { alone = false } = {}) {
  fields.choose($("#preset"), name);
  if (alone) typed = new Map([...typed].filter(([key]) => key === "password"));
  return (loading = load());
}

function memory() {
  try {
    return (front === "job" && !start && JSON.parse(localStorage.getItem(MEMORY))) || {};
  } catch {
    return {};
  }
}

export function remember() {
  if (start) return;
  const uploaded = uploadsInUse().map(([key]) => key);
  const kept = [...typed].filter(([key]) => !FOR_ONE_JOB.includes(key) && !uploaded.includes(key));
  recalled = new Set(typed.keys());
  try {
    localStorage.setItem(MEMORY, JSON.stringify({ ...memory(), printer: printer(), [`for ${printer()}`]: { preset: $("#preset").value, typed: kept } }));
  } catch {
    // a browser that keeps nothing starts afresh
  }
}

const has = (select, value) => [...select.options].some((option) => option.value === value);

// Each printer has its own last choice. What has been typed since the last job stays.
function recall() {
  const last = memory()[`for ${printer()}`] ?? { preset: "", typed: [] };
  const fresh = [...typed].filter(([key]) => !recalled.has(key));
  const known = last.typed.filter(([key]) => fields.controls.has(key) && !fresh.some(([other]) => other === key));
  [typed, recalled] = [new Map([...known, ...fresh]), new Set(known.map(([key]) => key))];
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
  $("#printer").value = has($("#printer"), wanted) ? wanted : "";
  $("#printer").onchange = recall;
}
if (start) {
  typed = new Map(Object.entries(start.typed).filter(([key]) => fields.controls.has(key)));
  usePreset(start.preset);
} else recall();
