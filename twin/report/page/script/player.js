// Play, speed and the scrubber.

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
