"""Check a document against a schema, and say where it is wrong and how to mend it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from planning.support.errors import InputError, suggestion
from planning.support.text import revealed
from twin.inputs.document import KeyPath, line_of
from twin.inputs.overrides import Override
from twin.inputs.text import Ids, quoted


class Section(BaseModel):
    """A set of keys. Unknown keys are refused, and a key with no value counts as absent."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, raw: Any) -> Any:
        if not isinstance(raw, dict):
            return raw
        known, switches = _keys(cls)
        for key, value in raw.items():
            if key not in known:
                mend = "Put a space after the colon." if ":" in str(key) else suggestion(str(key), known)
                if str(key).isdecimal() and value is None:
                    mend = "Write numbers with a decimal point and no commas."
                raise fault(f"unknown key {quoted(key)}. {mend}", key=str(key))
            if isinstance(value, bool) and key not in switches:
                raise fault(f"cannot be {str(value).lower()}. Write a number, or text in quotes.", key=key)
        return {key: value for key, value in raw.items() if value is not None}


@cache
def _keys(section: type[Section]) -> tuple[dict[str, Any], set[str]]:
    fields = section.model_fields
    return fields, {key for key, field in fields.items() if field.annotation == bool | None}


def fault(message: str, key: str | None = None) -> PydanticCustomError:
    """The error for a validator to raise. `key` narrows the place down to one key of the section."""
    return PydanticCustomError("fault", "{message}", {"key": key, "message": message})


Schema = TypeVar("Schema", bound=Section)


@dataclass(frozen=True)
class Source:
    """Where a document came from, so that an error can name the line or the flag at fault."""

    name: str
    text: str = ""
    overrides: Sequence[Override] = ()
    within: KeyPath = ()  # where in the document the part lies that is being checked

    def error(self, keys: KeyPath, message: str) -> InputError:
        return InputError(f"{self.place(keys)}: {message}")

    @contextmanager
    def at(self, keys: KeyPath) -> Iterator[None]:
        """Puts the place of these keys before any InputError, such as that of a file which they name."""
        try:
            yield
        except InputError as error:
            raise self.error(keys, str(error)) from None

    def look_up(self, name: str, known: Mapping[str, int], noun: str, keys: KeyPath) -> int:
        """The number of the AP, device, depot or UAV that is named at these keys."""
        if (number := Ids(known).number(name)) < 0:
            raise self.error(keys, f"unknown {noun} {quoted(name)}. {suggestion(str(name), known)}")
        return number

    def place(self, keys: KeyPath) -> str:
        keys = [*self.within, *keys]
        path = tuple(map(str, keys))
        dotted = revealed(".".join(key[:60] for key in path))
        flags = []
        for override in reversed(self.overrides):
            if path[: len(override.keys)] == override.keys:
                return f"{self.name}, {override.flag}" + (f", {dotted}" if path != override.keys else "")
            if path and override.keys[: len(path)] == path:
                flags.append(f"with {override.flag}")
        line = line_of(self.text, keys)
        return ", ".join(filter(None, [self.name, f"line {line}" if line else "", dotted, *flags]))

    def require_keys(self, raw: Any, example: str) -> None:
        if raw is None or raw == {}:
            raise self.error((), f"is empty. {example}")
        if not isinstance(raw, dict):
            raise self.error((), f"holds {quoted(raw)} where keys with values are needed. {example}")

    def validated(self, schema: type[Schema], raw: dict[str, Any], version: int) -> Schema:
        # The version comes first, since a newer file's new keys would otherwise pass for misspellings.
        if (found := raw.get("version")) is not None and str(found) not in (f"{version}", f"{version}.0"):
            raise self.error(
                ["version"],
                f"this release reads format version {version}, not {quoted(found)}. "
                f"Upgrade it to read a newer file, or write version {version}.",
            )
        try:
            return schema.model_validate(raw)
        except ValidationError as error:
            raise self.error(*first_fault(error)) from None


_MESSAGES = {
    "missing": "is missing. Add it.",
    "float_parsing": "{value} is not a number. Write one such as 12.5, with no unit and no commas.",
    "float_type": "{value} is not a number. Write one such as 12.5.",
    "finite_number": "{value} is not a finite number. Write one such as 12.5.",
    "int_parsing": "{value} is not a whole number. Write one such as 3.",
    "int_type": "{value} is not a whole number. Write one such as 3.",
    "int_from_float": "{value} is not a whole number. Write one such as 3.",
    "bool_parsing": "{value} is neither true nor false. Write one of the two.",
    "greater_than": "{value} is too small. Give more than {gt:,.15g}.",
    "greater_than_equal": "{value} is too small. Give {ge:,.15g} or more.",
    "less_than": "{value} is too large. Give less than {lt:,.15g}.",
    "less_than_equal": "{value} is too large. Give {le:,.15g} or less.",
    "string_type": "{value} is not a name. Write it as text in quotes.",
    "string_too_short": "is blank. Write a name.",
    "string_too_long": "{value} is too long. Use at most {max_length:,} characters.",
    "literal_error": "{value} is not known. Use {expected}.",
    "model_type": "needs keys with values, not {value}. Write {{key: value, ...}}.",
    "dict_type": "needs keys with values, not {value}. Write {{key: value, ...}}.",
    "tuple_type": "needs a list, not {value}. Write [..., ...], or start each item's line with '- '.",
    "too_long": "has too many items. Give at most {max_length:,}.",
    "too_short": "has too few items. Give at least {min_length:,}.",
}


def first_fault(error: ValidationError) -> tuple[KeyPath, str]:
    """The keys that lead to the first fault, and a message with its mend."""
    first = error.errors(include_url=False)[0]
    context = first.get("ctx", {})
    keys = [key for key in first["loc"] if key not in FORMS and key != "[key]"]
    if first["type"] == "fault":
        return keys + ([context["key"]] if context["key"] else []), context["message"]
    if first["type"] in _MESSAGES:
        return keys, _MESSAGES[first["type"]].format(value=quoted(first["input"]), **context)
    return keys, f"{quoted(first['input'])} is not accepted. {first['msg']}."


# The tags of a key that takes several forms. They turn up among the keys of pydantic's errors.
AS_TEXT, AS_LIST, AS_KEYS = FORMS = "<text>", "<list>", "<keys>"


def form_of(raw: Any) -> str:
    if isinstance(raw, dict):
        return AS_KEYS
    return AS_LIST if isinstance(raw, list | tuple) else AS_TEXT
