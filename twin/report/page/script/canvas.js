// What all drawing on a map shares, and the devices. `to` is a projection.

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

const CROWD = 600; // devices in view
const DEVICE_SYMBOLS = ["offline", "online", "unserved"];
const stencilPen = document.createElement("canvas").getContext("2d", { willReadFrequently: true });

/** `symbolOf` gives a device's place in DEVICE_SYMBOLS. A crowd is stamped into pixels, as drawing each is too slow. */
function drawDevices(pen, to, symbolOf) {
  const radius = symbolPx(mission.devices.x.length, to, 0.9, 4);
  const inView = [];
  eachInView(mission.devices, to, 0, (device, x, y) => inView.push(symbolOf(device), x, y));
  if (inView.length > 3 * CROWD) {
    stampCrowd(pen, inView, radius);
    return;
  }
  for (let at = 0; at < inView.length; at += 3) {
    SYMBOLS[DEVICE_SYMBOLS[inView[at]]](pen, inView[at + 1], inView[at + 2], radius);
  }
}

/** Of two symbols on one pixel, the more opaque stays. Alpha is the top byte, so that is the larger number. */
function stampCrowd(pen, inView, radius) {
  const { width, height } = pen.canvas;
  const scale = devicePixelRatio;
  const reach = Math.ceil((radius + 1) * scale);
  const stencils = DEVICE_SYMBOLS.map((symbol) => stencilOf(symbol, radius, reach, width));
  const image = pen.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let at = 0; at < inView.length; at += 3) {
    const x = Math.floor(inView[at + 1] * scale);
    const y = Math.floor(inView[at + 2] * scale);
    if (x < reach || y < reach || x >= width - reach || y >= height - reach) continue;
    const { offsets, colours } = stencils[inView[at]];
    for (let dot = 0; dot < offsets.length; dot++) {
      const pixel = y * width + x + offsets[dot];
      if (colours[dot] > pixels[pixel]) pixels[pixel] = colours[dot];
    }
  }
  pen.putImageData(image, 0, 0);
}

/** A symbol's pixels, by their offsets from its middle in an image of this width. */
function stencilOf(symbol, radius, reach, width) {
  const side = 2 * reach + 1;
  stencilPen.resetTransform();
  stencilPen.clearRect(0, 0, side, side);
  stencilPen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, side / 2, side / 2);
  SYMBOLS[symbol](stencilPen, 0, 0, radius);
  const square = new Uint32Array(stencilPen.getImageData(0, 0, side, side).data.buffer);
  const dots = [...square.keys()].filter((dot) => square[dot]);
  return {
    offsets: Int32Array.from(dots, (dot) => (Math.floor(dot / side) - reach) * width + (dot % side) - reach),
    colours: Uint32Array.from(dots, (dot) => square[dot]),
  };
}
