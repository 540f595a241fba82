// A new medium in three prints. Each is a job for the chosen printer, and what they show is saved to that printer.
import { change, whileBusy } from "./acting.js";
import { $, element, Refusal, request, saveFile, say } from "./common.js";
import { keepFile, pathOf } from "./stored.js";

/**
 * @typedef {{code: string, text: string}} Notice
 * @typedef {{profile: string, icc: string | null, summary: string[], notices: Notice[]}} Measured
 * @typedef {{pdf: string, ticket: object, advice: string, patches: string | null}} TestPage
 */
/** @type {{printer: string, measured: Measured} | null} The chart that was read, until it is saved. */
let unsaved = null;
const printer = () => String($("#printer").value);
/** @param {Element} button @returns {HTMLElement} */
const messageBy = (button) => $("[role=status]", /** @type {any} */ (button.closest("form")));
/** @param {string} base64 @param {string} name The same content is the same file, so that a lost answer prints nothing twice. */
const fileOf = (base64, name) => new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], name, { lastModified: 0 });

/** Runs a button's action for the printer that is chosen now. @param {HTMLElement} button @param {(name: string, message: HTMLElement) => Promise<unknown>} action */
function act(button, action) {
  const message = messageBy(button);
  return whileBusy(button, () =>
    action(printer(), message).catch((error) => {
      if (!(error instanceof Refusal)) throw error;
      say(message, error.message, "error");
    }),
  );
}

/** @param {string} selector @param {(name: string, message: HTMLElement) => Promise<unknown>} action */
function onSubmit(selector, action) {
  $(selector).onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    act($("button.primary", $(selector)), action);
  };
}

/** @param {string} page @param {string} name @returns {Promise<TestPage>} */
function testPage(page, name) {
  const query = new URLSearchParams(page === "spot" ? { spot: $("#spot-name").value.trim() } : {});
  return request("POST", `calibration/pages/${page}?${query}`, /** @type {object} */ ({ body: { printer: name } }));
}

/** @param {string} page @param {string} name @param {HTMLElement} message */
async function print(page, name, message) {
  say(message, "Making the page…");
  const [{ pdf, ticket, advice }, body] = [await testPage(page, name), new FormData()];
  body.append("ticket", JSON.stringify({ ...ticket, printer: name }));
  body.append("file", fileOf(pdf, `${page}.pdf`));
  const job = await change("POST", "jobs", { body });
  say(message, `${advice} `, "success");
  message.append(element("a", { href: `/jobs/${job.id}` }, `It is job ${job.number}.`));
}

/** @param {string} subject @param {string} name @param {File} file @returns {Promise<Measured>} */
function read(subject, name, file) {
  const body = new FormData();
  body.append("ticket", JSON.stringify({ printer: name }));
  body.append("file", file);
  return request("POST", `calibration/${subject}`, /** @type {object} */ ({ body }));
}

async function showPrinter() {
  const name = printer();
  const { texts, error } = await request("POST", "/form/base", /** @type {object} */ ({ body: { printer: name } }));
  if (name !== printer()) return;
  say($("#printer-message"), error ?? `Its inks are ${/^\d$/.test(texts.separate) ? "chosen for each job" : texts.inks}.`, error ? "error" : "muted");
  $("#tone").href = `/calibration?${new URLSearchParams({ printer: name })}`;
  [$("#ink-limit").value, $("#total-ink-limit").value] = [texts?.ink_limit ?? "", texts?.total_ink_limit ?? ""];
  say($("#tone-message"), texts?.calibration ? `It prints with the calibration ${texts.calibration.replace(/^stored:/, "")}.` : "It has no calibration yet.");
}

/** @param {Measured | null} measured */
function showFindings(measured) {
  const lines = measured ? [...measured.summary.map((text) => [text, ""]), ...measured.notices.map(({ text }) => [text, "warning"])] : [];
  $("#findings").replaceChildren(...lines.map(([text, className]) => element("li", { className }, text[0].toUpperCase() + text.slice(1))));
  $("#use-colours").hidden = !measured || measured.notices.some(({ code }) => code === "wrong_scan");
}

/** The files get new names, so that another printer with the old ones is left as it is. @param {string} name @param {HTMLElement} message */
async function useColours(name, message) {
  if (unsaved?.printer !== name) return;
  const { profile, icc } = unsaved.measured;
  const files = [["calibration", new File([profile], `${name} colours.json`, { lastModified: 0 })], ...(icc ? [["output_profile", fileOf(icc, `${name} profile.icc`)]] : [])];
  /** @type {Record<string, string>} */
  const ticket = {};
  for (const [key, file] of files) ticket[String(key)] = `stored:${(await keepFile(file, key)).name}`;
  await change("PATCH", pathOf("printers", name), { body: { ticket } });
  unsaved = null;
  $("#use-colours").hidden = true;
  say(message, `Saved. New jobs for ${name} use it.`, "success");
  await showPrinter();
}

function start() {
  for (const button of /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("[data-page], [data-list]"))) {
    const { page, list } = button.dataset;
    /** @param {string} name */
    const download = async (name) => saveFile(`${list}.txt`, new Blob([(await testPage(String(list), name)).patches ?? ""]));
    button.onclick = () => act(button, page ? (name, message) => print(page, name, message) : download);
  }
  onSubmit("#limits", async (name, message) => {
    const ticket = { ink_limit: $("#ink-limit").value.trim(), total_ink_limit: $("#total-ink-limit").value.trim() || null };
    await change("PATCH", pathOf("printers", name), { body: { ticket } });
    say(message, `Saved. New jobs for ${name} keep to these limits.`, "success");
  });
  onSubmit("#colour", async (name, message) => {
    showFindings(null);
    say(message, "Working it out. An ICC profile takes about a minute…");
    unsaved = { printer: name, measured: await read("colour", name, $("#chart-file").files[0]) };
    say(message, "");
    showFindings(name === printer() ? unsaved.measured : null);
  });
  onSubmit("#drift", async (name, message) => {
    say(message, "Comparing…");
    const { summary, notices } = await read("drift", name, $("#strip-file").files[0]);
    const sentences = [...summary, ...notices.map(({ text }) => text)].map((text) => `${text[0].toUpperCase()}${text.slice(1)}.`);
    say(message, sentences.join(" "), notices.length ? "warning" : "success");
  });
  $("#spot").onsubmit = (/** @type {Event} */ event) => event.preventDefault(); // Enter must not print
  $("#use-colours").onclick = () => act($("#use-colours"), useColours);
  $("#printer").onchange = () => {
    for (const message of document.querySelectorAll("form [role=status]")) message.textContent = "";
    showFindings(unsaved?.printer === printer() ? unsaved.measured : null);
    history.replaceState(null, "", `?${new URLSearchParams({ printer: printer() })}`);
    showPrinter();
  };
  showPrinter();
}

if ($("#printer")) start();
