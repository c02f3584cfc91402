// Mouse, touch and keys on a map.

const ZOOM_STEP = 1.6;
const PAN_PX = 50;
const SLIP_PX = 4; // a tap may move this far

function listenToMap(panel) {
  const { canvas } = panel;
  const held = new Map(); // where each pointer that is down was last seen
  let movedPx = 0;

  function pointWith(event) {
    const thing = thingAt(panel, event.offsetX, event.offsetY);
    point(thing && { ...thing, panel, at: [event.clientX, event.clientY] });
  }

  function drag(event) {
    const [from, to] = [held.get(event.pointerId), [event.offsetX, event.offsetY]];
    const other = [...held.values()].find((place) => place !== from);
    held.set(event.pointerId, to);
    movedPx += Math.hypot(to[0] - from[0], to[1] - from[1]);
    if (movedPx <= SLIP_PX) return;
    point(null);
    if (other) {
      const [before, after] = [from, to].map(([x, y]) => Math.max(Math.hypot(x - other[0], y - other[1]), 1));
      zoomAround(canvas, ...other, after / before);
    } else if (event.pointerType !== "touch" || view.zoom > 1) {
      panBy(canvas, to[0] - from[0], to[1] - from[1]); // until then, one finger scrolls the page
    }
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    if (!held.size) movedPx = 0;
    held.set(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => (held.has(event.pointerId) ? drag(event) : pointWith(event)));
  canvas.addEventListener("pointerup", (event) => {
    if (held.delete(event.pointerId) && movedPx <= SLIP_PX) pointWith(event);
  });
  canvas.addEventListener("pointercancel", (event) => held.delete(event.pointerId));
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(null));
  canvas.addEventListener("blur", () => pointed?.at || point(null));
  canvas.addEventListener("dblclick", (event) => zoomAround(canvas, event.offsetX, event.offsetY, 2));
  canvas.addEventListener("wheel", (event) => onWheel(canvas, event), { passive: false });
  canvas.addEventListener("keydown", (event) => onKey(panel, event));
}

/** The plain wheel is left to the page. A pinch on a touchpad arrives with Ctrl. */
function onWheel(canvas, event) {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomAround(canvas, event.offsetX, event.offsetY, Math.exp(-clamp(event.deltaY, -30, 30) / 100));
}

function onKey(panel, event) {
  const action = {
    arrowleft: () => panBy(panel.canvas, PAN_PX, 0),
    arrowright: () => panBy(panel.canvas, -PAN_PX, 0),
    arrowup: () => panBy(panel.canvas, 0, PAN_PX),
    arrowdown: () => panBy(panel.canvas, 0, -PAN_PX),
    "+": () => zoomBy(ZOOM_STEP),
    "=": () => zoomBy(ZOOM_STEP),
    "-": () => zoomBy(1 / ZOOM_STEP),
    0: fit,
    n: () => pointAtNext(panel, 1),
    p: () => pointAtNext(panel, -1),
    " ": () => byId("play").click(),
  }[event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
}

function listenToTools(panel) {
  byId("zoom-in").addEventListener("click", () => zoomBy(ZOOM_STEP));
  byId("zoom-out").addEventListener("click", () => zoomBy(1 / ZOOM_STEP));
  byId("fit").addEventListener("click", fit);
  byId("find").addEventListener("keydown", (event) => event.key === "Enter" && find(panel, event.target));
  addEventListener("keydown", (event) => event.key === "Escape" && point(null));
  addEventListener("pointerdown", () => point(null), { capture: true });
  addEventListener("scroll", () => (pointed?.at ? point(null) : pointed && changed()));
}
