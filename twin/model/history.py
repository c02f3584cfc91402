"""What a state in mid-mission holds beyond what planners see: the past, the plan, and the moves under way."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from twin.model.log import Event
from twin.model.plan import Plan
from twin.model.state import Piece
from twin.model.wind import Wind
from twin.model.world import Point

CURRENT = "current"  # the name of the plan that is being flown


class Segment(NamedTuple):
    """A stretch of time over which position, height and charge change evenly."""

    duration_s: float
    energy_wh: float
    end: Point
    z_m: float
    raised_m: float


class MoveLeft(NamedTuple):
    """The rest of the move that a UAV is making. With no `segment`, it only enters its phase again."""

    segment: Segment | None = None
    pieces: tuple[Piece, ...] = ()  # the rest of its leg
    is_detour: bool = False  # traffic control asked for this move
    is_holding: bool = False
    is_idle: bool = False  # it is parked until there is news
    turn: int = 0  # of two UAVs that act at one instant, that with the lower comes first
    unlogged_m: float = 0.0  # flown since its last row of the log
    unlogged_wh: float = 0.0


class BookedFlight(NamedTuple):
    """A booking of traffic control, as plain values."""

    moves: list[tuple[str, Point | None]]
    path: list[list[float]]
    firsts: list[int]
    raised_m: float
    spare_alone_wh: float
    level_point: int
    track: list[list[float]]
    starts_s: list[float]
    ends_s: list[float]
    spare_wh: float
    is_stale: bool
    gives_up_stops: bool


class UnderWay(NamedTuple):
    """What the UAVs, the dispatcher and traffic control were doing. Each dict is by the UAV's number."""

    moves: dict[int, MoveLeft]
    planned_wind: Wind
    fault_turn: int  # of the wait for the next scripted fault, as in `MoveLeft`
    is_upset: bool  # a small change of wind has upset the plan
    bookings: dict[int, BookedFlight] | None  # None without separation
    usual_levels_m: dict[int, float]


@dataclass(frozen=True, eq=False)
class History:
    events: tuple[Event, ...]  # the log so far
    plan: Plan | None = None  # what is left of it
    first_plan: Plan | None = None  # as its author gave it, with every landing written out
    planner: str | None = None  # that author, if it is one of ours
    typed_at_s: float = 0.0  # the time of a typed state, which overrules the scripted faults before it
    under_way: UnderWay | None = None  # None for a typed state
    warnings: tuple[str, ...] = ()
    plan_file: Path | None = None  # where the state names one
