// The job on its medium, before it runs.
import { formatCost } from "./amounts.js";
import { $, counted, element, formatLengths, pngUrl, request, say } from "./common.js";
import * as fields from "./fields.js";
import * as inks from "./inks.js";
import * as ticket from "./ticket.js";

const [panel, medium, message] = [$("#sketch"), $("#medium"), $("#sketch-message")];
const MOST_BYTES = 50e6; // more is not sent again at every change, but only on request
let timer, asking;
let pictures = {};

// `wanted` is null, or gives the `title`, the `bytes` to upload, the `url`, a function for the `body`,
// and `onAnswer`, which gets the refusal or null.
export function update(wanted) {
  clearTimeout(timer);
  asking?.abort();
  panel.hidden = !wanted;
  panel.ariaBusy = "true";
  if (!wanted) return (medium.hidden = true);
  $("#sketch-title").textContent = wanted.title;
  Object.assign($("#sketch-now"), { hidden: wanted.bytes <= MOST_BYTES, onclick: () => draw(wanted) });
  if (wanted.bytes <= MOST_BYTES) timer = setTimeout(draw, 400, wanted);
  else say(message, "These files are large. Press Update to see them with these settings.");
}

async function draw({ url, body, onAnswer }) {
  asking?.abort();
  asking = new AbortController();
  say(message, "Drawing…");
  let found = null;
  try {
    found = await request("POST", url, { body: body(), signal: asking.signal });
    fields.clearErrors();
    onAnswer(null);
    say(message, found.ready_made ? `The file is ${found.ready_made}, and goes to the printer as it is.` : "");
    if (found.ready_made) found = null;
  } catch (error) {
    fields.clearErrors();
    onAnswer(error);
    fields.markErrors(error);
    say(message, error.message, "error");
  }
  show(found);
  panel.ariaBusy = "false";
}

function show(found) {
  medium.hidden = !found;
  $("#white-choice").hidden = !found?.white;
  $("#grey-hint").hidden = !(found?.has_colour && String(found.inks) === "K" && ["tiff", "bmp", "pwg", "urf"].includes(ticket.textOf("format")) && !isOneColour());
  $("#sketch-warnings").replaceChildren(...(found?.warnings ?? []).map((text) => element("li", {}, text)));
  $("#sketch-facts").textContent = found ? facts(found).filter(Boolean).join(" · ") : "";
  if (!found) return;
  Object.values(pictures).forEach((url) => url && URL.revokeObjectURL(url));
  pictures = { colour: pngUrl(found.picture), white: found.white && pngUrl(found.white) };
  showPicture();
  medium.style.setProperty("--aspect", found.size_mm[0] / found.size_mm[1]);
  $("svg", medium)?.remove();
  if (found.cut) medium.append(new DOMParser().parseFromString(found.cut.replaceAll(/ style="[^"]*"/g, ""), "image/svg+xml").documentElement);
  inks.offer(found.spots);
  $("#key-cut-list").replaceChildren(...["outline", ...found.spots].map((name) => element("option", { value: inks.quoted(name) })));
}

// A thermal head or a laser has no colour to offer.
const isOneColour = () => ticket.textOf("solid_lines") === "true" || ticket.textOf("drop_values") !== "";

const facts = ({ size_mm: size, pages, pieces, used_percent: used, length_mm: length, inks: plates, cut, cost }) => [
  formatLengths(size),
  pages > 1 && `the first of ${pages} pages`,
  pages > 1 && length && `${Math.round(length).toLocaleString()} mm in all`,
  pieces > 1 && `${counted(pieces, "piece")}, ${Math.round(used)}% of the medium used`,
  plates.join(", "),
  ticket.textOf("mirror") === "true" && "mirrored",
  cut && "cut line in pink",
  cost && `costs about ${formatCost(cost.total)}`,
];

const showPicture = () => ($("img", medium).src = ($("#show-white").checked && pictures.white) || pictures.colour);
$("#show-white").onchange = showPicture;
$("#use-colour").onclick = () => ticket.set("inks", "CMYK");
