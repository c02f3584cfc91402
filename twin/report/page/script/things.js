// What can be pointed at on a map. A thing is a kind and an index; a kind says where it is and what to tell.

const REACH_PX = 14;

/** A line for each plan, so that one look compares them. */
const inEachPlan = (tell) => mission.plans.map((plan) => `${plan.name}: ${tell(plan)}`);
const when = (plan, moment) => (plan.moments.timeS[moment] ? `at ${plan.moments.words[moment]}` : "from the start");
const happens = (plan, moment) => moment < plan.moments.timeS.length;

function deviceFate(plan, device) {
  const [moment, reason] = [plan.deviceOn[device], plan.reasons[plan.deviceReason[device]]];
  if (!happens(plan, moment)) return `stays offline, ${reason || "as it has no weight"}`;
  const host = mission.aps.id[plan.deviceAp[device]];
  return `online ${when(plan, moment)}${host === undefined ? "" : `, ends on AP ${host}`}`;
}

function apFate(plan, ap) {
  const [on, serves] = [plan.apOn[ap], plan.apServes[ap]];
  const joined = happens(plan, serves) ? `serves ${when(plan, serves)}` : "never has a chain to a gateway";
  if (happens(plan, on)) return `on ${when(plan, on)}${serves === on ? "" : `, ${joined}`}`;
  if (happens(plan, plan.apDead[ap])) return `found dead ${when(plan, plan.apDead[ap])}`;
  return mission.aps.destroyed[ap] ? "destroyed" : "left off";
}

function uavPlaces(plan) {
  const uavs = plan.tracks.map((track) => uavAt(track, clock.timeS));
  return { id: mission.uavs.map((uav) => uav.id), x: uavs.map((uav) => uav.x), y: uavs.map((uav) => uav.y) };
}

// In the order in which they win where they lie on top of each other.
const KINDS = {
  depot: {
    places: () => mission.depots,
    tell: (depot) => [`Depot ${mission.depots.id[depot]}`, ...inEachPlan((plan) => uavsAtDepot(plan, depot))],
  },
  uav: {
    places: uavPlaces,
    tell: (uav) => [`UAV ${mission.uavs[uav].id}`, ...inEachPlan((plan) => uavAt(plan.tracks[uav], clock.timeS).words)],
  },
  ap: {
    places: () => mission.aps,
    tell: (ap) => [`AP ${mission.aps.id[ap]}`, ...inEachPlan((plan) => apFate(plan, ap))],
  },
  device: {
    places: () => mission.devices,
    tell: (device) => [
      `Device ${mission.devices.id[device]}, ${mission.weightsArePeople ? "people:" : "weight"} ${mission.devices.weight[device]}`,
      ...inEachPlan((plan) => deviceFate(plan, device)),
    ],
  },
  turnBack: {
    places({ turnBacks }) {
      const count = latest(turnBacks, clock.timeS) + 1;
      return { x: turnBacks.x.slice(0, count), y: turnBacks.y.slice(0, count) };
    },
    tell: (turn, { turnBacks }) => [`Turn-back at ${clockText(turnBacks.timeS[turn])}`, turnBacks.words[turn]],
  },
  route: { tell: (uav) => [`Route of ${mission.uavs[uav].id}`] },
  zone: { tell: (zone) => [mission.zones[zone].name, "UAVs keep out of it."] },
};
const PLACED_KINDS = Object.keys(KINDS).filter((kind) => KINDS[kind].places);

function uavsAtDepot(plan, depot) {
  const { x, y } = mission.depots;
  const uavs = plan.tracks.map((track) => uavAt(track, clock.timeS));
  const isHere = (uav) => uav.x === x[depot] && uav.y === y[depot] && uav.state !== "lost";
  return `${counted(uavs.filter(isHere).length, "UAV")} here`;
}

function thingsInView(panel) {
  const [to, things] = [projection(panel.canvas), []];
  for (const kind of PLACED_KINDS) {
    eachInView(KINDS[kind].places(panel.plan), to, 0, (index, x, y) => things.push({ kind, index, x, y }));
  }
  return things;
}

function thingAt(panel, x, y) {
  const to = projection(panel.canvas);
  let [nearest, leastPx] = [null, REACH_PX];
  for (const kind of PLACED_KINDS) {
    // Devices are drawn small and turn-backs as rings, so the others win from a little further off.
    const handicapPx = { device: 2, turnBack: 6 }[kind] ?? 0;
    eachInView(KINDS[kind].places(panel.plan), to, 0, (index, thereX, thereY) => {
      const offPx = Math.hypot(thereX - x, thereY - y);
      const awayPx = kind === "turnBack" ? Math.abs(offPx - handicapPx) : offPx + handicapPx;
      if (awayPx < leastPx) [nearest, leastPx] = [{ kind, index }, awayPx];
    });
  }
  return nearest ?? routeAt(panel.plan, to, x, y) ?? zoneAt(to.eastM(x), to.northM(y));
}

const hitPen = document.createElement("canvas").getContext("2d");

function routeAt(plan, to, x, y) {
  hitPen.lineWidth = REACH_PX / 2;
  const index = plan.tracks.findIndex((track) => {
    traceRoute(hitPen, to, track, uavAt(track, clock.timeS));
    return hitPen.isPointInStroke(x, y);
  });
  return index < 0 ? null : { kind: "route", index };
}

function zoneAt(eastM, northM) {
  const index = zonePaths.findLastIndex((path) => hitPen.isPointInPath(path, eastM, northM, "evenodd"));
  return index < 0 ? null : { kind: "zone", index };
}

/** The exact name wins over one that only contains the words. */
function thingNamed(plan, words) {
  for (const matches of [(id) => id === words, (id) => id.toLowerCase().includes(words.toLowerCase())]) {
    for (const kind of PLACED_KINDS) {
      const index = KINDS[kind].places(plan).id?.findIndex(matches) ?? -1;
      if (index >= 0) return { kind, index };
    }
  }
  return null;
}
