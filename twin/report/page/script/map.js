// One plan's map, and the words around it.

const MOST_LABELS = 12;
const FRESH_SHARE = 0.04; // of the mission, for which news stands out

const zonePaths = mission.zones.map((zone) => {
  const path = new Path2D();
  for (const ring of zone.rings) {
    ring.x.forEach((x, corner) => (corner ? path.lineTo(x, ring.y[corner]) : path.moveTo(x, ring.y[0])));
    path.closePath();
  }
  return path;
});

const reliefPicture = new Image();
if (mission.relief) {
  reliefPicture.addEventListener("load", changed);
  reliefPicture.src = mission.relief.picture;
}

function drawRelief(pen, to) {
  if (!reliefPicture.naturalWidth) return;
  const { x: [west, east], y: [south, north] } = mission.relief;
  pen.globalCompositeOperation = "multiply"; // so that it shows through the APs' ranges
  pen.drawImage(reliefPicture, to.x(west), to.y(north), (east - west) * to.pxPerM, (north - south) * to.pxPerM);
  pen.globalCompositeOperation = "source-over";
}

/** The way flown so far, as the pen's path. */
function traceRoute(pen, to, track, uav) {
  pen.beginPath();
  for (let record = 0; record <= uav.record; record++) pen.lineTo(to.x(track.x[record]), to.y(track.y[record]));
  pen.lineTo(to.x(uav.x), to.y(uav.y));
}

class Panel {
  constructor(plan, heading) {
    const figure = byId("panel").content.firstElementChild.cloneNode(true);
    heading.replaceWith(figure);
    this.part = (selector) => figure.querySelector(selector);
    this.part(".heading").prepend(heading);
    this.part(".frame").style.aspectRatio = clamp(extent.widthM / extent.heightM, 1.15, 1.6);
    this.part(".latest").hidden = !mission.plans.some((each) => each.news.timeS.length);
    this.plan = plan;
    this.canvas = this.part("canvas");
    this.canvas.setAttribute("aria-label", `Map of ${plan.name}`);
    this.groundLayer = new Layer();
    this.deviceLayer = new Layer();
  }

  draw(timeS) {
    const to = projection(this.canvas);
    const pen = freshPen(this.canvas, to);
    const moment = latest(this.plan.moments, timeS);
    const uavs = this.plan.tracks.map((track) => uavAt(track, timeS));
    this.drawRanges(pen, to, moment);
    drawRelief(pen, to);
    this.groundLayer.show(pen, to, null, (layerPen) => this.drawGround(layerPen, to));
    this.drawBackhaul(pen, to, moment);
    this.showDevices(pen, to, moment, timeS >= this.plan.endS);
    uavs.forEach((uav, index) => this.drawRoute(pen, to, index, uav, 1.5));
    this.drawMarks(pen, to, moment, timeS);
    this.drawUavs(pen, to, uavs);
  }

  drawRanges(pen, to, moment) {
    eachInView(mission.aps, to, Infinity, (ap, x, y) => {
      const radius = mission.rangesM[ap] * to.pxPerM;
      if (radius && this.plan.apServes[ap] <= moment && to.shows(x, y, radius)) SYMBOLS.covered(pen, x, y, radius);
    });
  }

  /** A link carries service once both its ends serve. */
  drawBackhaul(pen, to, moment) {
    if (!mission.gateways) return;
    const { links, apServes } = this.plan;
    const width = symbolPx(links.length, to, 0.7, 2.2);
    for (const isLive of [false, true]) {
      pen.beginPath();
      for (const ends of links) {
        if (ends.every((ap) => apServes[ap] <= moment) !== isLive) continue;
        ends.forEach((ap, end) => pen[end ? "lineTo" : "moveTo"](to.x(mission.aps.x[ap]), to.y(mission.aps.y[ap])));
      }
      paintLinks(pen, isLive, width);
    }
    const radius = symbolPx(mission.gateways.x.length, to, 4, 10);
    eachInView(mission.gateways, to, radius, (_, x, y) => SYMBOLS.gateway(pen, x, y, radius));
  }

  /** Who stays offline is only marked once the plan is over. */
  showDevices(pen, to, moment, over) {
    const { deviceOn, deviceReason } = this.plan;
    const symbolOf = (device) => (deviceOn[device] <= moment ? 1 : over && deviceReason[device] ? 2 : 0);
    this.deviceLayer.show(pen, to, [moment, over], (layerPen) => drawDevices(layerPen, to, symbolOf));
  }

  drawGround(pen, to) {
    mission.zones.forEach(({ symbol }, index) => {
      const path = new Path2D();
      path.addPath(zonePaths[index], new DOMMatrix([to.pxPerM, 0, 0, -to.pxPerM, to.x(0), to.y(0)]));
      pen.fillStyle = ZONE_FILLS[symbol];
      pen.strokeStyle = symbol === "zone" ? ALERT : ZONE_FILLS.zone;
      pen.lineWidth = 0.7;
      pen.fill(path, "evenodd");
      pen.stroke(path);
    });
    const radius = symbolPx(mission.aps.x.length, to, 2.5, 6.5);
    eachInView(mission.aps, to, radius, (ap, x, y) => {
      SYMBOLS[mission.aps.destroyed[ap] ? "apDestroyed" : "apOff"](pen, x, y, radius);
    });
  }

  drawRoute(pen, to, index, uav, width) {
    const track = this.plan.tracks[index];
    traceRoute(pen, to, track, uav);
    paint(pen, null, `${this.plan.colour}c0`, width);
    if (!mission.nowS) return;
    traceRoute(pen, to, track, uavAt(track, Math.min(clock.timeS, mission.nowS)));
    paint(pen, null, MUTED, width + 0.6);
  }

  drawMarks(pen, to, moment, timeS) {
    const radius = symbolPx(mission.aps.x.length, to, 3, 7);
    eachInView(mission.aps, to, radius, (ap, x, y) => {
      if (this.plan.apServes[ap] <= moment) SYMBOLS.apOn(pen, x, y, radius);
      else if (this.plan.apOn[ap] <= moment) SYMBOLS.apCutOff(pen, x, y, radius);
      else if (this.plan.apDead[ap] <= moment) SYMBOLS.apDead(pen, x, y);
    });
    eachInView(this.plan.turnBacks, to, 10, (turn, x, y) => {
      if (this.plan.turnBacks.timeS[turn] <= timeS) SYMBOLS.turnBack(pen, x, y);
    });
    eachInView(mission.depots, to, 10, (_, x, y) => SYMBOLS.depot(pen, x, y));
  }

  /** Those on the ground are inside their depot's symbol. A label that would cover another is left out. */
  drawUavs(pen, to, uavs) {
    const labelled = [];
    pen.font = "600 11px system-ui, sans-serif";
    const isLost = ([, uav]) => uav.state === "lost";
    const lostOnTop = [...uavs.entries()].sort((a, b) => isLost(a) - isLost(b));
    lostOnTop.forEach(([index, uav]) => {
      const [x, y] = [to.x(uav.x), to.y(uav.y)];
      if (uav.state === "down" || !to.shows(x, y, 10)) return;
      if (uav.state === "lost") SYMBOLS.lost(pen, x, y);
      else SYMBOLS.uav(pen, x, y, uav.charge, this.plan.colour);
      const label = `${mission.uavs[index].id} ${uav.state === "lost" ? "lost" : percent(uav.charge)}`;
      const { width } = pen.measureText(label);
      const left = x + 12 + width < to.width ? x + 12 : x - 12 - width;
      const covers = (other) => Math.abs(other.y - y) < 13 && left < other.right && other.left < left + width;
      if (uavs.length > MOST_LABELS || labelled.some(covers)) return;
      labelled.push({ left, right: left + width, y });
      Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3.5, fillStyle: INK });
      pen.strokeText(label, left, y + 4);
      pen.fillText(label, left, y + 4);
    });
  }

  /** The words on and around the map. */
  caption(timeS) {
    const { plan, part } = this;
    const moment = latest(plan.moments, timeS);
    setText(part(".share"), onlineAt(plan, timeS));
    const [on, serving] = [plan.apOn, plan.apServes].map((each) => each.filter((at) => at <= moment).length);
    setText(part(".aps"), `${counted(on, "AP")} on${mission.gateways ? `, ${serving.toLocaleString("en")} serving` : ""}`);

    const wind = latest(plan.winds, timeS);
    part(".wind").hidden = plan.winds.fromDeg[wind] === null;
    part(".wind svg").style.rotate = `${plan.winds.fromDeg[wind] ?? 0}deg`;
    setText(part(".wind span"), `Wind ${plan.winds.words[wind]}`);

    const news = latest(plan.news, timeS);
    const told = news < 0 ? "No incident so far." : `${clockText(plan.news.timeS[news])} · ${plan.news.words[news]}`;
    setText(part(".latest"), told);
    part(".latest").classList.toggle("fresh", timeS - plan.news.timeS[news] < FRESH_SHARE * mission.endS);
  }

  sizeScaleBar() {
    const { width, pxPerM } = projection(this.canvas);
    const longestM = Math.max(width, 100) / 5 / pxPerM;
    const decadeM = 10 ** Math.floor(Math.log10(longestM));
    const lengthM = decadeM * ([5, 2].find((step) => step * decadeM <= longestM) ?? 1);
    this.part(".scale i").style.width = `${lengthM * pxPerM}px`;
    setText(this.part(".scale span"), lengthM >= 1000 ? `${lengthM / 1000} km` : `${+lengthM.toPrecision(1)} m`);
  }
}
