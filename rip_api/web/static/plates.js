// A page's plates from the whole sheet down to single dots, and its proof beside them. Places are in millimetres,
// which gives the true aspect at any dpi.
import { versioned } from "./common.js";
import { listen, matchScreen, oncePerFrame } from "./gestures.js";

const TILE = 256;
const MOST_TILES = 900;
const LOADING_AT_ONCE = 4;
const DOT_PIXELS = 8;
const PROCESS = ["C", "M", "Y", "K", "LC", "LM", "LY"];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class PlateView {
  #tiles = new Map();
  #loading = 0;
  #layer = document.createElement("canvas");
  #isFitted = true;
  hidden = new Set();
  redraw = oncePerFrame(() => this.#draw());

  constructor(jobId, canvas, proofCanvas, onStatus) {
    Object.assign(this, { jobId, canvas, proofCanvas, onStatus });
    listen(canvas, this);
    listen(proofCanvas, this);
  }

  show(page, proofUrl, { garment, colour, separation }) {
    Object.assign(this, { page, garment, onGarment: separation?.in_previews && separation.on_garment });
    // The inks that the server colours together, by a profile or by their model.
    this.together = separation?.in_previews ? separation.inks.map(({ name }) => name) : colour?.in_previews ? PROCESS : [];
    this.dot = [page.width_mm / page.width_px, page.height_mm / page.height_px];
    this.proof = proofUrl && Object.assign(new Image(), { src: proofUrl, onload: this.redraw });
    this.fit();
  }

  get #fitScale() {
    return 0.95 * Math.min(this.canvas.clientWidth / this.page.width_mm, this.canvas.clientHeight / this.page.height_mm);
  }

  fit() {
    this.#isFitted = true;
    this.redraw();
  }

  showDots() {
    this.zoom(DOT_PIXELS / Math.min(...this.dot) / this.scale, 0, 0);
  }

  move(dx, dy) {
    this.#isFitted = false;
    this.x = clamp(this.x - dx / this.scale, 0, this.page.width_mm);
    this.y = clamp(this.y - dy / this.scale, 0, this.page.height_mm);
    this.redraw();
  }

  zoom(factor, x, y) {
    const before = this.scale;
    this.scale = clamp(before * factor, this.#fitScale / 2, Math.max(64 / Math.min(...this.dot), this.#fitScale));
    this.move(x * (1 - this.scale / before), y * (1 - this.scale / before));
  }

  // From dots on the plate to the canvas's pixels.
  #place(canvas, left, top, right, bottom) {
    const scale = this.scale * devicePixelRatio;
    const [x0, x1] = [left, right].map((x) => Math.round(canvas.width / 2 + (x * this.dot[0] - this.x) * scale));
    const [y0, y1] = [top, bottom].map((y) => Math.round(canvas.height / 2 + (y * this.dot[1] - this.y) * scale));
    return [x0, y0, x1 - x0, y1 - y0];
  }

  #draw() {
    const { canvas, page } = this;
    if (!page || !canvas.clientWidth) return;
    if (this.#isFitted) Object.assign(this, { scale: this.#fitScale, x: page.width_mm / 2, y: page.height_mm / 2 });
    matchScreen(canvas);
    Object.assign(this.#layer, { width: canvas.width, height: canvas.height });
    const context = canvas.getContext("2d");
    const sheet = this.#place(canvas, 0, 0, page.width_px, page.height_px);
    context.globalCompositeOperation = "source-over";
    context.clearRect(0, 0, canvas.width, canvas.height);
    this.waiting = this.failed = 0;
    const level = ({ ink, covers }) => (covers ? (ink.toLowerCase() === "white" ? -1 : 1) : 0); // a highlight lies on top
    const shown = page.inks.filter(({ ink }) => !this.hidden.has(ink)).sort((a, b) => level(a) - level(b));
    const process = shown.filter(({ ink }) => this.together.includes(ink));
    context.fillStyle = this.onGarment && process.length ? "#fff" : this.#groundUnder(shown);
    context.fillRect(...sheet);
    for (const ink of shown.filter((ink) => !process.includes(ink))) {
      this.#drawLayer(`tiles/${encodeURIComponent(ink.file)}`, [["ink", ink.ink]], ink.covers ? "screen" : "multiply");
    }
    const dots = this.scale * Math.min(...this.dot) >= 3;
    if (process.length) this.#drawLayer("colours", [...process.map(({ ink }) => ["ink", ink]), ["dots", dots]], "multiply");
    this.#drawProof();
    canvas.ariaBusy = String(this.waiting > 0);
    const perPixel = 1 / (this.scale * Math.min(...this.dot));
    const scale = perPixel > 1 ? `${perPixel.toFixed(1)} dots per pixel` : `${(1 / perPixel).toFixed(1)} pixels per dot`;
    this.onStatus(this.failed ? "Some tiles did not load; reload the page" : this.waiting ? "Loading…" : scale);
  }

  // The garment, unless the shown inks could not be seen on it: colours with no white on a dark one, or only white on a pale one.
  #groundUnder(shown) {
    if (!this.garment || !shown.length) return this.garment ?? "#fff";
    const [red, green, blue] = this.garment.match(/\w\w/g).map((pair) => parseInt(pair, 16) / 255);
    const lightness = 0.3 * red + 0.6 * green + 0.1 * blue;
    const whites = shown.filter(({ covers }) => covers).length;
    if (whites === shown.length) return lightness > 0.7 ? "#6e7278" : this.garment;
    return whites || lightness > 0.5 ? this.garment : "#fff";
  }

  // Coarser tiles that are already here stand in, under the wanted ones, until those arrive.
  #drawLayer(route, inks, blend) {
    const { page, canvas } = this;
    const plate = new URLSearchParams([["page", page.page], ...inks]);
    const context = this.#layer.getContext("2d");
    context.clearRect(0, 0, canvas.width, canvas.height);
    const coarsest = Math.max(Math.ceil(Math.log2(Math.max(page.width_px, page.height_px) / TILE)), 0);
    const pixelsPerDot = this.scale * devicePixelRatio * Math.sqrt(this.dot[0] * this.dot[1]);
    const wanted = clamp(Math.floor(0.2 - Math.log2(pixelsPerDot)), 0, coarsest);
    for (let level = coarsest; level >= wanted; level--) {
      const side = TILE * 2 ** level;
      context.imageSmoothingEnabled = level > 0 || pixelsPerDot < 2;
      for (const down of this.#inView(this.y, canvas.clientHeight, this.dot[1] * side, page.height_px / side)) {
        for (const across of this.#inView(this.x, canvas.clientWidth, this.dot[0] * side, page.width_px / side)) {
          const image = this.#tile(`${route}/${level}/${across}/${down}?${plate}`, level === wanted);
          const [right, bottom] = [Math.min((across + 1) * side, page.width_px), Math.min((down + 1) * side, page.height_px)];
          if (image) context.drawImage(image, ...this.#place(canvas, across * side, down * side, right, bottom));
        }
      }
    }
    Object.assign(canvas.getContext("2d"), { globalCompositeOperation: blend }).drawImage(this.#layer, 0, 0);
  }

  *#inView(centre, pixels, tileMm, count) {
    const reach = pixels / 2 / this.scale;
    for (let index = Math.max(Math.floor((centre - reach) / tileMm), 0); index < Math.min((centre + reach) / tileMm, count); index++) yield index;
  }

  // Few load at once, so that tiles which have left the view by then are never asked for.
  #tile(path, isWanted) {
    let image = this.#tiles.get(path);
    if (!image && isWanted && this.#loading < LOADING_AT_ONCE) {
      this.#loading++;
      image = Object.assign(new Image(), { src: versioned(`/view/${this.jobId}/${path}`, this.version) });
      image.onload = image.onerror = () => {
        this.#loading--;
        this.redraw();
      };
    }
    if (image) {
      this.#tiles.delete(path);
      this.#tiles.set(path, image);
      if (this.#tiles.size > MOST_TILES) this.#tiles.delete(this.#tiles.keys().next().value);
    }
    if (isWanted && !image?.complete) this.waiting++;
    else if (isWanted && !image.naturalWidth) this.failed++;
    return image?.complete && image.naturalWidth ? image : null;
  }

  #drawProof() {
    const canvas = this.proofCanvas;
    if (canvas.hidden) return;
    matchScreen(canvas);
    const context = canvas.getContext("2d");
    context.clearRect(0, 0, canvas.width, canvas.height);
    context.imageSmoothingQuality = "high";
    if (this.proof?.naturalWidth) context.drawImage(this.proof, ...this.#place(canvas, 0, 0, this.page.width_px, this.page.height_px));
    else this.waiting++;
  }
}
