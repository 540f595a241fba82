// The choice of inks: a process set, and a tick for each spot colour. Its text is that of the ticket's key.
import { $, button, element } from "./common.js";

const [select, holder] = [$("#key-inks"), $("#spots")];
const EVERY = "all";
let offered = [];
let ticked = [];

export const quoted = (name) => (/[,;="]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);
export const text = () => [select.value, ...ticked.map(quoted)].filter(Boolean).join(",");

export const namedSpots = () => ticked.filter((name) => name !== EVERY);

export function show(value) {
  const names = (value.match(/"(?:[^"]|"")*"|[^,]+/g) ?? []).map((name) => (name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name));
  select.value = [...select.options].some((option) => option.value === names[0]) ? names.shift() : "";
  ticked = names;
  draw();
}

// The artwork's own spot colours.
export function offer(spots) {
  if (String(spots) === String(offered)) return;
  offered = spots;
  draw();
}

function tick(name, isOn) {
  ticked = [...ticked.filter((other) => other !== name), ...(isOn ? [name] : [])];
  select.dispatchEvent(new Event("change", { bubbles: true }));
}

function draw() {
  const boxes = [...new Set([...offered, ...ticked.filter((name) => name !== EVERY), EVERY])].map((name) => {
    const box = element("input", { type: "checkbox", checked: ticked.includes(name), onchange: () => tick(name, box.checked) });
    return element("label", {}, box, " ", name === EVERY ? "Every spot colour" : name);
  });
  const add = button("Add a spot…", () => {
    const name = prompt("The spot colour's name, as the artwork has it")?.trim();
    if (name) tick(name, true);
    draw();
  });
  holder.replaceChildren(...boxes, Object.assign(add, { className: "link" }));
}
