// Users, their tokens, and who has changed what.
import { actionButton, basedOn, change } from "./acting.js";
import { $, element, formatTime, keepFresh, Refusal, request, say, showIfChanged } from "./common.js";
import { ask } from "./dialogs.js";
import { may } from "./roles.js";
import { pathOf } from "./stored.js";

/**
 * @typedef {{id: string, label: string, created: string}} Token
 * @typedef {{name: string, role: string, has_password: boolean, tokens: Token[]}} User
 * @typedef {{id: number, time: string, user: string, action: string, subject: string}} Deed
 */
const PAGE_SIZE = 50;
const PASSWORD_NOTE = "At least 8 characters.";
const message = $("#staff-message");
let olderThan = "";

/** @param {string} id */
const copyOf = (id) => $(`#${id}`).content.firstElementChild.cloneNode(true);
/** @param {string} id */
const passwordInput = (id, autocomplete = "new-password", required = true) => element("input", { id, type: "password", autocomplete, required });

/** @param {string} label @param {() => unknown} action */
function doing(label, action) {
  return actionButton(label, async () => {
    say(message, "");
    try {
      await action();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      say(message, error.message, "error");
    }
    refresh();
  });
}

async function addUser() {
  const [name, role, control] = [copyOf("user-name"), copyOf("user-role"), passwordInput("password", "new-password", false)];
  const note = `${PASSWORD_NOTE} A program that only uses a token needs none.`;
  await ask({ title: "Add a user", first: [["Name", name], ["Role", role]], label: "Password", control, note, verb: "Add" }, (password) =>
    change("PUT", pathOf("users", name.value), { body: { role: role.value, password: password || null }, headers: basedOn(undefined) }),
  );
  refresh();
}

/** @param {User} user */
function changeRole({ name, role }) {
  const control = Object.assign(copyOf("user-role"), { value: role });
  return ask({ title: `Change the role of ${name}`, label: "Role", control, note: "Each role may do all that those above it may.", verb: "Save" }, (role) => change("PUT", pathOf("users", name), { body: { role } }));
}

/** @param {User} user */
function changePassword({ name, has_password: hasOne }) {
  const [path, old] = [pathOf("users", name), passwordInput("old-password", "current-password")];
  const words = { title: `A new password for ${name}`, label: "New password", control: passwordInput("password"), note: `${PASSWORD_NOTE} It ends the logins with the old one.`, verb: "Save" };
  if (name !== $("#staff").dataset.me || !hasOne) return ask(words, (password) => change("PUT", path, { body: { password } }));
  return ask({ ...words, first: [["Present password", old]] }, (password) => change("POST", `${path}/password`, { body: { old: old.value, new: password } }));
}

/** @param {User} user */
function addToken({ name }) {
  const control = element("input", { id: "token-label", maxLength: 64, placeholder: "such as Web shop" });
  return ask({ title: `A new token for ${name}`, label: "What it is for", control, note: `A program that has it acts as ${name}.`, verb: "Make it" }, async (label) => {
    const { token } = await change("POST", `${pathOf("users", name)}/tokens`, { body: { label } });
    say(message, "Copy the token now, since it is not shown again: ", "success");
    message.append(element("code", {}, token));
  });
}

/** @param {User} user @param {Token} token */
function tokenLine({ name }, { id, label, created }) {
  const revoke = doing("Revoke", () => confirm(`Revoke the token ${label || id}? Programs that use it stop working.`) && change("DELETE", `${pathOf("users", name)}/tokens/${id}`));
  return element("small", {}, `Token ${label || id}, made ${formatTime(created)} `, Object.assign(revoke, { className: "link" }));
}

/** @param {User} user */
function userRow(user) {
  const remove = () => confirm(`Delete the user ${user.name}? Their jobs and their usage stay.`) && change("DELETE", pathOf("users", user.name));
  const ofAdmin = may("admin") ? [doing("Role…", () => changeRole(user)), doing("Delete", remove)] : [];
  const actions = [doing("New token…", () => addToken(user)), doing("Password…", () => changePassword(user)), ...ofAdmin];
  const role = [...copyOf("user-role").options].find(({ value }) => value === user.role).text;
  const about = element("td", {}, role, element("small", {}, user.has_password ? "" : "No password, so no login to this page"), ...user.tokens.map((token) => tokenLine(user, token)));
  return element("tr", {}, element("th", { scope: "row" }, user.name), about, element("td", { className: "actions" }, ...actions));
}

/** @param {Deed[]} deeds */
function showHistory(deeds) {
  /** @param {Deed} deed */
  const row = ({ time, user, action, subject }) => element("tr", {}, element("td", { className: "when" }, formatTime(time)), element("td", {}, element("strong", {}, user), ` ${action} ${subject}`));
  showIfChanged($("#deeds"), deeds, () => deeds.map(row));
  /** @param {string} id */
  const goTo = (id) => {
    olderThan = id;
    refresh();
  };
  Object.assign($("#older"), { disabled: deeds.length < PAGE_SIZE, onclick: () => goTo(String(deeds.at(-1)?.id)) });
  Object.assign($("#newest"), { disabled: !olderThan, onclick: () => goTo("") });
}

const refresh = keepFresh(async (/** @type {() => boolean} */ isStale) => {
  const query = new URLSearchParams({ limit: String(PAGE_SIZE), ...(olderThan ? { before: olderThan } : {}) });
  const [users, deeds] = await Promise.all([request("GET", "users"), may("operator") && request("GET", `history?${query}`)]);
  if (isStale()) return;
  $("#no-users").hidden = users.length > 0;
  showIfChanged($("#users"), users, () => users.map(userRow));
  if (deeds) showHistory(deeds);
}, 5000);

$("#add-user")?.addEventListener("click", addUser);
