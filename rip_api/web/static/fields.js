// The ticket's fields as text, and where each one stands: at the front, or folded away under "All settings".
import { $, button, element, LABELS, say } from "./common.js";
import * as inks from "./inks.js";

export const controls = new Map([...$("#ticket").querySelectorAll("[name]")].map((control) => [control.name, control]));
export const AUTOMATIC = $("#ticket").dataset.automatic;
export const isForOneJob = (key) => Boolean(controls.get(key)?.hasAttribute("data-for-one-job"));
const fieldOf = (key) => controls.get(key).closest(".field");
const places = new Map([...controls.keys()].map((key) => [key, fieldOf(key).parentNode]));
const sections = [...$("#more").querySelectorAll("details")];

export function read(key) {
  const { type, checked, value } = controls.get(key);
  return key === "inks" ? inks.text() : type === "checkbox" ? String(checked) : type === "password" ? value : value.trim();
}

function addOption(select, value) {
  if (![...select.options].some((option) => option.value === value)) select.append(element("option", { value }, value.replace(/^stored:/, "")));
}

export function choose(select, value) {
  addOption(select, value);
  select.value = value;
}

// An inherited value that is the default, or that a printer will supply, shows as a placeholder.
export function write(key, text, isTyped = false) {
  const control = controls.get(key);
  if (key === "inks") inks.show(text);
  else if (control.type === "checkbox") control.checked = text === "true";
  else if (control.tagName === "SELECT") choose(control, text);
  else control.value = !isTyped && [control.dataset.default, AUTOMATIC].includes(text) ? "" : text;
}

export function showInherited(key, text) {
  const control = controls.get(key);
  if (text === AUTOMATIC && control.tagName === "SELECT") addOption(control, text);
  else for (const option of [...(control.options ?? [])]) if (option.value === AUTOMATIC) option.remove();
  control.dataset.placeholder ??= control.placeholder;
  if (control.placeholder !== undefined) control.placeholder = text === AUTOMATIC ? text.toLowerCase() : control.dataset.placeholder;
}

export function bringToFront(keys) {
  if (String(keys) === String([...$("#front").children].map((field) => field.dataset.key))) return;
  const focused = document.activeElement;
  for (const field of [...$("#front").children]) places.get(field.dataset.key).append(field);
  $("#front").append(...keys.map(fieldOf));
  focused?.focus();
}

function reveal(key) {
  $("#find").value = "";
  find();
  for (let fold = fieldOf(key).closest("details"); fold; fold = fold.parentNode.closest("details")) fold.open = true;
}

// A changed setting that is folded away must not go unseen, so each has a chip.
export function markTyped(typed, undo) {
  for (const key of controls.keys()) {
    const field = fieldOf(key);
    field.classList.toggle("typed", typed.has(key));
    Object.assign($(".undo", field), { hidden: !typed.has(key) || Boolean(field.closest("details")), onclick: () => undo(key) });
  }
  const folded = [...typed].filter(([key]) => fieldOf(key).closest("details"));
  $("#chips").replaceChildren(...folded.map(([key, text]) => {
    const { type, selectedOptions } = controls.get(key);
    const shown = type === "password" ? "•••" : type === "checkbox" ? (text === "true" ? "on" : "off") : (key !== "inks" && selectedOptions?.[0]?.text) || text || "none";
    const open = button(`${LABELS.get(key)}: ${shown}`, () => (reveal(key), controls.get(key).focus()));
    return element("span", {}, open, Object.assign(button("×", () => undo(key)), { ariaLabel: `Undo ${LABELS.get(key)}` }));
  }));
}

export function clearErrors() {
  for (const [key, control] of controls) {
    control.removeAttribute("aria-invalid");
    $(`#key-${key}-error`).textContent = "";
  }
}

// Puts an error beside the fields that it is about, and returns their keys.
export function markErrors(error) {
  const wrong = [...controls.keys()].filter((key) => error.fields?.[key]);
  for (const key of wrong) {
    controls.get(key).setAttribute("aria-invalid", "true");
    $(`#key-${key}-error`).textContent = error.fields[key];
  }
  return wrong;
}

export function showError(error, message) {
  const wrong = markErrors(error);
  wrong.forEach(reveal);
  controls.get(wrong[0])?.focus();
  say(message, wrong.length ? `Correct ${wrong.map((key) => `“${LABELS.get(key)}”`).join(" and ")}, then try again.` : error.message, "error");
}

function find() {
  const wanted = $("#find").value.toLowerCase().split(/[\s_-]+/).filter(Boolean);
  if (!wanted.length && !$("#more").classList.contains("searched")) return;
  $("#more").classList.toggle("searched", wanted.length > 0);
  for (const [key, place] of places) {
    const field = fieldOf(key);
    const matches = wanted.every((word) => `${key} ${field.textContent}`.toLowerCase().includes(word));
    place.hidden = !matches || (wanted.length > 0 && !place.contains(field));
    field.classList.toggle("found", wanted.length > 0 && matches && !place.contains(field));
  }
  for (const section of sections) {
    section.hidden = !$(".place:not([hidden])", section);
    section.open = wanted.length > 0;
  }
  $("#not-found").hidden = sections.some((section) => !section.hidden);
}

$("#find").oninput = find;
$("#find").onkeydown = (event) => event.key !== "Enter"; // it must not submit the job
