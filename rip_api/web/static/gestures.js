// Mouse, touch and keyboard on a canvas, as `move(dx, dy)` and `zoom(factor, x, y)` in CSS pixels from its centre.

const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

export function listen(canvas, view) {
  const pointers = new Map();
  const at = (event) => [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at(event));
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointermove = (event) => {
    const [from, to] = [pointers.get(event.pointerId), at(event)];
    if (!from) return;
    pointers.set(event.pointerId, to);
    const other = [...pointers.values()].find((point) => point !== to);
    if (!other) return view.move(to[0] - from[0], to[1] - from[1]);
    const gap = (point) => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
    view.zoom(gap(to) / gap(from), ...other);
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), ...at(event));
  }, { passive: false });
  canvas.ondblclick = (event) => view.zoom(3, ...at(event));
  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (ARROWS[event.key]) view.move(...ARROWS[event.key].map((step) => 60 * step));
    else if (ZOOMS[event.key]) view.zoom(ZOOMS[event.key], 0, 0);
    else if (event.key === "0") view.fit();
    else return;
    event.preventDefault();
  };
  new ResizeObserver(() => view.redraw()).observe(canvas);
}

// Gives the canvas one pixel for each of the screen's.
export function matchScreen(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.max(Math.round(size * devicePixelRatio), 1));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
}

// Many requests to draw within one frame become one.
export function oncePerFrame(draw) {
  let isAsked = false;
  return () => {
    if (isAsked) return;
    isAsked = true;
    requestAnimationFrame(() => {
      isAsked = false;
      draw();
    });
  };
}
