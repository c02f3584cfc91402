"""The words of the log's `detail` column. A UAV's own follow its name, as in "uav-1 is lost"."""

import math

from twin.model.wind import Wind

LOST = "is lost"
LOST_IN_FLIGHT = "is lost in flight"
EMPTY_BATTERY = "is lost with an empty battery"
WAITS_IN_THE_AIR = "waits in the air, as it can make no way against the wind"
FOR_TRAFFIC = "waits for other traffic"
FOR_ITS_TIME = "waits for its time to take off"
PAUSED = "the run stops here"
STEPS_ASIDE = "steps aside for other traffic"


def grounded(wind: Wind) -> str:
    return f"is grounded by a wind of {wind.speed_m_s:.3g} m/s"


def turns_back_for_wind(ap: str, wind: Wind) -> str:
    return f"turns back before {ap} in a wind of {wind.speed_m_s:.3g} m/s"


def turns_back(ap: str, short_wh: float) -> str:
    why = f"{short_wh:.3g} Wh short" if short_wh < math.inf else "as it has no way there"
    return f"turns back before {ap}, {why}"


def turns_back_for_traffic(ap: str) -> str:
    return f"turns back before {ap}, as waiting for other traffic would cost the reserve"


def turns_back_from_ferry(depot: str) -> str:
    return f"turns back, as it draws too much power to reach depot {depot}"


def breaks_off(ap: str) -> str:
    return f"breaks off the service of {ap}"


def skips(ap: str, short_wh: float) -> str:
    why = f"{short_wh:.3g} Wh beyond a full battery" if short_wh < math.inf else "cut off by a no-fly zone"
    return f"skips {ap}, {why}"


def gives_up(ap: str) -> str:
    return f"never serves {ap}, which a replan gave up, as the wind or the batteries keep it out of reach"


def skips_depot(depot: str) -> str:
    return f"stays down, as depot {depot} is out of reach"


def stranded(depot: str) -> str:
    return f"stays down, with no battery to come at {depot}"
