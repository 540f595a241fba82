// The boxes for one file of a pack: its count, width, resolution and ground.
import { element } from "./common.js";

/** @typedef {{copies?: string, width?: string, ppi?: string, clear_ground?: boolean}} Piece */

/**
 * Returns the boxes, and a function that gives what they hold as an entry of the key `pieces`, or null if nothing.
 * @param {string} name
 * @param {() => void} onChange
 * @param {Piece} start
 * @returns {{boxes: HTMLElement, read: () => Piece | null}}
 */
export function pieceBoxes(name, onChange, start = {}) {
  /** @param {string} label @returns {HTMLInputElement} */
  const box = (label, value = "") => element("input", { value, placeholder: label.toLowerCase(), ariaLabel: `${label} of ${name}`, oninput: onChange });
  const [copies, width, ppi] = [box("Copies", start.copies), box("Width", start.width), box("PPI", start.ppi)];
  const ground = element("input", { type: "checkbox", checked: start.clear_ground, ariaLabel: `Clear the ground of ${name}`, onchange: onChange });
  const read = () => {
    const typed = { copies: copies.value.trim(), width: width.value.trim(), ppi: ppi.value.trim().replace(/\s*[pd]pi$/i, ""), clear_ground: ground.checked };
    const given = Object.entries(typed).filter(([, value]) => value);
    return given.length ? Object.fromEntries(given) : null;
  };
  return { boxes: element("span", { className: "own" }, copies, width, ppi, element("label", {}, ground, "clear ground")), read };
}
