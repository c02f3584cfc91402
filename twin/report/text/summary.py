"""The answer in plain sentences, with no markup, so that any report can use them."""

import math
import textwrap
from collections.abc import Sequence

from twin.model.log import Kind
from twin.model.reasons import Reason
from twin.model.scenario import Scenario
from twin.model.timeline import Timeline
from twin.model.world import World
from twin.report.text.advice import advice_sentence
from twin.report.text.confidence import flown_runs, rank_by_runs, runs_verdict
from twin.report.text.offline import how_many
from twin.report.wording import counted, duration, energy, listed, people, percent, printable
from twin.study.advice import advice_of
from twin.study.metrics import short_of_margin
from twin.study.outcome import Outcome

_MOST_NAMED = 5
THIN_MARGIN = 0.05  # of a flight's energy; forecasts of power are seldom better than that
_MOST_PROBLEMS = 5
_MOST_NOTES = 8
_LONGEST_HAZARD = 400
_HAZARD_NAMES = {
    "conflict": "traffic conflict",
    "fence": "geofence",
    "limit": "aircraft limit",
    "way_home": "emergency return",
}


def verdict(outcomes: Sequence[Outcome]) -> str:
    """Which plan restores soonest, by how much, and at what cost. Where there are runs, they decide."""
    if not outcomes:
        return "No plan was flown."
    if advice := advice_of(outcomes):
        return advice_sentence(advice)
    if (until_s := outcomes[0].until_s) is not None:
        shares = listed([f"{percent(each.metrics.restored_share)} with {each.name}" for each in outcomes])
        return f"Stopped at {duration(until_s)}. Online by then: {shares}. Go on with --from PLAN/state.json."
    if any(map(flown_runs, outcomes)):
        return runs_verdict(outcomes)
    ranked = sorted(outcomes, key=lambda outcome: outcome.metrics.rank)
    best = ranked[0].metrics
    if best.restored_share == 0 or (not best.last_s and not best.aps_reactivated):
        return _nobody_brought_back(ranked)
    leaders = [outcome for outcome in ranked if outcome.metrics.rank == best.rank]
    others = ranked[len(leaders) :]
    if len(leaders) > 1:
        sentence = f"{_names(leaders)} tie: each restores {_headline(ranked[0])}"
        if others:
            sentence += f", ahead of {_names(others[:1])} ({_headline(others[0])})"
    elif others:
        sentence = _lead(ranked[0], others)
    else:
        sentence = f"{_names(leaders)} restores {_headline(ranked[0])}"
    if unflyable := [outcome for outcome in leaders if not outcome.flyable]:
        subject = f"; {_names(unflyable)}" if len(outcomes) > 1 else ", but"
        sentence += f"{subject} cannot be flown as written"
    return sentence + "."


def best_first(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """The plan that the verdict favours, and then the others by their rank."""
    advice = advice_of(outcomes)
    chosen = advice.chosen if advice else None
    return sorted(
        outcomes, key=lambda each: (each is not chosen, rank_by_runs(each, outcomes), each.metrics.rank)
    )


def sizes(world: World) -> list[str]:
    return [how_many(world), counted(len(world.aps), "AP"), counted(len(world.uavs), "UAV")]


def weighed(outcomes: Sequence[Outcome]) -> str:
    """What shares are shares of."""
    are_people = any(each.people and each.people.match_weights for each in outcomes)
    return "people" if are_people else "device weight"


def hazard_name(kind: str) -> str:
    """What a pilot calls this kind of hazard."""
    return _HAZARD_NAMES.get(kind, kind)


def hazard_kinds(outcome: Outcome) -> str:
    return ", ".join(dict.fromkeys(hazard_name(hazard.kind) for hazard in outcome.hazards))


def hazard_lines(outcome: Outcome) -> list[str]:
    """A plan's hazards, cut short. The flight sheet has them in full."""
    cut = " ... (the flight sheet has the rest)"
    lines = (f"{hazard_name(kind)}: {text}" for kind, text in outcome.hazards)
    return _capped([textwrap.shorten(line, _LONGEST_HAZARD, placeholder=cut) for line in lines], _MOST_NOTES)


def problem_lines(outcome: Outcome) -> list[str]:
    return _capped(outcome.problems, _MOST_PROBLEMS)


def note_lines(outcome: Outcome) -> list[str]:
    notes, mean_s = list(outcome.notes), outcome.metrics.mean_offline_s
    if outcome.bound_s is not None and mean_s:
        bound, gain = duration(math.floor(outcome.bound_s)), math.ceil(100 * (1 - outcome.bound_s / mean_s))
        notes.append(
            f"No plan that restores as much averages under {bound} at the fleet's altitudes: "
            f"at most {gain}% is left to gain."
        )
    return _capped(notes, _MOST_NOTES)


def margin_line(outcome: Outcome, world: Scenario) -> str:
    """Warns of a flight with less margin than was asked for or, if none was, with next to none."""
    asked = {uav.id: uav.aircraft.margin for uav in world.uavs}
    if not (
        margin := next(iter(short_of_margin(world, outcome.timeline, outcome.from_s, THIN_MARGIN)), None)
    ):
        return ""
    line = (
        f"{printable(margin.uav)} ends sortie {margin.sortie} only "
        f"{energy(margin.spare_wh)} above its reserve. If it draws "
        f"{math.floor(100 * margin.spare_share) + 1}% more than forecast, it cannot finish the sortie, and "
        "people wait longer than shown here."
    )
    if asked[margin.uav]:
        line = f"Less margin than the {100 * asked[margin.uav]:g}% of `fleet[].margin`: {line}"
    else:
        line = f"Next to no margin: {line} Planners leave more if you set `fleet[].margin`, say to 0.1."
    if flown_runs(outcome) and world.uncertainty.power_cv:
        return line
    flags = "--runs 200" if world.uncertainty.power_cv else "--runs 200 --set uncertainty.power_cv=0.05"
    return f"{line} Add `{flags}` to see how often that happens, and what it costs."


def _nobody_brought_back(ranked: Sequence[Outcome]) -> str:
    share = ranked[0].metrics.restored_share
    if share == 1:
        return "There is nothing to restore: nobody is offline."
    opening = f"{_names(ranked)} brings nobody" if len(ranked) == 1 else "No plan brings anybody"
    beyond = f" beyond the {percent(share)} online from the start" if share else ""
    return f"{opening} back online{beyond}."


def _lead(winner: Outcome, others: Sequence[Outcome]) -> str:
    best, second = winner.metrics, others[0].metrics
    name, rival = _names([winner]), _names(others[:1])
    if second.mean_offline_s is None or best.mean_offline_s is None:
        return f"{name} restores {_headline(winner)}, while {rival} brings nobody back online"
    cost = (
        f"for {_change(best.distance_m, second.distance_m, 'distance')}"
        f" and {_change(best.energy_wh, second.energy_wh, 'energy')}"
    )
    gain_s = second.rank[1] - best.rank[1]
    if best.rank[0] == second.rank[0]:
        any_sooner = any(other.metrics.rank[1] < best.rank[1] for other in others)
        among = " of the plans that restore the most" if any_sooner else ""
        gain = f"{duration(gain_s)} ({percent(gain_s / second.mean_offline_s, 0)}) sooner than {rival}"
        return f"{name} restores soonest{among}: {_headline(winner)}, which is {gain}, {cost}"
    timing = f"{duration(abs(gain_s))} {'sooner' if gain_s > 0 else 'later'} than" if gain_s else "as soon as"
    rival_share = percent(second.restored_share)
    if rival_share == percent(best.restored_share):
        rival_share = "slightly less"
    return (
        f"{name} restores the most: {_headline(winner)}, {'but' if gain_s < 0 else 'and'} {timing}"
        f" {rival}, which restores {rival_share}, {cost}"
    )


def restored(outcome: Outcome) -> str:
    """The share, and the people where weights count them."""
    share, counts = percent(outcome.metrics.restored_share), outcome.people
    if not counts:
        return share
    basis = "" if counts.match_weights else " by priority"
    return f"{people(counts.restored, counts.total)} ({share}{basis})"


def _headline(outcome: Outcome) -> str:
    if (mean_s := outcome.metrics.mean_offline_s) is None:
        return "nobody connected"
    return f"{restored(outcome)} with a mean time offline of {duration(mean_s)}"


def _change(ours: float, theirs: float, noun: str) -> str:
    if math.isclose(ours, theirs, rel_tol=1e-6):
        return f"the same {noun}"
    if not theirs:
        return f"more {noun}"
    return f"{percent(abs(ours / theirs - 1), 0)} {'more' if ours > theirs else 'less'} {noun}"


def _names(outcomes: Sequence[Outcome]) -> str:
    return listed([outcome.name for outcome in outcomes])


def _capped(lines: Sequence[str], most: int) -> list[str]:
    if len(lines) > most:
        lines = [*lines[: most - 1], f"... and {len(lines) - most + 1:,} more, in result.json"]
    return [printable(line) for line in lines]


def incident_lines(timeline: Timeline) -> list[str]:
    """A sentence for each kind of incident that there was."""

    def timed(kind: Kind, words: str) -> list[str]:
        return [f"{words.format(event)} at {duration(event.time_s)}" for event in timeline[kind]]

    lines = []
    if losses := timed(Kind.LOST, "{0.uav} {0.detail}"):
        lines.append(listed(losses, _MOST_NAMED))
    if dead := timed(Kind.AP_DEAD, "{0.ap}"):
        lines.append(f"{counted(len(dead), 'AP')} found dead: {listed(dead, _MOST_NAMED)}")
    if winds := timed(Kind.WIND, "{0.detail}"):
        lines.append(f"The wind turns to {listed(winds, _MOST_NAMED)}")
    if hovering := [*dict.fromkeys(row.uav for row in timeline.uav_rows if row.reason is Reason.NO_HEADWAY)]:
        lines.append(f"The wind makes {listed(hovering, _MOST_NAMED)} wait in the air")
    if faster := {row.uav: row.detail for row in timeline.uav_rows if row.reason is Reason.SPEEDS_UP}:
        lines.append(listed([f"{uav} {detail}" for uav, detail in faster.items()], _MOST_NAMED))
    if replans := [duration(event.time_s) for event in timeline[Kind.REPLAN]]:
        lines.append(f"{counted(len(replans), 'replan')}, at {listed(replans, _MOST_NAMED)}")
    if waits := [f"{duration(time_s)} for a {what}" for what, time_s in timeline.waits_s.items() if time_s]:
        lines.append(f"In all, UAVs wait {listed(waits)}")
    return [printable(line) + "." for line in lines]
