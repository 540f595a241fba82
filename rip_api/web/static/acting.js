// Makes an action happen once, after a double click and after a lost answer.
import { element, Refusal, request } from "./common.js";

const REST_MS = 600; // longer than a double click
const NO_ANSWER = "No answer came, so this may or may not have been done. Press again; it will not be done twice.";
export const DONE_BEFORE = "That had been done already, though its answer was lost. It was not done again.";

/** @type {WeakMap<Element, number>} When each button takes clicks again. */
const restsUntil = new WeakMap();
/** @type {WeakSet<Element>} */
const busy = new WeakSet();
/** @type {Map<string, string>} The idempotency key of each request that has had no answer. */
const unanswered = new Map();
let allRestUntil = 0;

/** @param {Element} button */
function showReadiness(button) {
  const left = (restsUntil.get(button) ?? 0) - performance.now();
  button.ariaDisabled = left > 0 || busy.has(button) ? "true" : null;
  if (left > 0) setTimeout(showReadiness, left, button);
}

/**
 * Makes a button ignore clicks for a moment, as one must whose meaning has just changed.
 * @param {Element} button
 */
export function rest(button, until = performance.now() + REST_MS) {
  restsUntil.set(button, until);
  showReadiness(button);
}

// After a click on any button that acts, they all rest, since the second click may land on another.
document.addEventListener(
  "click",
  (event) => {
    const button = event.target instanceof Element && event.target.closest("[data-acts]");
    const isSecond = event.detail > 1 && (button || performance.now() < allRestUntil);
    if (isSecond || (button && button.ariaDisabled === "true")) {
      event.preventDefault();
      event.stopImmediatePropagation();
    } else if (button) {
      allRestUntil = performance.now() + REST_MS;
      for (const each of document.querySelectorAll("[data-acts]")) rest(each, allRestUntil);
    }
  },
  { capture: true },
);

/**
 * Runs an action, during which its button takes no click.
 * @param {Element} button
 * @param {() => unknown} action
 */
export async function whileBusy(button, action) {
  busy.add(button);
  try {
    await action();
  } finally {
    busy.delete(button);
    showReadiness(button);
  }
}

/**
 * Returns a button that prints, deletes or changes something.
 * @param {string} label
 * @param {() => unknown} action
 * @returns {HTMLButtonElement}
 */
export function actionButton(label, action) {
  const button = element("button", { type: "button", onclick: () => whileBusy(button, action) }, label);
  button.dataset.acts = "";
  rest(button, allRestUntil);
  return button;
}

/** @param {string} _key @param {unknown} value */
function described(_key, value) {
  if (value instanceof FormData) return [...value];
  return value instanceof File ? [value.name, value.size, value.lastModified] : value;
}

/**
 * Sends a request that changes something. Until it is answered, the same request has the same key, so that the server
 * does it once.
 * @param {string} method
 * @param {string} url
 * @param {{body?: unknown, headers?: Record<string, string>, onProgress?: (part: number) => void, onRepeat?: () => void}} options
 * @returns {Promise<any>}
 */
export async function change(method, url, options = {}) {
  const asked = JSON.stringify([method, url, options.body], described);
  const key = unanswered.get(asked) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  unanswered.set(asked, key);
  /** @type {object} */
  const withKey = { ...options, headers: { ...options.headers, "Idempotency-Key": key } };
  try {
    const answer = await request(method, url, withKey);
    unanswered.delete(asked);
    return answer;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.status >= 400 && error.status < 500) unanswered.delete(asked);
    else if (!error.code) error.message = NO_ANSWER;
    throw error;
  }
}

/**
 * Returns the header that refuses a change unless a thing still has this version, or without one, unless it is new.
 * @param {string | undefined} version
 * @returns {Record<string, string>}
 */
export const basedOn = (version) => (version ? { "If-Match": version } : { "If-None-Match": "*" });
