// The "New job" panel: choosing files, uploading them, and keeping a ticket.
import { $, button, counted, element, formatSize, Refusal, request, saveFile, say } from "./common.js";
import * as fields from "./fields.js";
import * as sketch from "./sketch.js";
import { pathOf } from "./stored.js";
import * as ticket from "./ticket.js";

const form = $("#submit");
const message = $("#submit-message");
const { again } = form.dataset;
const chosen = new Set();
const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
const isGang = () => ticket.textOf("gang") === "true";
let shown = null;
let isSending = false;

function add(files) {
  for (const file of files) {
    const upload = { file, bar: element("progress", { value: 0, hidden: true }), error: element("small", { className: "error" }) };
    const remove = Object.assign(button("×", () => drop(upload)), { ariaLabel: `Remove ${file.name}` });
    const name = Object.assign(button(file.name, () => showSketch(upload)), { className: "link", title: formatSize(file.size) });
    upload.wishes = ["Copies", "Width", "PPI"].map((what) => element("input", { placeholder: what.toLowerCase(), ariaLabel: `${what} of ${file.name}`, oninput: () => showSketch() }));
    upload.ground = element("input", { type: "checkbox", ariaLabel: `Clear the ground of ${file.name}`, onchange: () => showSketch() });
    const own = element("span", { className: "own" }, ...upload.wishes, element("label", {}, upload.ground, "clear ground"));
    upload.row = $("#uploads").appendChild(element("li", {}, name, remove, own, upload.bar, upload.error));
    chosen.add(upload);
  }
  say(message, "");
  showSketch();
}

function drop(upload) {
  chosen.delete(upload);
  upload.row.remove();
  showSketch();
}

// The form for one job, which in a gang has all the files.
function bodyOf(uploads) {
  const wishes = uploads.map(({ file, wishes, ground }) => {
    const [copies, width, ppi] = wishes.map(({ value }) => value.trim());
    return [file.name, [copies, width, ppi && `${ppi.replace(/\s*[pd]pi$/i, "")}ppi`, ground.checked && "clear-ground"].filter(Boolean).join(", ")];
  });
  const pieces = isGang() ? wishes.filter(([, wish]) => wish) : [];
  if (pieces.some(([name]) => wishes.filter(([other]) => other === name).length > 1)) {
    throw new Refusal(422, { detail: "Two files have one name, so their counts cannot be told apart. Rename or remove one." });
  }
  const body = ticket.formData(pieces.length ? { pieces: Object.fromEntries(pieces) } : {});
  if (uploads.length === 1) body.append("name", uploads[0].file.name);
  for (const { file } of uploads) body.append("file", file);
  return body;
}

function showSketch(upload = shown) {
  shown = chosen.has(upload) ? upload : [...chosen][0];
  $("#uploads").classList.toggle("gang", isGang());
  if (isSending || !(again || shown)) return sketch.update(null);
  const uploads = again ? [] : isGang() ? [...chosen] : [shown];
  sketch.update({
    title: uploads.length === 1 ? `Before it runs: ${shown.file.name}` : "Before it runs",
    bytes: uploads.reduce((sum, { file }) => sum + file.size, 0),
    url: again ? `previews?job=${again}` : "previews",
    body: () => bodyOf(uploads),
  });
}

async function send(uploads) {
  const [body, [first]] = [bodyOf(uploads), uploads];
  // Sending the same files and ticket again, after an answer was lost, must not make a second job.
  const asked = JSON.stringify([...body].map(([field, value]) => [field, value.name ? [value.name, value.size, value.lastModified] : value]));
  if (first.asked !== asked) Object.assign(first, { asked, key: newKey() });
  first.bar.hidden = false;
  first.error.textContent = "";
  try {
    await request("POST", "jobs", { body, headers: { "Idempotency-Key": first.key }, onProgress: (part) => (first.bar.value = part) });
    uploads.forEach(drop);
    form.dispatchEvent(new Event("submitted"));
  } catch (error) {
    first.bar.hidden = true;
    if (Object.keys(error.fields).length) throw error;
    first.error.textContent = error.message;
  }
}

async function submit() {
  if (!again && !chosen.size) return say(message, "Drop or choose a file first.", "error");
  await request("POST", "tickets/check", { body: ticket.values() });
  if (again) {
    const job = await request("POST", `jobs/${again}/rerun`, { body: ticket.formData() });
    return location.assign(`/jobs/${job.id}`);
  }
  const jobs = isGang() ? [[...chosen]] : [...chosen].map((upload) => [upload]);
  say(message, "Uploading…");
  isSending = true;
  try {
    for (const uploads of jobs) await send(uploads);
  } finally {
    isSending = false;
    showSketch();
  }
  ticket.remember();
  if (chosen.size) say(message, "The files still listed were not sent. Submit again, or remove them.", "error");
  else say(message, jobs.length === 1 ? "The job is in the queue." : `${counted(jobs.length, "job")} are in the queue.`, "success");
}

async function attempt(action) {
  $("#send").disabled = true;
  try {
    await ticket.settled();
    fields.clearErrors();
    await action();
  } catch (error) {
    fields.showError(error, message);
  }
  $("#send").disabled = false;
}

form.addEventListener("ticket", () => showSketch());
form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(submit);
});

$("#download-ticket").onclick = () => attempt(async () => {
  const { password, ...values } = ticket.values();
  await request("POST", "tickets/check", { body: values });
  const lines = Object.entries(values).map(([key, value]) => `${key} = ${JSON.stringify(value ?? "")}\n`);
  saveFile("ticket.toml", new Blob(lines, { type: "application/toml" }));
  say(message, "Put ticket.toml in the hot folder, with any file that it names.", "success");
});

$("#save-preset").onclick = () => {
  $("#preset-dialog").returnValue = "";
  $("#preset-dialog").showModal();
};
$("#preset-dialog").onclose = ({ target }) => target.returnValue && attempt(async () => {
  const name = $("#preset-name").value;
  const isTaken = (await request("GET", "presets")).some((preset) => preset.name === name && !preset.built_in);
  if (isTaken && !confirm(`Replace the preset ${name}?`)) return;
  await ticket.storeUploads();
  const { password, ...body } = ticket.values();
  await request("PUT", `${pathOf("presets", name)}?keep_printer=false`, { body });
  await ticket.usePreset(name, { alone: true });
  say(message, `Saved as the preset ${name}.`, "success");
});

if (!again) {
  $("#files").onchange = ({ target }) => {
    add(target.files);
    target.value = "";
  };
  // The whole page takes a drop, so that a near miss does not open the file in the browser instead.
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      event.preventDefault();
      $("#drop").classList.toggle("over", type === "dragover");
      if (type === "drop") add(event.dataTransfer.files);
    });
  }
}
