// The symbol of each kind of thing, for the maps and their legend. Shape or lightness tells them apart.

const [INK, MUTED, FAINT, ALERT, ONLINE, COVERED] = ["#22262b", "#7d848c", "#c5c9ce", "#c1121f", "#12805c", "#e9f5ef"];
const CUT_OFF = "#f28c00";
const ZONE_FILLS = { zone: "#efb9bc", clearance: "#fbe9ea" };
const TURN = 2 * Math.PI;

function paint(pen, fill, stroke, width = 1) {
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (stroke) {
    pen.strokeStyle = stroke;
    pen.lineWidth = width;
    pen.stroke();
  }
}

function circle(pen, x, y, radius, share = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, -TURN / 4, (share - 1 / 4) * TURN);
  return pen;
}

/** A corner for each of `radii`, clockwise from `start` turns past north. */
function polygon(pen, x, y, radii, start = 0) {
  pen.beginPath();
  radii.forEach((radius, corner) => {
    const angle = (start + corner / radii.length) * TURN;
    pen.lineTo(x + radius * Math.sin(angle), y - radius * Math.cos(angle));
  });
  pen.closePath();
  return pen;
}

function cross(pen, x, y, arm) {
  pen.beginPath();
  for (const side of [-arm, arm]) {
    pen.moveTo(x - arm, y - side);
    pen.lineTo(x + arm, y + side);
  }
  return pen;
}

function paintLinks(pen, isLive, width) {
  pen.setLineDash(isLive ? [] : [3, 2.5]);
  paint(pen, null, isLive ? ONLINE : FAINT, isLive ? width : Math.max(0.7, width / 2));
  pen.setLineDash([]);
}

const SYMBOLS = {
  offline(pen, x, y, r = 3.2) {
    if (r < 2) paint(circle(pen, x, y, r), FAINT); // too small for a ring
    else paint(circle(pen, x, y, r - 0.5), "#fff", MUTED, Math.min(1, r / 3));
  },
  online: (pen, x, y, r = 3.2) => paint(circle(pen, x, y, r), ONLINE),
  unserved: (pen, x, y, r = 3.2) => paint(cross(pen, x, y, r + 0.3), null, ALERT, Math.min(1.8, r / 1.6)),
  apOff: (pen, x, y, r = 6.5) => paint(polygon(pen, x, y, [r, r, r].map((n) => 0.8 * n)), null, MUTED, r / 7),
  apOn: (pen, x, y, r = 6.5) => paint(polygon(pen, x, y, [r, r, r]), INK, "#fff", r / 8),
  apCutOff: (pen, x, y, r = 6.5) => paint(polygon(pen, x, y, [r, r, r]), CUT_OFF, "#fff", r / 8),
  gateway: (pen, x, y, r = 8) => paint(circle(pen, x, y, r), null, ONLINE, r / 5),
  idleLink: (pen, x, y) => paintLinks(polygon(pen, x, y, [9, 9], 1 / 4), false, 2.2),
  liveLink: (pen, x, y) => paintLinks(polygon(pen, x, y, [9, 9], 1 / 4), true, 2.2),
  flown: (pen, x, y) => paint(polygon(pen, x, y, [9, 9], 1 / 4), null, MUTED, 2),
  apDead: (pen, x, y) => paint(polygon(pen, x, y, [8, 8, 8], 1 / 2), ALERT, "#fff"),
  apDestroyed: (pen, x, y, r = 6.5) => paint(polygon(pen, x, y, [r, r, r], 1 / 2), FAINT),
  covered: (pen, x, y, r = 9) => paint(circle(pen, x, y, r), COVERED),
  depot: (pen, x, y) => paint(polygon(pen, x, y, [8, 8, 8, 8], 1 / 8), INK, "#fff"),
  turnBack: (pen, x, y) => paint(circle(pen, x, y, 8), null, ALERT, 1.6),
  lost: (pen, x, y) => paint(polygon(pen, x, y, Array(5).fill([10, 4.2]).flat()), ALERT, "#fff"),
  zone: (pen, x, y) => paint(polygon(pen, x, y, [9, 9, 9, 9], 1 / 8), ZONE_FILLS.zone, ALERT, 0.7),
  relief: (pen, x, y) => paint(polygon(pen, x, y, [9, 9, 9, 9], 1 / 8), "#c8c2b6"),
  clearance: (pen, x, y) => paint(polygon(pen, x, y, [9, 9, 9, 9], 1 / 8), ZONE_FILLS.clearance, ZONE_FILLS.zone),
  uav(pen, x, y, charge = 0.7, colour = MUTED) {
    paint(circle(pen, x, y, 7.5), "#fff", FAINT, 2.6);
    paint(circle(pen, x, y, 7.5, charge), null, INK, 2.6);
    paint(circle(pen, x, y, 4), colour);
  },
};

/** Only what this mission has. */
function fillLegend(list) {
  const inSomePlan = (test) => mission.plans.some(test);
  const entries = [
    ["uav", "UAV and its charge", mission.uavs.length],
    ["flown", "Flown before now", mission.nowS],
    ["depot", "Depot", mission.depots.id.length],
    ["apOff", "AP off", true],
    ["apCutOff", "AP on, but cut off", mission.gateways],
    ["apOn", mission.gateways ? "AP serving" : "AP on", true],
    ["gateway", "Gateway", mission.gateways],
    ["idleLink", "Link, idle", mission.gateways],
    ["liveLink", "Link, serving", mission.gateways],
    ["covered", "In its range", mission.rangesM.some(Boolean)],
    ["offline", "Device offline", true],
    ["online", "Online", true],
    ["unserved", "Stays offline", inSomePlan((plan) => plan.reasons.length > 1)],
    ["apDead", "AP found dead", inSomePlan((plan) => plan.apDead.some((at) => at < plan.moments.timeS.length))],
    ["apDestroyed", "AP destroyed", mission.aps.destroyed.includes(1)],
    ["turnBack", "Turn-back", inSomePlan((plan) => plan.turnBacks.x.length)],
    ["lost", "UAV lost", inSomePlan((plan) => plan.tracks.some((track) => track.activities.state.includes("lost")))],
    ...mission.zones.map((zone) => [zone.symbol, zone.name, true]),
    ["relief", mission.relief?.name, mission.relief],
  ];
  for (const [symbol, label] of entries.filter((entry) => entry[2])) {
    const canvas = Object.assign(document.createElement("canvas"), { width: 60, height: 60 });
    const pen = canvas.getContext("2d");
    pen.scale(3, 3);
    SYMBOLS[symbol](pen, 10, 10);
    list.appendChild(document.createElement("li")).append(canvas, label);
  }
}
