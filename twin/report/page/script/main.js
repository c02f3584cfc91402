// Starts the replay at the end of the mission, or at now, and draws once a frame while anything changes.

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
