"""Figures and users' names, as people read them."""

from collections.abc import Sequence

from planning.support.text import counted, duration, escaped, listed, printable
from twin.model.wind import Wind

# Reports take all their words from here, those that they share with lower layers too.
__all__ = [
    "capped",
    "counted",
    "distance",
    "duration",
    "energy",
    "escaped",
    "listed",
    "people",
    "percent",
    "printable",
    "wind_words",
]

HEADLINE_FIGURES = ("Restored", "Mean time offline")  # the rows of a table that stand out

_MOST_DECIMALS = 6


def percent(share: float, decimals: int = 2) -> str:
    """Adds decimals where it must, so that only all is 100% and only nothing is 0%."""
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


def capped(lines: Sequence[str], most: int, rest: str = "... and {:,} more, in result.json") -> list[str]:
    """At most that many printable lines. Where there are more, the last one counts the rest."""
    if len(lines) > most:
        lines = [*lines[: most - 1], rest.format(len(lines) - most + 1)]
    return [printable(line) for line in lines]
