// The one thing that is pointed at: its ring on every map, and the tip that tells of it.

// Null, or a thing with its `panel`, or plain `lines`. With no `at` in the window, the tip follows the thing.
let pointed = null;

function point(target) {
  if (!target && !pointed) return;
  pointed = target;
  changed();
}

function pixelOf(panel, { kind, index }) {
  const [to, places] = [projection(panel.canvas), KINDS[kind].places?.(panel.plan)];
  return places && index < places.x.length ? [to.x(places.x[index]), to.y(places.y[index])] : null;
}

function drawPointed(panel) {
  if (!pointed?.kind || (pointed.kind === "turnBack" && pointed.panel !== panel)) return;
  const { kind, index } = pointed;
  const [pen, pixel] = [panel.canvas.getContext("2d"), pixelOf(panel, pointed)];
  if (kind === "route") {
    panel.drawRoute(pen, projection(panel.canvas), index, uavAt(panel.plan.tracks[index], clock.timeS), 3.5);
  }
  if (pixel) {
    paint(circle(pen, ...pixel, 12), null, "#fff", 4);
    paint(pen, null, INK, 1.5);
  }
}

function showTip() {
  const tip = byId("tip");
  const lines = pointed ? (pointed.lines ?? KINDS[pointed.kind].tell(pointed.index, pointed.panel.plan)) : [];
  setText(tip, lines.join("\n"));
  if (!pointed) return;
  const [x, y] = pointed.at ?? windowPixel(pointed);
  const left = clamp(x + 16, 8, document.documentElement.clientWidth - tip.offsetWidth - 8);
  const top = y + 20 + tip.offsetHeight < innerHeight ? y + 20 : y - 20 - tip.offsetHeight;
  tip.style.translate = `${Math.round(left)}px ${Math.round(top)}px`;
}

function windowPixel(thing) {
  const box = thing.panel.canvas.getBoundingClientRect();
  const [x, y] = pixelOf(thing.panel, thing) ?? [0, 0];
  return [box.left + clamp(x, 0, box.width), box.top + clamp(y, 0, box.height)];
}

function pointAtNext(panel, step) {
  const things = thingsInView(panel);
  const now = things.findIndex(({ kind, index }) => kind === pointed?.kind && index === pointed.index);
  const next = things.at((now < 0 ? Math.min(step, 0) : now + step) % things.length);
  point(next ? { ...next, panel } : null);
}

function find(panel, input) {
  const words = input.value.trim();
  const thing = words ? thingNamed(panel.plan, words) : null;
  if (!thing) {
    const { left, bottom } = input.getBoundingClientRect();
    point(words ? { lines: [`Nothing is named ${words}`], at: [left - 16, bottom - 16] } : null);
    return;
  }
  const places = KINDS[thing.kind].places(panel.plan);
  lookAt(places.x[thing.index], places.y[thing.index], Math.max(view.zoom, 3));
  panel.canvas.scrollIntoView({ block: "nearest" });
  point({ ...thing, panel });
}
