"""The file that `twin.calibrate` writes, and that `fleet[].airframe` can name."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from planning.support.files import read_text
from planning.support.text import revealed
from twin.inputs.document import parse_yaml
from twin.inputs.validation import Section, Source
from twin.inputs.values import Amount, Count, Payload, Positive, Power, Seconds, Speed, check_ordered
from twin.model.aircraft import PowerCurve
from twin.physics.airframe import Airframe

VERSION = 1
_LIMIT_MB = 1


class _CurveKeys(Section):
    blade_w: Power
    induced_w: Amount
    drag_kg_m: Amount
    induced_m_s: Speed
    tip_m_s: Speed = PowerCurve.tip_m_s


class _AirframeFile(Section):
    """The keys are Airframe's own. Each description becomes the comment above its key."""

    version: Count = Field(VERSION, description="The version of this format.")
    battery_wh: Positive = Field(description="The energy in a full battery.")
    mass_kg: float = Field(
        gt=0, le=1e6, description="With batteries and no payload. Sets the lift in a climb."
    )
    speed_m_s: Speed = Field(description="The airspeed, unless the scenario gives another.")
    curve: _CurveKeys = Field(
        description="Power over airspeed, with no payload. induced_m_s and tip_m_s are assumed."
    )
    power_share_per_kg: Amount | None = Field(
        None, description="What each kg of payload adds to every power."
    )
    climb_m_s: Speed = Field(description="Rate of climb.")
    descent_m_s: Speed = Field(description="Rate of descent.")
    descent_power_share: Amount = Field(description="Power in a descent, as a share of that in a hover.")
    overhead_s: Seconds = Field(description="The time that a sortie costs once: take-off, corners, landing.")
    overhead_s_per_m_s: Seconds = Field(description="What each m/s of speed adds to that time.")
    overhead_wh: Amount = Field(description="The energy that a sortie costs once.")
    overhead_wh_per_m_s: Amount = Field(description="What each m/s of speed adds to that energy.")
    overhead_wh_per_kg: Amount = Field(description="What each kg of payload adds to that energy.")
    measured_speeds_m_s: tuple[Speed, Speed] | None = Field(
        None, description="The fit holds only between these speeds. Outside them a scenario gets a warning."
    )
    measured_payloads_kg: tuple[Payload, Payload] | None = Field(None, description="Likewise for payloads.")
    top_speed_m_s: Speed | None = Field(None, description="Not fitted. A scenario may not ask for more.")
    wind_limit_m_s: Amount | None = Field(None, description="Not fitted. More wind grounds the aircraft.")
    max_payload_kg: Payload | None = Field(None, description="Not fitted. More payload is a hazard.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_ordered(self, "measured_speeds_m_s", "measured_payloads_kg")
        return self


def load_airframe(path: Path) -> Airframe:
    text = read_text(path, _LIMIT_MB)
    source = Source(str(path), text)
    raw: Any = parse_yaml(text, str(path)) if text.strip() else None
    source.require_keys(raw, "`python -m twin.calibrate FLIGHTS.csv --out FILE` writes an airframe's file.")
    figures = source.validated(_AirframeFile, raw, VERSION).model_dump(exclude={"version"}, exclude_none=True)
    return Airframe(curve=PowerCurve(**figures.pop("curve")), **figures)


def airframe_keys(airframe: Airframe) -> dict[str, Any]:
    """The keys of its file, with None for a limit that it does not have."""
    figures = asdict(airframe) | {"version": VERSION}
    return {key: None if figures[key] == math.inf else figures[key] for key in _AirframeFile.model_fields}


def airframe_text(airframe: Airframe, heading: Sequence[str], assumed: Mapping[str, str]) -> str:
    """The airframe's file. `assumed` says how each figure that was neither fitted nor given was come by."""
    lines = [f"# {line}" for sentence in heading for line in textwrap.wrap(revealed(sentence), 100)]
    for key, value in airframe_keys(airframe).items():
        note = f"  # ASSUMED: {assumed[key]}" if key in assumed else ""
        lines += ["", f"# {_AirframeFile.model_fields[key].description}", f"{key}:{_written(value)}{note}"]
    return "\n".join(lines) + "\n"


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "".join(f"\n  {key}: {number}" for key, number in value.items())
    if isinstance(value, tuple):
        return f" {list(value)}"
    return "" if value is None else f" {value}"
