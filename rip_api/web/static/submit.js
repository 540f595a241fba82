// The "New job" panel: choosing files, uploading them, and keeping a ticket.
import { basedOn, change, whileBusy } from "./acting.js";
import { $, button, counted, element, formatSize, LABELS, Refusal, request, saveFile, say } from "./common.js";
import * as fields from "./fields.js";
import { droppedFiles } from "./folders.js";
import { pieceBoxes } from "./pieces.js";
import * as sketch from "./sketch.js";
import { pathOf } from "./stored.js";
import "./machine.js";
import * as ticket from "./ticket.js";

const form = $("#submit");
const message = $("#submit-message");
const { again } = form.dataset;
const previewUrl = again ? `previews?job=${again}` : "previews";
const chosen = new Set();
const earlier = { file: { size: 0 } }; // stands for the artwork of a job that is run again
const isGang = () => ticket.textOf("gang") === "true";
let shown = null;
let isSending = false;

function add(files) {
  for (const file of files) {
    const upload = { file, bar: element("progress", { value: 0, hidden: true }), error: element("small", { className: "error" }) };
    const remove = Object.assign(button("×", () => drop(upload)), { ariaLabel: `Remove ${file.name}`, hidden: Boolean(again) });
    const name = Object.assign(button(file.name, () => showSketch(upload)), { className: "link", title: again ? "" : formatSize(file.size) });
    upload.piece = pieceBoxes(file.name, () => showSketch(), again ? file : {});
    upload.row = $("#uploads").appendChild(element("li", {}, name, remove, upload.piece.boxes, upload.bar, upload.error));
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

const piecesOf = () => (isGang() ? [...chosen].map(({ file, piece }) => [file.name, piece.read()]).filter(([, piece]) => piece) : []);

// The form for one job, which in a gang has all the files.
function bodyOf(uploads) {
  const pieces = piecesOf();
  const refuse = (detail) => new Refusal(422, { detail, fields: { pieces: detail } });
  if (pieces.some(([name]) => [...chosen].filter(({ file }) => file.name === name).length > 1)) {
    throw refuse("Two files have one name, so their counts cannot be told apart. Rename or remove one.");
  }
  if (pieces.length && ticket.values().pieces) throw refuse("The files' boxes and “Pieces” both give counts or sizes. Clear one of the two.");
  const body = ticket.formData(pieces.length ? { pieces: Object.fromEntries(pieces) } : {});
  if (again) return body;
  if (uploads.length === 1) body.append("name", uploads[0].file.name);
  for (const { file } of uploads) body.append("file", file);
  return body;
}

// Remembers whether a job's preview was refused, and brings out the fields that the refusal is about.
function noteAnswer(uploads, error) {
  for (const upload of uploads) upload.wasRefused = [413, 422].includes(error?.status);
  const isOfBoxes = error?.fields.pieces && piecesOf().length;
  $("#pieces-error").textContent = isOfBoxes ? error.fields.pieces : "";
  if (isOfBoxes) delete error.fields.pieces;
  ticket.askFor((error?.keys ?? []).filter((key) => fields.isForOneJob(key) && key !== "pieces"));
}

const jobsOf = () => (again ? [[earlier]] : isGang() ? [[...chosen]] : [...chosen].map((upload) => [upload]));

function showSketch(upload = shown) {
  shown = again ? earlier : chosen.has(upload) ? upload : [...chosen][0];
  $("#uploads").classList.toggle("gang", isGang());
  if (!shown) $("#pieces-error").textContent = "";
  if (isSending || !shown) return sketch.update(null);
  const uploads = jobsOf().find((job) => job.includes(shown));
  sketch.update({
    title: uploads.length === 1 && !again ? `Before it runs: ${shown.file.name}` : "Before it runs",
    bytes: uploads.reduce((sum, { file }) => sum + file.size, 0),
    url: previewUrl,
    body: () => bodyOf(uploads),
    onAnswer: (error) => noteAnswer(uploads, error),
  });
}

// What the preview has refused is sent only once it is no longer refused.
async function post(uploads, url, onProgress) {
  try {
    if (uploads.some(({ wasRefused }) => wasRefused)) await request("POST", previewUrl, { body: bodyOf(uploads) });
    return await change("POST", url, { body: bodyOf(uploads), onProgress });
  } catch (error) {
    if (error.status === 422) noteAnswer(uploads, error);
    throw error;
  }
}

async function whyUnreadable(uploads) {
  for (const { file } of uploads) {
    const isReadable = await file.slice(0, 1).arrayBuffer().then(() => true, () => false);
    if (!isReadable) return `${file.name} has been changed or moved since it was chosen. Remove it, and add it again.`;
  }
  return null;
}

async function send(uploads) {
  const [first] = uploads;
  first.bar.hidden = false;
  first.error.textContent = "";
  try {
    await post(uploads, "jobs", (part) => (first.bar.value = part));
    uploads.forEach(drop);
    form.dispatchEvent(new Event("submitted"));
  } catch (error) {
    first.bar.hidden = true;
    if (Object.keys(error.fields).length) throw error;
    first.error.textContent = (!error.status && (await whyUnreadable(uploads))) || error.message;
  }
}

async function runAgain() {
  if (ticket.initial.needs.includes("password") && !ticket.textOf("password")) {
    const detail = "This file needs its password again, since the server does not keep it.";
    throw new Refusal(422, { detail, fields: { password: detail } });
  }
  const job = await post([earlier], `jobs/${again}/rerun`);
  location.assign(`/jobs/${job.id}`);
  await new Promise((done) => addEventListener("pageshow", done)); // the button stays busy until the page has gone
}

async function submit() {
  if (!again && !chosen.size) return say(message, "Drop or choose a file first.", "error");
  if (!(await ticket.isAsShown())) return say(message, "The printer has just been changed. Check the settings, and submit again.", "warning");
  await request("POST", "tickets/check", { body: ticket.values() });
  if (again) return runAgain();
  const jobs = jobsOf();
  say(message, "Uploading…");
  isSending = true;
  try {
    for (const uploads of jobs) await send(uploads);
  } finally {
    isSending = false;
    showSketch();
  }
  if (jobs.flat().some((upload) => chosen.has(upload))) return say(message, "The files still listed were not sent. Submit again, or remove them.", "error");
  ticket.nextJob();
  say(message, jobs.length === 1 ? "The job is in the queue." : `${counted(jobs.length, "job")} are in the queue.`, "success");
}

const attempt = (action) => whileBusy($("#send"), async () => {
  try {
    await ticket.settled();
    fields.clearErrors();
    await action();
  } catch (error) {
    fields.showError(error, message);
  }
});

// Submitting prints, so Enter in a field must not do it.
form.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("input:not([type=file]), select") && event.preventDefault());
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
  const taken = (await request("GET", "presets")).find((preset) => preset.name === name && !preset.built_in);
  if (taken && !confirm(`Replace the preset ${name}?${taken.used_by.length ? ` It is used by ${taken.used_by.join(" and ")}.` : ""}`)) return;
  await ticket.storeUploads();
  const entries = Object.entries(ticket.values());
  const body = Object.fromEntries(entries.filter(([key]) => !fields.isForOneJob(key)));
  await change("PUT", `${pathOf("presets", name)}?keep_printer=false&strict=true`, { body, headers: basedOn(taken?.version) });
  await ticket.usePreset(name, { alone: true });
  const left = entries.filter(([key]) => fields.isForOneJob(key)).map(([key]) => `“${LABELS.get(key)}”`);
  say(message, `Saved as the preset ${name}${left.length ? `, without ${left.join(" and ")}` : ""}.`, "success");
});

if (again) add(ticket.initial.pieces.map((piece) => ({ ...piece, size: 0 })));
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
      if (type !== "drop") return;
      const took = (files) => (files.length ? add(files) : say(message, "That holds no file.", "error"));
      const refuse = () => say(message, "The folder cannot be read. Check its permissions, or choose its files.", "error");
      droppedFiles(event.dataTransfer, JSON.parse($("#drop").dataset.systemFiles)).then(took, refuse);
    });
  }
}
