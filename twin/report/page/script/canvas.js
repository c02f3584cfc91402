// What all drawing on a map shares. `to` is a projection.

/** The radius of one of `count` symbols: smaller in a crowd, and larger again from close by. */
function symbolPx(count, to, least, most) {
  return clamp((most / 150) * Math.min(to.width, 1.3 * to.height) * (view.zoom / Math.sqrt(count)) ** 0.55, least, most);
}

/** Sizes a canvas for the screen and wipes it. */
function freshPen(canvas, to) {
  const [width, height] = [to.width, to.height].map((size) => Math.max(1, Math.round(size * devicePixelRatio)));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, to.width + 1, to.height + 1);
  pen.lineJoin = "round";
  return pen;
}

function eachInView(places, to, margin, visit) {
  for (let index = 0; index < places.x.length; index++) {
    const x = to.x(places.x[index]);
    const y = to.y(places.y[index]);
    if (to.shows(x, y, margin)) visit(index, x, y);
  }
}

/** A picture that is drawn again only when the view or its `state` changes. */
class Layer {
  canvas = document.createElement("canvas");
  key = "";

  show(pen, to, state, draw) {
    const key = [view.x, view.y, view.zoom, to.width, to.height, devicePixelRatio, state].join();
    if (key !== this.key) draw(freshPen(this.canvas, to));
    this.key = key;
    pen.drawImage(this.canvas, 0, 0, to.width, to.height);
  }
}
