// The data, the one clock, and what holds at a given time. twin/report/page/data.py writes the data.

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
