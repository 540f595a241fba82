// The "New job" panel: choosing files, uploading them, and keeping a ticket.
import { $, element, formatSize, request, saveFile, say } from "./common.js";
import * as ticket from "./ticket.js";

const form = $("#submit");
const message = $("#submit-message");
const chosen = new Set();
const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

function add(files) {
  for (const file of files) {
    const upload = { file, bar: element("progress", { value: 0, hidden: true }), error: element("small", { className: "error" }) };
    const remove = element("button", { type: "button", ariaLabel: `Remove ${file.name}`, onclick: () => drop(upload) }, "×");
    const name = element("span", {}, file.name, element("small", {}, formatSize(file.size)));
    upload.row = $("#uploads").appendChild(element("li", {}, name, remove, upload.bar, upload.error));
    chosen.add(upload);
  }
  say(message, "");
}

function drop(upload) {
  chosen.delete(upload);
  upload.row.remove();
}

async function send(upload) {
  const body = ticket.formData();
  body.append("name", upload.file.name);
  body.append("file", upload.file);
  // Sending the same file and ticket again, after an answer was lost, must not make a second job.
  if (upload.ticket !== body.get("ticket")) Object.assign(upload, { ticket: body.get("ticket"), key: newKey() });
  upload.bar.hidden = false;
  upload.error.textContent = "";
  try {
    await request("POST", "jobs", { body, headers: { "Idempotency-Key": upload.key }, onProgress: (part) => (upload.bar.value = part) });
    drop(upload);
    form.dispatchEvent(new Event("submitted"));
  } catch (error) {
    upload.bar.hidden = true;
    if (Object.keys(error.fields).length) throw error;
    upload.error.textContent = error.message;
  }
}

async function submit() {
  if (!form.dataset.again && !chosen.size) return say(message, "Drop or choose a file first.", "error");
  await request("POST", "tickets/check", { body: ticket.values() });
  if (form.dataset.again) {
    const job = await request("POST", `jobs/${form.dataset.again}/rerun`, { body: ticket.formData() });
    return location.assign(`/jobs/${job.id}`);
  }
  const count = chosen.size;
  say(message, "Uploading…");
  for (const upload of chosen) await send(upload);
  if (chosen.size) say(message, "The files still listed were not sent. Submit again, or remove them.", "error");
  else say(message, count === 1 ? "The job is in the queue." : `${count} jobs are in the queue.`, "success");
}

async function attempt(action) {
  ticket.clearErrors();
  $("#send").disabled = true;
  try {
    await action();
  } catch (error) {
    ticket.showError(error, message);
  }
  $("#send").disabled = false;
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(submit);
});

$("#download-ticket").onclick = () => attempt(async () => {
  await request("POST", "tickets/check", { body: ticket.values() });
  saveFile("ticket.toml", new Blob([ticket.toml()], { type: "application/toml" }));
  say(message, "Put ticket.toml in the hot folder, with any file that it names.", "success");
});

$("#save-preset").onclick = () => {
  $("#preset-dialog").returnValue = "";
  $("#preset-dialog").showModal();
};
$("#preset-dialog").onclose = ({ target }) => target.returnValue && attempt(async () => {
  const name = $("#preset-name").value;
  await request("PUT", `presets/${encodeURIComponent(name)}`, { body: ticket.values() });
  ticket.addPreset(name);
  say(message, `Saved as the preset ${name}.`, "success");
});

if (!form.dataset.again) {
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
