// Talking to the API, and building elements. Users' text only ever becomes text nodes.

export const $ = (selector, root = document) => root.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function swatch(colour) {
  const made = element("span", { className: "swatch", title: colour });
  made.style.background = colour;
  return made;
}

export function say(target, text, tone = "muted") {
  target.textContent = text;
  target.classList.remove("muted", "error", "success", "warning");
  target.classList.add(tone);
}

export const LABELS = new Map(Object.entries(JSON.parse(document.body.dataset.labels)));

export const counted = (count, thing) => `${count.toLocaleString()} ${thing}${count === 1 ? "" : "s"}`;
export const formatLengths = (lengths) => `${lengths.map((length) => +length.toFixed(1)).join(" × ")} mm`;
export const pngUrl = (base64) => URL.createObjectURL(new Blob([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], { type: "image/png" }));
// A job that was made again needs new addresses for its pictures, since the browser keeps the old ones.
export const versioned = (url, version) => (version ? `${url}${url.includes("?") ? "&" : "?"}made=${Date.parse(version)}` : url);
export const button = (label, onclick) => element("button", { type: "button", onclick }, label);

// Rebuilds only when `data` has changed, so that a refresh takes no click and no focus away.
export function showIfChanged(holder, data, build) {
  const text = JSON.stringify(data);
  if (holder.shown !== text) holder.replaceChildren(...build(data));
  holder.shown = text;
}

export class Refusal extends Error {
  constructor(status, body) {
    super(typeof body?.detail === "string" ? body.detail : (status ? `The server answered with status ${status}. Try again.` : "The server does not answer. Check that it is running."));
    this.status = status;
    this.code = body?.code;
    Object.assign(this, { fields: body?.fields ?? {}, keys: body?.keys ?? [] });
  }
}

// XMLHttpRequest, since fetch cannot report an upload's progress.
export function request(method, url, { body, as = "json", headers = {}, onProgress, onRepeat, signal } = {}) {
  return new Promise((resolve, reject) => {
    const call = new XMLHttpRequest();
    call.open(method, url.startsWith("/") ? url : `/api/v1/${url}`);
    call.responseType = "blob";
    const isJson = body?.constructor === Object;
    if (isJson) call.setRequestHeader("Content-Type", "application/json");
    for (const header of Object.entries({ "Rip-Source": "web%20page", "Rip-Wording": "page", ...headers })) call.setRequestHeader(...header);
    if (onProgress) call.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    signal?.addEventListener("abort", () => call.abort()); // the promise then never settles
    call.onerror = () => reject(new Refusal(0));
    call.onload = async () => {
      if (call.status === 401) location.assign(`/login?${new URLSearchParams({ next: location.pathname + location.search })}`);
      if (call.getResponseHeader("Rip-Repeated")) onRepeat?.();
      if (call.status < 300 && as === "blob") return resolve(call.response);
      const answer = await new Response(call.response).json().catch(() => null);
      if (signal?.aborted) return; // the status is then 0, which would pass a refusal as an answer
      return call.status === 204 || (call.status < 300 && answer) ? resolve(answer) : reject(new Refusal(call.status, answer));
    };
    call.send(isJson ? JSON.stringify(body) : body);
  });
}

// Calls `refresh` again and again while the page is in view, until it returns false. Gives a function that calls it now.
export function keepFresh(refresh, every = 1000) {
  let timer;
  let turn = 0;
  async function now() {
    clearTimeout(timer);
    const [mine, start] = [++turn, performance.now()];
    let goOn = true;
    try {
      if (!document.hidden) goOn = (await refresh(() => mine !== turn)) !== false;
      $("#outage").hidden = true;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      Object.assign($("#outage"), { hidden: false, textContent: `${error.message} This page keeps trying.` });
    }
    // A slow answer, as for a search through very many jobs, is asked for less often.
    if (goOn && mine === turn) timer = setTimeout(now, Math.max(every, 5 * (performance.now() - start)));
  }
  now();
  return now;
}

export function saveFile(name, blob) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function formatSize(bytes) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 3);
  return `${(bytes / 1000 ** power).toFixed(power > 1 ? 1 : 0)} ${["B", "kB", "MB", "GB"][power]}`;
}

export function formatTime(text) {
  const time = new Date(text);
  const isToday = time.toDateString() === new Date().toDateString();
  return time.toLocaleString([], isToday ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" });
}
