// Targets out, scans in, and the profile that they add up to.
import { $, element, formatTime, request, saveFile, say, swatch } from "./common.js";
import * as ticket from "./ticket.js";

const figures = new Map();
let profile = null;

function onSubmit(form, message, action) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    ticket.clearErrors();
    const button = $("button.primary", form);
    button.disabled = true;
    try {
      await action(message);
    } catch (error) {
      ticket.showError(error, message);
    }
    button.disabled = false;
  });
}

function figureOf({ plot, colours, summary, warnings }) {
  const png = plot && new Blob([Uint8Array.from(atob(plot), (letter) => letter.charCodeAt(0))], { type: "image/png" });
  const picture = png ? element("img", { src: URL.createObjectURL(png), alt: "Plot of the measurement" }) : element("div", { className: "stacks" }, ...colours.map(swatch));
  const lines = [...summary.map((text) => element("p", {}, text)), ...warnings.map((text) => element("p", { className: "warning" }, text))];
  return element("figure", {}, element("figcaption", {}, ...lines), picture);
}

async function listProfiles() {
  const profiles = await request("GET", "profiles");
  $("#no-profiles").hidden = profiles.length > 0;
  $("#profiles").replaceChildren(...profiles.map(({ name, saved }) => {
    const path = `profiles/${encodeURIComponent(name)}`;
    const remove = element("button", { ariaLabel: `Delete ${name}` }, "Delete");
    remove.onclick = () => confirm(`Delete the profile ${name}? Tickets that name it will be refused.`) && request("DELETE", path).then(listProfiles, complain);
    const cells = [element("a", { href: `/api/v1/${path}` }, name), element("code", {}, `stored:${name}`), formatTime(saved)];
    return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)), element("td", { className: "number" }, remove));
  }));
  return profiles;
}

const complain = (error) => say($("#save-message"), error.message, "error");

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
  const measured = await request("POST", `calibration/${subject}`, { body, onProgress });
  if (!adds) figures.clear();
  profile = measured.profile;
  figures.set(subject, figureOf(measured));
  $("#results").replaceChildren(...figures.values());
  $("#save-profile").disabled = false;
  say(message, subject === "palette" || figures.size > 1 ? "Now save the profile." : "Add the other scan, or save the profile now.", "success");
});

onSubmit($("#save"), $("#save-message"), async (message) => {
  const name = $("#profile-name").value;
  if ((await listProfiles()).some((stored) => stored.name === name) && !confirm(`Replace the profile ${name}?`)) return;
  const query = new URLSearchParams({ file_name: `${name}.json` });
  await request("PUT", `profiles/${encodeURIComponent(name)}?${query}`, { body: new Blob([profile]) });
  await listProfiles();
  say(message, `Saved. In a new job, pick it under ${figures.has("palette") ? "Relief, as the stack palette" : "Calibration"}.`, "success");
});

$("#subject").onchange = ({ target }) => {
  $("#key").required = target.value === "palette";
  $("#key-field").hidden = !$("#key").required;
};
listProfiles().catch(complain);
