"""Figures and users' names, as people read them."""

from planning.support.text import clock, counted, duration, escaped, listed, printable
from twin.model.world import Wind

# Reports take all their words from here, also these, which they share with lower layers.
__all__ = ["clock", "counted", "duration", "escaped", "listed", "printable"]

HEADLINE_FIGURES = ("Restored", "Mean time offline")  # the rows of a table that stand out

_MOST_DECIMALS = 6


def percent(share: float, decimals: int = 2) -> str:
    """A share as a percentage, with more decimals where only all may be 100% and only nothing 0%."""
    for places in range(decimals, _MOST_DECIMALS + 1):
        rounded = round(100 * share, places)
        if share in (0, 1) or rounded not in (0, 100):
            return f"{rounded:,.{_MOST_DECIMALS}f}".rstrip("0").rstrip(".") + "%"
    return "almost 100%" if share > 0.5 else "almost 0%"


def people(count: float, of: float | None = None) -> str:
    """As "835,000 of 1,019,000 people". Estimates have fractions, which are rounded."""
    if of is not None:
        return f"{round(count):,} of {people(of)}"
    if 0 < count <= 0.5:
        return "less than 1 person"
    return f"{round(count):,} {'person' if round(count) == 1 else 'people'}"


def distance(distance_m: float) -> str:
    return f"{distance_m:.0f} m" if distance_m < 999.5 else f"{distance_m / 1000:,.2f} km"


def energy(energy_wh: float) -> str:
    return f"{energy_wh:.1f} Wh" if 0 < energy_wh < 99.95 else f"{energy_wh:,.0f} Wh"


def wind_words(wind: Wind) -> str:
    return f"{wind.speed_m_s:.3g} m/s from {wind.from_deg % 360:.0f}°" if wind.speed_m_s else "Calm"
