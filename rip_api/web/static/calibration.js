// Targets out, scans in, and the profile that they add up to.
import { change, whileBusy } from "./acting.js";
import { $, button, element, LABELS, pngUrl, Refusal, request, saveFile, say, swatch } from "./common.js";
import * as fields from "./fields.js";
import { pathOf, putFile } from "./stored.js";
import * as ticket from "./ticket.js";

const TITLES = { tones: "Tone", spreads: "Spread", palette: "Colours" };
const NOT_WITH_A_PALETTE = ["filaments", "stack_model"];
// A draft is one printer's whole calibration: `profile` is the file that Save writes, and `figures` show its parts.
const unsaved = new Map();
let draft = null;
const isTable = () => /\.(csv|tsv|txt|cgats|ti3|it8)$/i.test($("#scan").files[0]?.name ?? "");
const isRelief = () => ["stl", "3mf"].includes(ticket.textOf("format"));
const partsOf = ({ profile, key }) => (!profile ? [] : key === "stack_palette" ? [["palette", ""]] : ["tones", "spreads"].flatMap((group) => Object.keys(profile[group]).map((ink) => [group, ink])));
// A calibration that cannot be read must not stand in the way of a new one.
const unlessBroken = ({ isBroken, key }) => (isBroken ? { [key]: null } : {});

function onSubmit(form, message, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    whileBusy($("button.primary", form), async () => {
      try {
        await ticket.settled();
        fields.clearErrors();
        const mine = draft;
        await (mine.loading ??= load(mine));
        await action(mine, (...words) => mine === draft && say(message, ...words));
      } catch (error) {
        fields.showError(error, message);
      }
    });
  });
}

function take(into, { profile, parts, colours, summary, warnings }, origin) {
  into.profile = JSON.parse(profile);
  for (const part of colours.length ? [{ group: "palette", ink: "", summary: summary[0], colours }] : parts) {
    into.figures.set(`${part.group} ${part.ink}`, { ...part, origin, warnings, plot: part.plot && pngUrl(part.plot) });
  }
}

function discard(group, ink) {
  if (group !== "palette") delete draft.profile[group][ink];
  if (group === "palette" || !(partsOf(draft).length || draft.profile.colour)) draft.profile = null;
  unsaved.set(draft.id, draft);
  show();
}

function figureOf([group, ink]) {
  const { plot, colours, summary, warnings, origin } = draft.figures.get(`${group} ${ink}`);
  const picture = plot ? element("img", { src: plot, alt: "Plot of the measurement" }) : element("div", { className: "stacks" }, ...colours.map(swatch));
  const name = [TITLES[group], ink === "*" ? "every ink" : ink].filter(Boolean).join(" of ");
  const remove = Object.assign(button("Discard", () => discard(group, ink)), { ariaLabel: `Discard: ${name}` });
  remove.dataset.acts = "";
  const heading = element("div", { className: "bar" }, element("strong", {}, name), element("small", {}, origin), remove);
  return element("figure", {}, element("figcaption", {}, heading, element("p", {}, summary), ...warnings.map((text) => element("p", { className: "warning" }, text))), picture);
}

function show() {
  const [parts, isChanged] = [partsOf(draft), unsaved.has(draft.id)];
  const removes = isChanged && !draft.profile && draft.source && draft.printer;
  const nothing = removes ? `Nothing is left. Save takes the calibration off ${draft.printer}.` : "Nothing is measured yet.";
  say($("#origin"), draft.fault ?? (!draft.isLoaded ? "Loading…" : !parts.length ? nothing : isChanged ? "Not saved yet. Save keeps exactly these parts." : `This is the stored file ${draft.source}.`), draft.fault ? "error" : "muted");
  $("#results").replaceChildren(...parts.map(figureOf));
  $("#save-profile").disabled = !draft.isLoaded || !(draft.profile || removes);
  $("#key-field").hidden = !isRelief();
  $("#scale-field").hidden = $("#dot-size-field").hidden = isRelief();
  for (const field of document.querySelectorAll(".of-table")) field.hidden = isRelief() || !isTable();
  $("#apply-choice").hidden = !draft.printer;
  $("#apply-choice span").textContent = `Use it for ${draft.printer}`;
}

async function load(mine) {
  try {
    if (mine.source) {
      mine.version = (await request("GET", "profiles")).find(({ name }) => name === mine.source)?.version;
      take(mine, await request("POST", "calibration/profile", { body: ticket.values() }), "stored");
    }
    Object.assign(mine, { isLoaded: true, fault: null });
  } catch (error) {
    Object.assign(mine, { fault: error.message, isBroken: error.status === 422, isLoaded: error.status === 422 });
    if (!mine.isLoaded) mine.loading = null; // the next press of a button tries again
    if (!mine.isLoaded) throw error;
  } finally {
    if (mine === draft) show();
  }
}

// Shows the calibration of the chosen printer. Another printer's unsaved one waits until that is chosen again.
function open() {
  const [printer, key] = [ticket.printer(), isRelief() ? "stack_palette" : "calibration"];
  const source = ticket.textOf(key).replace(/^stored:/, "");
  const id = JSON.stringify([printer, key, source]);
  if (id !== draft?.id) {
    draft = unsaved.get(id) ?? { id, printer, key, source, name: source || printer, profile: null, figures: new Map() };
    $("#scan").value = $("#key").value = "";
    $("#profile-name").value = draft.name;
    for (const message of document.querySelectorAll("main [role=status]")) message.textContent = "";
    (draft.loading ??= load(draft)).catch(() => {}); // the draft shows the fault
  }
  show();
}

onSubmit($("#targets"), $("#targets-message"), async (mine, tell) => {
  tell("Making the targets…");
  const query = new URLSearchParams({ dot_size: $("#dot-size").value.trim() || $("#dot-size").placeholder });
  saveFile("targets.zip", await request("POST", `calibration/targets?${query}`, { body: { ...ticket.values(), ...unlessBroken(mine) }, as: "blob" }));
  tell("Send these files to the machine as they are, then scan the prints.", "success");
});

onSubmit($("#measure"), $("#measure-message"), async (mine, tell) => {
  const [[file], [key]] = [$("#scan").files, $("#key").files];
  const body = ticket.formData(unlessBroken(mine));
  body.append("file", file);
  if (isRelief() && key) body.append("key", key);
  if (!isRelief() && mine.profile) body.append("profile", new Blob([JSON.stringify(mine.profile)]), "profile.json");
  const onProgress = (part) => tell(part < 1 ? `Uploading, ${Math.round(100 * part)}%` : "Measuring…");
  const query = new URLSearchParams(["scale", ...(isTable() ? ["inputs", "outputs"] : [])].map((name) => [name, $(`#${name}`).value]));
  $("#results").inert = true; // the answer holds the parts that were sent
  const measured = await request("POST", `calibration/scan?${query}`, { body, onProgress }).finally(() => ($("#results").inert = false));
  const wrong = measured.notices.filter(({ code }) => code === "wrong_scan");
  if (wrong.length) throw new Refusal(422, { detail: `${file.name} is not used: ${wrong.map(({ text }) => text).join(". Also, ")}.` });
  take(mine, measured, `from ${file.name}`);
  mine.fault = null;
  unsaved.set(mine.id, mine);
  show();
  tell(isRelief() ? "Now save it." : "Add another scan, or save it now.", "success");
});

// Stores the draft's file, and returns false if the user would rather not replace another.
async function store(mine, name, applies) {
  const taken = (await request("GET", "profiles")).find((stored) => stored.name === name);
  const isOwn = name === mine.source && taken;
  const others = (taken?.used_by ?? []).filter((user) => !(applies && user === `printer ${mine.printer}`));
  const question = `Replace the stored file ${name}?${others.length ? ` It is used by ${others.join(" and ")}.` : ""}`;
  if (taken && (!isOwn || others.length) && !confirm(question)) return false;
  await putFile(name, JSON.stringify(mine.profile, null, 1), isOwn ? mine.version : taken?.version, `${name}.json`).catch((error) => {
    if (error.code === "changed_meanwhile") error.message = `Someone else has just changed ${name}. Save this under another name, or reload the page to see theirs.`;
    throw error;
  });
  return true;
}

// Gives the printer the stored file, or with no name takes its calibration away. Returns the keys that made way.
async function apply({ printer, key }, name) {
  const path = pathOf("printers", printer);
  const { ticket: own } = await request("GET", path);
  const displaced = name && key === "stack_palette" ? NOT_WITH_A_PALETTE.filter((other) => other in own) : [];
  const body = name ? { ticket: { [key]: `stored:${name}` }, clear: displaced } : key in own ? { clear: [key] } : { ticket: { [key]: null } };
  await change("PATCH", path, { body });
  return displaced;
}

onSubmit($("#save"), $("#save-message"), async (mine) => {
  const name = mine.profile && $("#profile-name").value;
  const applies = mine.printer && ($("#apply").checked || !name);
  if (name && !(await store(mine, name, applies))) return;
  const displaced = applies ? await apply(mine, name) : [];
  unsaved.delete(mine.id);
  if (mine !== draft) return;
  draft = null;
  await (applies ? ticket.usePreset("", { alone: true }) : ticket.set(mine.key, `stored:${name}`));
  open();
  const instead = displaced.length ? `, in place of its ${displaced.map((key) => `“${LABELS.get(key)}”`).join(" and ")}` : "";
  const outcome = !applies ? `Pick it as “${LABELS.get(mine.key)}” for a printer or a job` : name ? `New jobs for ${mine.printer} use it${instead}` : `${mine.printer} no longer uses it`;
  say($("#save-message"), `Saved. ${outcome}.`, "success");
});

$("#scan").onchange = () => show();
$("#profile-name").oninput = ({ target }) => (draft.name = target.value);
document.addEventListener("ticket", open);
