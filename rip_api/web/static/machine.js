// What the chosen model of printer has: its labels, and a choice of ink for each of its channels.
import { $, element, request } from "./common.js";
import { namedSpots, quoted } from "./inks.js";
import * as ticket from "./ticket.js";

const [OTHERS, UNUSED] = ["*", "none"];
const COATS = ["White", "Varnish"];
const usualMedia = [...$("#key-media-list").children];
const editor = element("div", { className: "channels" });
/** @typedef {{ name: string, title: string, channels: string[], media: Record<string, string> }} Model */
/** @type {Map<string, Promise<Model[]>>} */
const catalogues = new Map();
let shown = "";

$("#key-channels").before(editor);

/**
 * @param {string} format
 * @returns {Promise<Model[]>}
 */
function modelsOf(format) {
  const forget = () => {
    catalogues.delete(format);
    return []; // the ticket's own check says what is wrong
  };
  const found = catalogues.get(format) ?? request("GET", `models?${new URLSearchParams({ format })}`).catch(forget);
  catalogues.set(format, found);
  return found;
}

const unquoted = (/** @type {string} */ text) => text.trim().replace(/^"(.*)"$/, "$1").replaceAll('""', '"');

/** @param {string} text */
function pairsIn(text) {
  const pairs = [...text.matchAll(/([^,;=]+)=(\s*"(?:[^"]|"")*"|[^,;]*)/g)];
  return new Map(pairs.map(([, channel, ink]) => [channel.trim().toUpperCase(), unquoted(ink)]));
}

/**
 * @param {string} channel
 * @param {string} ink
 * @param {string[]} inks
 */
function channelChoice(channel, ink, inks) {
  const options = [...new Set([...inks, ink, UNUSED])].map((name) => new Option(name === UNUSED ? "Nothing" : name, name, false, name === ink));
  const select = element("select", { ariaLabel: `Ink in channel ${channel}` }, ...options);
  select.dataset.channel = channel;
  return element("label", {}, channel, select);
}

/** @param {readonly string[]} channels */
function showChannels(channels) {
  const given = pairsIn(ticket.textOf("channels"));
  const inks = [...channels, ...COATS, ...namedSpots()];
  const focused = editor.querySelector("select:focus")?.dataset.channel;
  editor.replaceChildren(...channels.map((channel) => channelChoice(channel, given.get(channel.toUpperCase()) ?? given.get(OTHERS) ?? channel, inks)));
  [...editor.querySelectorAll("select")].find((select) => select.dataset.channel === focused)?.focus();
}

editor.onchange = () => {
  const changed = [...editor.querySelectorAll("select")].filter((select) => select.value !== select.dataset.channel);
  ticket.set("channels", changed.map((select) => `${select.dataset.channel}=${quoted(select.value)}`).join(","));
};

async function show() {
  const texts = ["format", "model", "channels", "inks"].map(ticket.textOf);
  const [[format, name], mine] = [texts, JSON.stringify(texts)];
  if (mine === shown) return;
  shown = mine;
  const models = JSON.parse($("#ticket").dataset.withModels).includes(format) ? await modelsOf(format) : [];
  if (mine !== shown) return;
  const wanted = name.trim().toLowerCase();
  const model = wanted && (models.find((each) => each.name === wanted) ?? models.find((each) => each.name.replace(/^\w+-/, "") === wanted));
  const labels = Object.entries(model?.media ?? {}).map(([label, size]) => new Option(size, label));
  $("#key-model-list").replaceChildren(...models.map((each) => new Option(each.title, each.name)));
  $("#key-media-list").replaceChildren(...(labels.length ? labels : usualMedia));
  showChannels(model?.channels ?? []);
}

$("#ticket").addEventListener("ticket", show);
