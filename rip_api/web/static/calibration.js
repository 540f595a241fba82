// Targets out, scans in, and the profile that they add up to.
import { $, element, LABELS, pngUrl, request, saveFile, say, swatch } from "./common.js";
import * as fields from "./fields.js";
import { pathOf, putFile } from "./stored.js";
import * as ticket from "./ticket.js";

const figures = new Map();
let profile = null;
const isTable = () => /\.(csv|tsv|txt|cgats|ti3|it8)$/i.test($("#scan").files[0]?.name ?? "");

function onSubmit(form, message, action) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await ticket.settled();
    fields.clearErrors();
    const button = $("button.primary", form);
    button.disabled = true;
    try {
      await action(message);
    } catch (error) {
      fields.showError(error, message);
    }
    button.disabled = false;
  });
}

function figureOf({ plot, colours, summary, warnings }) {
  const picture = plot ? element("img", { src: pngUrl(plot), alt: "Plot of the measurement" }) : element("div", { className: "stacks" }, ...colours.map(swatch));
  const lines = [...summary.map((text) => element("p", {}, text)), ...warnings.map((text) => element("p", { className: "warning" }, text))];
  return element("figure", {}, element("figcaption", {}, ...lines), picture);
}

onSubmit($("#targets"), $("#targets-message"), async (message) => {
  say(message, "Making the targets…");
  saveFile("targets.zip", await request("POST", "calibration/targets", { body: ticket.values(), as: "blob" }));
  say(message, "Send these files to the machine as they are, then scan the prints.", "success");
});

onSubmit($("#measure"), $("#measure-message"), async (message) => {
  const subject = $("#subject").value;
  // Tone and spread add up to one profile; a palette is a file of its own.
  const adds = profile && subject !== "palette" && !figures.has("palette");
  const body = ticket.formData();
  body.append("file", $("#scan").files[0]);
  if (subject === "palette") body.append("key", $("#key").files[0]);
  if (adds) body.append("profile", new Blob([profile]), "profile.json");
  const onProgress = (part) => say(message, part < 1 ? `Uploading, ${Math.round(100 * part)}%` : "Measuring…");
  const query = new URLSearchParams(["scale", ...(isTable() ? ["inputs", "outputs"] : [])].map((name) => [name, $(`#${name}`).value]));
  const measured = await request("POST", `calibration/${subject}?${query}`, { body, onProgress });
  if (!adds) figures.clear();
  profile = measured.profile;
  figures.set(subject, figureOf(measured));
  $("#results").replaceChildren(...figures.values());
  $("#save-profile").disabled = false;
  say(message, subject === "palette" || figures.size > 1 ? "Now save it." : "Add the other scan, or save it now.", "success");
});

onSubmit($("#save"), $("#save-message"), async (message) => {
  const name = $("#profile-name").value;
  if ((await request("GET", "profiles")).some((stored) => stored.name === name) && !confirm(`Replace the stored file ${name}?`)) return;
  await putFile(name, new Blob([profile]), `${name}.json`);
  const key = figures.has("palette") ? "stack_palette" : "calibration";
  if (!ticket.printer() || !$("#apply").checked) return say(message, `Saved. Pick it as “${LABELS.get(key)}” for a printer or a job.`, "success");
  const path = pathOf("printers", ticket.printer());
  const { uri, hold, ticket: own } = await request("GET", path);
  await request("PUT", path, { body: { uri, hold, ticket: { ...own, [key]: `stored:${name}` } } });
  say(message, `Saved. New jobs for ${ticket.printer()} use it.`, "success");
});

function showChoices() {
  const subject = $("#subject").value;
  $("#key").required = subject === "palette";
  $("#key-field").hidden = subject !== "palette";
  $("#scale-field").hidden = subject !== "tone";
  for (const field of document.querySelectorAll(".of-table")) field.hidden = subject !== "tone" || !isTable();
  $("#apply-choice").hidden = !ticket.printer();
  $("#apply-choice span").textContent = `Use it for ${ticket.printer()}`;
}

$("#subject").onchange = $("#scan").onchange = showChoices;
document.addEventListener("ticket", showChoices);
