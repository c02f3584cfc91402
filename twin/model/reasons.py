"""Why things happen in the log. Code goes by the `Reason` and its figures, and only people read the words."""

from enum import Enum

from twin.model.world import CALM, Wind


class Reason(Enum):
    """Each value is the wording. A UAV's own follows its name, as in "uav-1 is lost"."""

    LOST = "is lost"
    LOST_IN_FLIGHT = "is lost in flight"
    EMPTY_BATTERY = "is lost with an empty battery"

    NO_HEADWAY = "waits in the air, as it can make no way against the wind"
    TRAFFIC = "waits for other traffic"
    TOO_EARLY = "waits for its time to take off"
    WHOLE_SECOND = "waits for the next whole second to take off"
    STEPS_ASIDE = "steps aside for other traffic"
    SPEEDS_UP = "flies home at an airspeed of {figure:.3g} m/s, to save energy"

    TOO_WINDY = "turns back before {place} in a wind of {speed_m_s:.3g} m/s"
    SHORT_OF_CHARGE = "turns back before {place}, {figure:.3g} Wh short"
    NO_WAY = "turns back before {place}, as it has no way there"
    NO_CHARGE_TO_WAIT = "turns back before {place}, as waiting for other traffic would cost the reserve"
    DRAWS_TOO_MUCH = "turns back, as it draws too much power to reach depot {place}"
    BREAKS_OFF = "breaks off the service of {place}"

    BEYOND_BATTERY = "skips {place}, {figure:.3g} Wh beyond a full battery"
    CUT_OFF = "skips {place}, cut off by a no-fly zone"
    GIVEN_UP = (
        "never serves {place}, which a replan gave up, as the wind or the batteries keep it out of reach"
    )

    GROUNDED = "is grounded by a wind of {speed_m_s:.3g} m/s"
    DEPOT_OUT_OF_REACH = "stays down, as depot {place} is out of reach"
    STRANDED = "stays down, with no battery to come at {place}"

    WIND = "{speed_m_s:.4g} m/s from {from_deg:.4g} degrees"
    TOOK_OFF = "took off from {place}"
    RESTORED_EARLIER = "was restored before the state that the run starts from"
    PAUSED = "the run stops here"

    def told(self, place: str = "", figure: float = 0.0, wind: Wind = CALM) -> "Detail":
        figures = {"figure": figure, "speed_m_s": wind.speed_m_s, "from_deg": wind.from_deg % 360}
        detail = Detail(self.value.format(place=place, **figures))
        detail.reason, detail.place, detail.wind = self, place, wind
        return detail


class Detail(str):
    """The log's `detail` column: text to its readers, with the reason, its place and its wind beside it."""

    reason: Reason
    place: str
    wind: Wind
