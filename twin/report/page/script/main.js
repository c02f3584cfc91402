// The player. It starts at the end of the mission, or at now, and draws once a frame while anything changes.

const SPEEDS = [1, 10, 30, 60, 120, 300, 600, 1800, 3600];
const WHOLE_REPLAY_S = 45; // at the first speed, at most
const LONGEST_FRAME_S = 0.25; // so that time does not leap after the tab was hidden
let lastFrameMs = null;

function setPlaying(playing) {
  clock.playing = playing;
  lastFrameMs = null;
  setText(byId("play"), playing ? "Pause" : "Play");
  changed();
}

function advance(nowMs) {
  const passedS = Math.min((nowMs - (lastFrameMs ?? nowMs)) / 1000, LONGEST_FRAME_S);
  lastFrameMs = nowMs;
  seek(clock.timeS + passedS * byId("speed").value);
  if (clock.timeS >= mission.endS) setPlaying(false);
}

function updatePlayer(timeS) {
  const tense = timeS < mission.nowS ? " past" : timeS > mission.nowS ? " forecast" : " now";
  setText(byId("clock"), clockText(timeS) + (mission.nowS ? tense : ""));
  byId("scrubber").value = timeS;
  byId("scrubber").setAttribute("aria-valuetext", clockText(timeS));
}

function setUpPlayer() {
  const [play, scrubber, speed] = ["play", "scrubber", "speed"].map(byId);
  speed.append(...SPEEDS.map((times) => new Option(`${times}×`, times)));
  speed.value = SPEEDS.find((times) => mission.endS / times <= WHOLE_REPLAY_S) ?? SPEEDS.at(-1);
  scrubber.max = mission.endS;
  play.disabled = scrubber.disabled = speed.disabled = !mission.endS;
  scrubber.addEventListener("input", () => seek(scrubber.valueAsNumber));
  play.addEventListener("click", () => {
    if (clock.timeS >= mission.endS) seek(0);
    setPlaying(!clock.playing);
  });
}

const panels = [...byId("maps").children].map((heading, plan) => new Panel(mission.plans[plan], heading));
let frameIsAsked = false;

/** The maps come before the words, since they measure the page and words change it. */
function render() {
  for (const panel of panels) {
    panel.draw(clock.timeS);
    drawPointed(panel);
  }
  for (const panel of panels) panel.sizeScaleBar();
  for (const panel of panels) panel.caption(clock.timeS);
  byId("maps").classList.toggle("zoomed", view.zoom > 1);
  updatePlayer(clock.timeS);
  updateCharts(clock.timeS);
  showTip();
}

function askForFrame() {
  if (frameIsAsked) return;
  frameIsAsked = true;
  requestAnimationFrame((nowMs) => {
    frameIsAsked = false;
    if (clock.playing) advance(nowMs);
    render();
  });
}

function unfoldForPrint() {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const fold of folded) fold.open = true;
  render();
  addEventListener("afterprint", () => folded.forEach((fold) => (fold.open = false)), { once: true });
}

if (panels.length) {
  for (const id of ["player", "stage", "hints"]) byId(id).hidden = false;
  fillLegend(byId("legend"));
  setUpPlayer();
  panels.forEach(listenToMap);
  listenToTools(panels[0]);
  listenToCharts();
  document.addEventListener("stale", askForFrame);
  addEventListener("resize", askForFrame);
  addEventListener("beforeprint", unfoldForPrint);
  matchMedia("print").addEventListener("change", render);
  render();
}
