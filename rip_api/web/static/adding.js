// How to add one of the server's printers to a computer or a phone.
import { $ } from "./common.js";

const LOCAL_HOSTS = /^(localhost|127\.[\d.]+|\[::1\]):/;

/** @param {{name: string, ipp_uri: string, open_to: string[]}} printer */
export function showHowToAdd({ name, ipp_uri: uri, open_to: networks }) {
  const [, host = "", queue = ""] = uri.match(/^ipps?:\/\/([^/]+)\/(.*)$/) ?? [];
  const queueName = name.replace(/[^\p{L}\p{N}_.+-]/gu, "_");
  /** @type {Record<string, string>} */
  const texts = { host, queue, web: uri.replace(/^ipp/, "http"), command: `lpadmin -p ${queueName} -E -m everywhere -v '${uri}'` };
  const dialog = document.body.appendChild($("#how-to-add").content.firstElementChild.cloneNode(true));
  dialog.onclose = () => dialog.remove();
  $("#adding-title").textContent = `Print to ${name} from any program`;
  $("#adding-address").value = uri;
  $("#adding-local").hidden = !LOCAL_HOSTS.test(host);
  const open = $("#adding-open");
  if (open) open.textContent = networks.length ? `It needs no login from ${networks.join(", ")}.` : "It is open to no network.";
  for (const code of dialog.querySelectorAll("code")) code.textContent = texts[code.dataset.shows];
  dialog.showModal();
}
