// The data from twin/report/page/data.py, what holds at a given time, and the clock and view that all maps share.

const mission = JSON.parse(document.getElementById("data").textContent);
const clock = { timeS: mission.nowS || mission.endS, playing: false };

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => `${Math.round(100 * share)}%`;

/** Writing the same text again would make the browser lay the page out again. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Says that the clock, the view or the thing pointed at has changed. */
function changed() {
  document.dispatchEvent(new Event("stale"));
}

function seek(timeS) {
  clock.timeS = clamp(timeS, 0, mission.endS);
  changed();
}

function clockText(timeS) {
  const whole = Math.round(timeS);
  const [minutes, seconds] = [Math.floor(whole / 60) % 60, whole % 60].map((n) => String(n).padStart(2, "0"));
  return `${mission.endS >= 3599.5 ? `${Math.floor(whole / 3600)}:` : ""}${minutes}:${seconds}`;
}

/** The last entry of `timed.timeS` that is not after `timeS`, or -1. */
function latest(timed, timeS) {
  let [low, high] = [0, timed.timeS.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timed.timeS[middle] <= timeS) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const onlineAt = (plan, timeS) => plan.moments.online[latest(plan.moments, timeS)];

/** Position and charge are linear between a UAV's records. */
function uavAt(track, timeS) {
  const record = latest(track, timeS);
  const next = Math.min(record + 1, track.timeS.length - 1);
  const share = next > record ? (timeS - track.timeS[record]) / (track.timeS[next] - track.timeS[record]) : 0;
  const between = (values) => values[record] + share * (values[next] - values[record]);
  const activity = latest(track.activities, timeS);
  const [state, doing, charge] = [track.activities.state[activity], track.activities.words[activity], between(track.charge)];
  const words = state === "lost" ? doing : `${percent(charge)} · ${doing}`;
  return { x: between(track.x), y: between(track.y), charge, record, activity, state, words };
}

// The one view that all maps share: where it looks and how closely, in metres east and north.
const MARGIN_PX = 26;
const FOOT_PX = 16; // kept clear for the scale bar and the wind
const NARROWEST_M = 20;

const extent = (() => {
  const tracks = mission.plans.flatMap((plan) => plan.tracks);
  const places = [mission.devices, mission.aps, mission.depots, ...tracks];
  const [xs, ys] = ["x", "y"].map((axis) => Float64Array.from(places.flatMap((each) => each[axis])).sort());
  const [west, east, south, north] = [xs[0], xs.at(-1), ys[0], ys.at(-1)].map((edge) => edge ?? 0);
  const [widthM, heightM] = [east - west, north - south].map((size) => Math.max(size, NARROWEST_M));
  return { x: (west + east) / 2, y: (south + north) / 2, widthM, heightM };
})();

const view = { x: extent.x, y: extent.y, zoom: 1 };

/** Between metres and the pixels of one map, as the view is now. */
function projection(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const room = [width - 2 * MARGIN_PX, height - 2 * MARGIN_PX - FOOT_PX].map((size) => Math.max(size, 1));
  const pxPerM = view.zoom * Math.min(room[0] / extent.widthM, room[1] / extent.heightM);
  const [left, top] = [width / 2 - view.x * pxPerM, height / 2 + view.y * pxPerM - FOOT_PX / 2];
  return {
    width,
    height,
    pxPerM,
    x: (eastM) => left + eastM * pxPerM,
    y: (northM) => top - northM * pxPerM,
    eastM: (x) => (x - left) / pxPerM,
    northM: (y) => (top - y) / pxPerM,
    shows: (x, y, margin = 0) => x >= -margin && x <= width + margin && y >= -margin && y <= height + margin,
  };
}

function lookAt(x, y, zoom) {
  const reachM = Math.max(extent.widthM, extent.heightM);
  view.x = clamp(x, extent.x - reachM, extent.x + reachM);
  view.y = clamp(y, extent.y - reachM, extent.y + reachM);
  view.zoom = allowedZoom(zoom);
  changed();
}

const allowedZoom = (zoom) => clamp(zoom, 0.5, Math.max(extent.widthM, extent.heightM) / NARROWEST_M + 3);
const fit = () => lookAt(extent.x, extent.y, 1);
const zoomBy = (factor) => lookAt(view.x, view.y, view.zoom * factor);

function panBy(canvas, rightPx, downPx) {
  const { pxPerM } = projection(canvas);
  lookAt(view.x - rightPx / pxPerM, view.y + downPx / pxPerM, view.zoom);
}

/** What is under the pixel stays there. */
function zoomAround(canvas, x, y, factor) {
  const to = projection(canvas);
  const [eastM, northM, zoom] = [to.eastM(x), to.northM(y), allowedZoom(view.zoom * factor)];
  const kept = view.zoom / zoom;
  lookAt(eastM + (view.x - eastM) * kept, northM + (view.y - northM) * kept, zoom);
}
