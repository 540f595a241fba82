// The ticket's form: reading it, filling it from a preset, and showing errors beside its fields.
import { $, element, say } from "./common.js";

const root = $("#ticket");
const controls = [...root.querySelectorAll("[name]")];
const textOf = (control) => (control.type === "checkbox" ? String(control.checked) : control.type === "password" ? control.value : control.value.trim());
const isChanged = (control) => !["", control.dataset.default].includes(textOf(control));
const uploadOf = (control) => $("input[type=file]", control.parentNode);

// Only what differs from the defaults.
export function values() {
  const typed = (control) => (control.type === "checkbox" ? control.checked : textOf(control));
  return Object.fromEntries(controls.filter(isChanged).map((control) => [control.name, typed(control)]));
}

export function formData() {
  const form = new FormData();
  form.append("ticket", JSON.stringify(values()));
  for (const control of controls) {
    const file = uploadOf(control)?.files[0];
    if (file && file.name === control.value) form.append(control.name, file);
  }
  return form;
}

export function toml() {
  const { password, ...shown } = values();
  return Object.entries(shown).map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`).join("");
}

function choose(select, value) {
  if (![...select.options].some((option) => option.value === value)) select.append(element("option", { value }, value));
  select.value = value;
}

function fill(given) {
  for (const control of controls) {
    const text = given[control.name];
    if (control.type === "checkbox") control.checked = (text ?? control.dataset.default) === "true";
    else if (control.tagName === "SELECT") choose(control, text ?? control.dataset.default);
    else control.value = text ?? "";
  }
  clearErrors();
  countChanges();
}

function countChanges() {
  for (const section of root.querySelectorAll("details")) {
    const count = controls.filter((control) => section.contains(control) && isChanged(control)).length;
    $(".changed", section).textContent = count ? `${count} changed` : "";
  }
}

export function clearErrors() {
  for (const control of controls) {
    control.removeAttribute("aria-invalid");
    $(".error", control.parentNode).textContent = "";
  }
}

// Returns whether the error was about fields of the form.
export function showError(error, message) {
  const wrong = controls.filter((control) => error.fields?.[control.name]);
  for (const control of wrong) {
    control.setAttribute("aria-invalid", "true");
    $(".error", control.parentNode).textContent = error.fields[control.name];
    control.closest("details")?.setAttribute("open", "");
  }
  wrong[0]?.focus();
  say(message, wrong.length ? "Correct the marked settings, then try again." : error.message, "error");
  return wrong.length > 0;
}

export function addPreset(name) {
  choose($("#preset"), name);
  const texts = Object.entries(values()).map(([key, value]) => [key, String(value)]);
  $("#preset").selectedOptions[0].dataset.values = JSON.stringify(Object.fromEntries(texts));
}

$("#preset").addEventListener("change", ({ target }) => {
  fill(JSON.parse(target.selectedOptions[0].dataset.values));
  $("#preset-help").textContent = target.selectedOptions[0].title;
});
for (const control of controls) {
  uploadOf(control)?.addEventListener("change", ({ target }) => choose(control, target.files[0]?.name ?? ""));
}
root.addEventListener("change", countChanges);
fill(JSON.parse(root.dataset.start));
root.hidden = false; // not before, or an early change would be overwritten
