// Draws the devices. A crowd is stamped straight into pixels, as a call to the canvas for each is too slow.

const CROWD = 600; // devices in view
const DEVICE_SYMBOLS = ["offline", "online", "unserved"];
const stencilPen = document.createElement("canvas").getContext("2d", { willReadFrequently: true });

/** `symbolOf` gives a device's place in DEVICE_SYMBOLS. */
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
