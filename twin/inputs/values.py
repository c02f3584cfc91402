"""The kinds of value that scenario, plan and airframe files hold, each with its range and short forms."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from planning.support.errors import InputError
from twin.inputs.crs import in_degrees
from twin.inputs.text import as_seen
from twin.inputs.validation import Section, fault


def _whole(raw: Any) -> Any:
    """Lets 1e3 stand for 1000."""
    try:
        return float(raw) if isinstance(raw, str) and "e" in raw.lower() else raw
    except ValueError:
        return raw


def folded(raw: Any) -> Any:
    return as_seen(raw).casefold() if isinstance(raw, str) else raw


def _known_crs(crs: str) -> str:
    try:
        in_degrees(crs)
    except InputError as error:
        raise fault(str(error)) from None
    return crs


def as_list(raw: Any) -> Any:
    return [raw] if isinstance(raw, str) else raw


def _as_texts(raw: Any) -> Any:
    """Makes a list of texts. One value needs no list around it, and an empty one is a blank cell."""
    values = raw if isinstance(raw, list | tuple) else [raw]
    return ["" if value is None else str(value) if isinstance(value, bool) else value for value in values]


def as_file(raw: Any) -> Any:
    return {"file": raw} if isinstance(raw, str) else raw


def as_files(raw: Any) -> Any:
    return {"file": raw} if isinstance(raw, str | list | tuple) else raw


def _as_pair(raw: Any) -> Any:
    for keys in (("from", "to"), ("device", "ap")):
        if isinstance(raw, dict) and raw.keys() == set(keys):
            return [raw[key] for key in keys]
    if isinstance(raw, list | tuple) and len(raw) == 2:
        return raw
    raise fault("is no link. Write two names, as in [a, b].")


def as_zones(raw: Any) -> Any:
    """Makes a list of zones. One needs no list around it, and a path stands for {file: path}."""
    return list(map(as_file, raw if isinstance(raw, list | tuple) else [raw]))


def check_ordered(section: Section, *keys: str) -> None:
    """Refuses any of these keys whose [low, high] is the wrong way round."""
    for key in keys:
        if (bounds := getattr(section, key)) and bounds[0] > bounds[1]:
            raise fault("runs from high to low. Put the lower bound first.", key=key)


ANY_CASE = BeforeValidator(folded)
FAIL_FAST = Field(fail_fast=True)  # a long list is checked only up to its first fault
Crs = Annotated[str, Field(min_length=1, max_length=10_000), AfterValidator(_known_crs)]
Name = Annotated[str, Field(min_length=1, max_length=500)]
FileName = Annotated[str, Field(min_length=1, max_length=4000)]
Count = Annotated[int, Field(ge=0, le=10**9), BeforeValidator(_whole)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Positive = Annotated[float, Field(gt=0, le=1e12)]
Altitude = Annotated[float, Field(ge=0, le=10_000)]
Payload = Annotated[float, Field(ge=0, le=1000)]
Seconds = Annotated[float, Field(ge=0, le=1e6)]
Speed = Annotated[float, Field(ge=0.01, le=1000)]
Power = Annotated[float, Field(gt=0, le=1e7)]
Coordinate = Annotated[float, Field(ge=-1e12, le=1e12)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Position = Annotated[tuple[Coordinate, ...], Field(min_length=2, max_length=3)]
Ring = Annotated[tuple[Position, ...], FAIL_FAST]
Pairs = Annotated[tuple[Annotated[tuple[Name, Name], BeforeValidator(_as_pair)], ...], FAIL_FAST]
Texts = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(_as_texts),
    WithJsonSchema({"type": ["array", "string", "number", "boolean", "null"]}),
]
