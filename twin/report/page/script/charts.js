// Ties the curves and the timelines, which are already drawn, to the clock.

const cursors = [...document.querySelectorAll(".chart")].map((chart) => ({
  line: chart.querySelector(".cursor"),
  spanS: Number(chart.dataset.spanS),
  fold: chart.closest("details"),
}));
const curveShares = [...document.querySelectorAll(".keys .share")];
const uavRows = [...document.querySelectorAll(".timeline")].flatMap((fold, plan) =>
  [...fold.querySelectorAll(".uav")].map((chart, uav) => ({
    chart,
    fold,
    uav: mission.uavs[uav],
    track: mission.plans[plan].tracks[uav],
    doing: chart.parentElement.querySelector(".doing"),
  })),
);

function updateCharts(timeS) {
  for (const { line, spanS, fold } of cursors) {
    if (fold && !fold.open) continue;
    for (const end of ["x1", "x2"]) line.setAttribute(end, `${(100 * timeS) / spanS}%`);
  }
  curveShares.forEach((share, plan) => setText(share, onlineAt(mission.plans[plan], timeS)));
  for (const { fold, doing, track } of uavRows) if (fold.open) setText(doing, uavAt(track, timeS).words);
}

function tellOfUav({ uav, track }, timeS) {
  const { activity, words } = uavAt(track, timeS);
  const [fromS, toS] = track.activities.timeS.slice(activity, activity + 2);
  const lasts = `From ${clockText(fromS)}${toS === undefined ? " on" : ` to ${clockText(toS)}`}`;
  return [`${uav.id} at ${clockText(timeS)}`, words, lasts, `Reserve ${percent(uav.reserve)}`];
}

/** Pointing tells, and pressing sets the clock. A finger may be scrolling, so it has to tap or slide. */
function listenToChart(chart, tell) {
  function follow(event) {
    const box = chart.getBoundingClientRect();
    const timeS = clamp((event.clientX - box.left) / box.width, 0, 1) * chart.dataset.spanS;
    if (event.type === "click" || event.buttons === 1) seek(timeS);
    const lines = tell(timeS, event.target);
    point(lines && { lines, at: [event.clientX, event.clientY] });
  }
  chart.addEventListener("pointermove", follow);
  chart.addEventListener("click", follow);
  chart.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(null));
}

function listenToCharts() {
  listenToChart(document.querySelector(".curves"), (timeS) => [
    `At ${clockText(timeS)}`,
    ...inEachPlan((plan) => `${onlineAt(plan, timeS)} online`),
  ]);
  for (const row of uavRows) listenToChart(row.chart, (timeS) => tellOfUav(row, timeS));
  for (const chart of document.querySelectorAll(".events")) {
    listenToChart(chart, (_, target) => target.closest("[data-tip]")?.dataset.tip.split("\n"));
  }
  document.addEventListener("toggle", changed, { capture: true });
}
