"""The kinds of value that scenario, plan and airframe files hold, each with its range."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from planning.support.errors import InputError
from twin.inputs.crs import in_degrees
from twin.inputs.validation import fault


def _whole(raw: Any) -> Any:
    """Lets 1e3 stand for 1000."""
    try:
        return float(raw) if isinstance(raw, str) and "e" in raw.lower() else raw
    except ValueError:
        return raw


def folded(raw: Any) -> Any:
    return raw.strip().casefold() if isinstance(raw, str) else raw


def _known_crs(crs: str) -> str:
    try:
        in_degrees(crs)
    except InputError as error:
        raise fault(str(error)) from None
    return crs


Crs = Annotated[str, Field(min_length=1, max_length=10_000), AfterValidator(_known_crs)]
Name = Annotated[str, Field(min_length=1, max_length=500)]
FileName = Annotated[str, Field(min_length=1, max_length=4000)]
Count = Annotated[int, Field(ge=0, le=10**9), BeforeValidator(_whole)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Seconds = Annotated[float, Field(ge=0, le=1e6)]
Speed = Annotated[float, Field(ge=0.01, le=1000)]
Power = Annotated[float, Field(gt=0, le=1e7)]
Coordinate = Annotated[float, Field(ge=-1e12, le=1e12)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
