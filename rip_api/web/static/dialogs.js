// Dialogs that ask for one thing, and stay open with the reason if the server refuses it.
import { whileBusy } from "./acting.js";
import { element, request, say } from "./common.js";

/**
 * Resolves once the dialog has closed: to true if `action` was done with the control's value.
 * @param {{title: string, label: string, control: HTMLInputElement | HTMLSelectElement, note: string, verb: string, first?: [string, HTMLElement][]}} words
 *   `first` has the labels and controls of other fields, which stand before it.
 * @param {(value: string) => Promise<unknown>} action
 * @returns {Promise<boolean>}
 */
export function ask({ title, label, control, note, verb, first = [] }, action) {
  const [message, submit] = [element("p", { role: "status" }), element("button", { className: "primary" }, verb)];
  const cancel = element("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const field = element("div", { className: "field" }, element("label", { htmlFor: control.id }, label), control, element("small", {}, note), message);
  const others = first.map(([text, other]) => element("div", { className: "field" }, element("label", { htmlFor: other.id }, text), other));
  const form = element("form", {}, element("h2", {}, title), ...others, field, submit, " ", cancel);
  const dialog = document.body.appendChild(element("dialog", {}, form));
  submit.dataset.acts = "";
  form.onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const refuse = (/** @type {Error} */ error) => say(message, error.message, "error");
    whileBusy(submit, () => action(control.value).then(() => dialog.close("done"), refuse));
  };
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    };
  });
}

/**
 * Asks which printer to move jobs to, other than the one that they are `from`.
 * @param {string} what
 * @param {string | null} from
 * @param {(printer: string) => Promise<unknown>} action
 */
export async function askForPrinter(what, from, action) {
  /** @type {{name: string}[]} */
  const printers = await request("GET", "printers");
  const options = printers.filter(({ name }) => name !== from).map(({ name }) => element("option", { value: name }, name));
  if (!options.length) throw new Error("There is no other printer. Add one on the page Printers.");
  const control = element("select", { id: "move-to" }, ...options);
  const note = "A job keeps its own settings, and is made again if that printer needs other files.";
  return ask({ title: `Move ${what}`, label: "To the printer", control, note, verb: "Move" }, action);
}
